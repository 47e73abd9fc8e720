"""Drake, C++ primitives only (no Python callback). Drake has no RK4, so:

drake.py               its Simulator with fixed-step runge_kutta3 (default)
drake.py runge_kutta5  or any other of its schemes
drake.py rk4           RK4 in Python around the diagram's EvalTimeDerivatives
"""

import sys
from importlib.metadata import version
from typing import Any

import _harness as h
import numpy as np
from pydrake.systems.analysis import ApplySimulatorConfig, Simulator, SimulatorConfig
from pydrake.systems.framework import DiagramBuilder
from pydrake.systems.primitives import (
    AffineSystem,
    FirstOrderLowPassFilter,
    Integrator,
    LogVectorOutput,
    MatrixGain,
    Multiplexer,
    Saturation,
    Sine,
)

SCHEME = sys.argv[1] if len(sys.argv) > 1 else "runge_kutta3"


def build() -> Any:
    b = DiagramBuilder()
    state = {name: b.AddSystem(Integrator(1)) for name in ("q1", "v1", "q2", "v2", "qr", "vr")}
    state["taur"] = b.AddSystem(FirstOrderLowPassFilter(1 / 200))
    port = {name: block.get_output_port() for name, block in state.items()}

    def through(block: Any, source: Any) -> Any:
        b.Connect(source, b.AddSystem(block).get_input_port(0))
        return block.get_output_port(0)

    def mux(*names: str) -> Any:
        if len(names) == 1:
            return port[names[0]]
        block = b.AddSystem(Multiplexer(len(names)))
        for i, name in enumerate(names):
            b.Connect(port[name], block.get_input_port(i))
        return block.get_output_port()

    def linear(offset: float = 0.0, **gains: float) -> Any:
        row = np.array([list(gains.values())], dtype=float)
        block = AffineSystem(D=row, y0=[offset]) if offset else MatrixGain(row)
        return through(block, mux(*gains))

    def positive(source: Any) -> Any:
        return through(Saturation([0.0], [np.inf]), source)

    # Wall: no primitive branches, so f = -push + max(0, push - gate), where the
    # gate is zero out of contact and huge in it.
    port["depth"] = positive(linear(-0.06, qr=h.L))
    port["push"] = positive(linear(-2000 * 0.06, qr=2000 * h.L, vr=5 * h.L))
    port["cancel"] = positive(linear(push=1, depth=-1e30))
    port["f"] = linear(push=-1, cancel=1)
    port["grav"] = through(Sine(h.W, 1.0, np.pi / 2, 1, False), port["qr"])
    port["tj"] = linear(q1=-h.K, v1=-h.Z, q2=h.K, v2=h.Z)
    port["taus"] = linear(0.4, f=0.2, v2=-2.0)
    port["a1"] = linear(tj=1 / h.MS1, f=h.L / h.MS1)
    port["a2"] = linear(tj=-1 / h.MS2, v2=-h.CS / h.MS2, taus=1 / h.MS2)
    port["ar"] = linear(taur=1 / h.MR, f=h.L / h.MR, vr=-h.CR / h.MR, grav=-1 / h.MR)
    port["tauc"] = linear(
        vr=h.CR - 20 * h.MR, grav=1, f=-h.L, a1=h.MR, v1=20 * h.MR, qr=-100 * h.MR, q1=100 * h.MR
    )
    port["dtaur"] = port["tauc"]  # the filter block takes the command, not its rate
    for name, (rate, _) in h.diagram()[1].items():
        b.Connect(port[rate], state[name].get_input_port())
    logged = mux("qr", "f")
    b.ExportOutput(logged)
    log = LogVectorOutput(logged, b)
    diagram = b.Build()
    sim = Simulator(diagram)
    if SCHEME != "rk4":
        ApplySimulatorConfig(
            SimulatorConfig(integration_scheme=SCHEME, max_step_size=h.DT, use_error_control=False),
            sim,
        )
    context = sim.get_mutable_context()
    state["taur"].GetMyMutableContextFromRoot(context).SetContinuousState([0.5])
    extra["blocks"] = len(diagram.GetSystems())
    return diagram, sim, context, log


def run_native(model: Any) -> Any:
    _, sim, context, log = model
    sim.AdvanceTo(h.T_END)
    extra["evals_per_step"] = sim.get_integrator().get_num_derivative_evaluations() / h.STEPS
    return log.FindLog(context).data().copy()


def run_rk4(model: Any) -> Any:
    diagram, _, context, _ = model
    output, dt = diagram.get_output_port(), h.DT

    def rates(x: Any) -> Any:
        context.SetContinuousState(x)
        return diagram.EvalTimeDerivatives(context).CopyToVector()

    x = context.get_continuous_state_vector().CopyToVector()
    log = np.empty((h.STEPS + 1, 2))
    for k in range(h.STEPS + 1):
        k1 = rates(x)
        log[k] = output.Eval(context)
        k2 = rates(x + dt / 2 * k1)
        k3 = rates(x + dt / 2 * k2)
        x = x + dt / 6 * (k1 + 2 * (k2 + k3) + rates(x + dt * k3))
    return log.T


extra = {}
h.measure(
    "drake_" + SCHEME,
    build,
    run_rk4 if SCHEME == "rk4" else run_native,
    version=version("drake"),
    info=extra,
)
