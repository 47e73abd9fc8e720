"""PathSim: 7 Integrator + 8 Function + Scope, its own RK4."""

from typing import Any

import _harness as h
import pathsim
from pathsim.blocks import Function, Integrator, Scope
from pathsim.solvers import RK4


def build() -> Any:
    functions, integrators = h.diagram()
    blocks = {name: Integrator(x0) for name, (_, x0) in integrators.items()}
    blocks |= {name: Function(fn) for name, (fn, _) in functions.items()}
    scope = Scope()
    sinks = {name: [] for name in blocks}
    for name, (rate, _) in integrators.items():
        sinks[rate].append(blocks[name][0])
    for name, (_, inputs) in functions.items():
        for port, source in enumerate(inputs):
            sinks[source].append(blocks[name][port])
    sinks["qr"].append(scope[0])
    sinks["f"].append(scope[1])
    wires = [pathsim.Connection(blocks[name], *ports) for name, ports in sinks.items()]
    return pathsim.Simulation(
        [*blocks.values(), scope], wires, dt=h.DT, Solver=RK4, log=False
    ), scope


def run(model: Any) -> Any:
    sim, scope = model
    sim.run(h.T_END, adaptive=False)
    return scope.read()[1]


h.measure("pathsim", build, run, version=pathsim.__version__)
