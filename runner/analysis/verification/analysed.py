"""Figures of the linear analysis. The expected ones are roots of hand-derived equations."""

import math
from collections.abc import Iterator
from typing import Any

from ...diagram.load import load
from ..method.clik import clik_bounds
from ..operating.analyzer import Analyzer
from ..stability.limits import find_limit
from .result import ReferenceValue
from .simulated import OSCILLATIONS, TRANSMISSIVITY_PEAKS

_RATIO, _INERTIA = "inertia_ratio", "contact_stability"
_DAE, _ODE = "flexible_joint/dae", "flexible_joint/ode"
_STEADY_TORQUE = {"blocks.drive": {"type": "expression", "value": 0.3}}
_RIGID_WALL = {
    "blocks.wall.law": "rigid",
    "blocks.wall.inputs": {
        "mobility": "rig.mobility",
        "free_acceleration": "rig.free_acceleration",
    },
}
_ODE_INERTIA = {
    "blocks.target": {
        "type": "simulator_ode",
        "model": "inertia",
        "inputs": {"torque": "arm_length * applied", "force": "wall"},
    },
    "blocks.control.inputs": {"pose": "target.pose", "velocity": "target.velocity"},
    "blocks.reference": None,
}
_READS_MULTIPLIER = {
    "blocks.target.inputs.acceleration": "rig.acceleration",
    "blocks.drive.inputs.force": "target.multiplier",
}
_NO_FRICTION = {"models.rigid.damping": 0}  # which the closed forms leave out
_SPRING_WALL = _NO_FRICTION | {"blocks.wall.law": "kelvin_voigt", "blocks.wall.stiffness": 2e4}
_IDEAL = {"omega_a": "inf"}

_RATIO_LIMITS: list[tuple[str, str, dict[str, Any], list[float]]] = [
    ("pure inertia, DAE", _INERTIA, {}, [5]),
    ("pure inertia, ODE", _INERTIA, _ODE_INERTIA, [5]),
    ("flexible joint, DAE, constant torque", _DAE, _STEADY_TORQUE | _RIGID_WALL, [5]),
    ("flexible joint, DAE, drive reads λ", _DAE, _READS_MULTIPLIER | _RIGID_WALL, [5]),
    ("flexible joint, DAE, drive reads f", _DAE, {}, [4.249]),
    ("flexible joint, ODE, constant torque", _ODE, _STEADY_TORQUE | _RIGID_WALL, [3.929]),
    ("undamped wall of 20 kN/m", _INERTIA, _SPRING_WALL, [1, 4.989]),
    ("delay of 40 ms", _INERTIA, _IDEAL | {"blocks.motor.delay": 0.04}, [0.539, 3.091]),
    ("hold of 10 ms", _INERTIA, _IDEAL | {"control_period": 0.01}, [0.450, 15.70]),
    ("hold of 10 ms, and lag", _INERTIA, {"control_period": 1e-2}, [3.47]),
    ("hold of 1 ms, and lag", _INERTIA, {"control_period": 1e-3}, [4.83]),
    ("hold of 0.1 ms, and lag", _INERTIA, {"control_period": 1e-4}, [4.98]),
]


def _limits(
    case: str,
    name: str,
    analyzer: Analyzer,
    searched: tuple[str, float, float],
    expected: dict[str, float],
) -> Iterator[ReferenceValue]:
    crossings = find_limit(analyzer, *searched, points=9).crossings
    for side, value in expected.items():
        found = next((c.value for c in crossings if c.side == side), math.nan)
        yield ReferenceValue(case, f"{name}: {side} limit", value, found, 0.005 * value)


def ratio_limits() -> Iterator[ReferenceValue]:
    for name, diagram, changes, ends in _RATIO_LIMITS:
        analyzer = Analyzer(load(diagram, {_RATIO: 2, **changes}))
        sides = ["lower", "upper"] if len(ends) == 2 else ["upper"]
        expected = dict(zip(sides, ends, strict=True))
        yield from _limits("Stable range of Q", name, analyzer, (_RATIO, 0.3, 20), expected)


def other_limits() -> Iterator[ReferenceValue]:
    case = "Other limits"
    free = Analyzer(load(_DAE, {"approach_speed": 0}))
    name, searched = "DAE in free space, joint stiffness (N·m/rad)", ("joint_stiffness", 1.0, 20.0)
    yield from _limits(case, name, free, searched, {"upper": 7.37})
    free = Analyzer(load(_ODE, _NO_FRICTION | {"approach_speed": 0}))
    yield from _limits(case, "free motion, ωp (rad/s)", free, ("omega_p", 5, 100), {"upper": 50})
    pressed = Analyzer(load("dead_time/plain", {"preload": 100, "wall_damping": 2000}))
    name, searched = "mass pressed on a wall, dead time (s)", ("dead_time", 0.001, 0.03)
    yield from _limits(case, name, pressed, searched, {"upper": 0.009933})


def paper_results() -> Iterator[ReferenceValue]:
    case, analyzer = "The paper's results, analysed", Analyzer(load(_INERTIA))
    build = analyzer.build
    assert build.paper
    for ratio, (growth, frequency, _) in OSCILLATIONS.items():
        pole = analyzer.stability({_RATIO: ratio}).poles[0]
        yield ReferenceValue(case, f"Q = {ratio}: growth rate (1/s)", growth, pole.real, 1e-3)
        yield ReferenceValue(case, f"Q = {ratio}: frequency (rad/s)", frequency, pole.imag, 1e-3)
    for share, (gain, frequency) in TRANSMISSIVITY_PEAKS.items():
        point = analyzer.solve({_RATIO: share}).point
        paper = build.paper.results(point, [point], build.contact_force)
        peak = paper.peak_transmissivity
        yield ReferenceValue(case, f"Q = {share}: peak of |T|", gain, peak, 1e-3 * gain)
        yield ReferenceValue(
            case, f"Q = {share}: at (rad/s)", frequency, paper.peak_frequency, 0.01
        )
    yield ReferenceValue(case, "Routh limit, 2 ωa/ωp", 5, paper.routh_limit, 1e-9)

    clik = Analyzer(load("clik"))
    circle, ramp = clik_bounds(clik.build.equations, clik.run.points)
    yield ReferenceValue(case, "CLIK bound on the circle (m)", 0.0037233, circle.error_bound, 1e-7)
    yield ReferenceValue(case, "CLIK bound on the ramp (m)", 0.0044444, ramp.error_bound, 1e-7)
