"""jaxonomy: 7 Integrator + 8 ReduceBlock, its own RK4, float64, JIT-compiled.
The first run, which compiles, counts as set-up; the disk cache is off."""

import functools
import logging
import os
import time
from importlib.metadata import version
from typing import Any

os.environ["JAX_ENABLE_COMPILATION_CACHE"] = "false"
import _harness as h
import jax.numpy as jnp
import jaxonomy as jx
import numpy as np
from jaxonomy.library import Integrator, ReduceBlock
from jaxonomy.simulation.fast_restart import FastRestartSimulator

logging.getLogger("jaxonomy").setLevel(logging.WARNING)
extra = {}


@functools.cache
def build() -> Any:
    functions, integrators = h.diagram(
        jnp.cos, lambda pen, push: jnp.where(pen > 0, -jnp.maximum(0.0, push), 0.0)
    )
    b = jx.DiagramBuilder()
    blocks = {name: b.add(Integrator(x0, name=name)) for name, (_, x0) in integrators.items()}
    for name, (fn, inputs) in functions.items():
        blocks[name] = b.add(ReduceBlock(len(inputs), lambda u, fn=fn: fn(*u), name=name))
    for name, (rate, _) in integrators.items():
        b.connect(blocks[rate].output_ports[0], blocks[name].input_ports[0])
    for name, (_, inputs) in functions.items():
        for port, source in enumerate(inputs):
            b.connect(blocks[source].output_ports[0], blocks[name].input_ports[port])
    options = jx.SimulatorOptions(
        ode_solver_method="rk4", max_minor_step_size=h.DT, buffer_length=h.STEPS + 10
    )
    diagram = b.build()
    diagram.create_context()  # FastRestartSimulator fails unless this came first
    sim = FastRestartSimulator(
        diagram,
        t_span=(0.0, h.T_END),
        options=options,
        recorded_signals={name: blocks[name].output_ports[0] for name in ("qr", "f")},
    )
    start = time.process_time()
    run(sim)
    extra["first_run_s"] = round(time.process_time() - start, 3)
    return sim


def run(sim: Any) -> Any:
    out = sim.run().outputs
    return np.asarray(out["qr"]), np.asarray(out["f"])


h.measure("jaxonomy", build, run, version=version("jaxonomy"), jax=version("jax"), info=extra)
