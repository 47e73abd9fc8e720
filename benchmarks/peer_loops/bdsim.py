"""bdsim: 7 INTEGRATOR + 8 FUNCTION. It has no fixed-step solver, so RK4 is
handed to its solve_ivp call. Run-time checks are off (its fast setting)."""

import contextlib
import functools
import io
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import _harness as h
import bdsim

RK4 = h.scipy_rk4()


def on_scalars(fn: Callable) -> Callable:
    # Integrators put out arrays of one element.
    @functools.wraps(fn)  # bdsim checks the signature against nin
    def call(*u: Any) -> float:
        return fn(*[x if isinstance(x, float) else x.item() for x in u])

    return call


def build() -> Any:
    with contextlib.redirect_stdout(io.StringIO()):
        sim = bdsim.BDSim(
            graphics=False, progress=False, quiet=True, sysargs=False, toolboxes=False
        )
        bd = sim.blockdiagram()
        functions, integrators = h.diagram()
        blocks = {name: bd.INTEGRATOR(x0=x0, name=name) for name, (_, x0) in integrators.items()}
        for name, (fn, inputs) in functions.items():
            blocks[name] = bd.FUNCTION(on_scalars(fn), nin=len(inputs), name=name)
        for name, (rate, _) in integrators.items():
            bd.connect(blocks[rate], blocks[name])
        for name, (_, inputs) in functions.items():
            for port, source in enumerate(inputs):
                bd.connect(blocks[source], blocks[name][port])
        bd.compile(verbose=False)
    return sim, bd, [blocks["qr"], blocks["f"]]


def run(model: Any) -> Any:
    sim, bd, watch = model
    out = sim.run(bd, T=h.T_END, solver_args={"method": RK4}, watch=watch, check=False)
    return out.y[:, 0], out.y[:, 1]


h.measure("bdsim", build, run, version=version("bdsim"))
