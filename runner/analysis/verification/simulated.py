"""Figures of runs. The expected ones come from an adaptive integration of hand-written models."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...diagram.load import load
from ...log.result import RunResult
from ...running.recorder import prepare, record
from .result import ReferenceValue

TRANSMISSIVITY_PEAKS: dict[float, tuple[float, float]] = {  # by Q: the gain, and its frequency
    0.5: (1.3093, 22.361),
    1: (1.6475, 17.936),
    2: (2.6112, 14.142),
    4: (10.097, 10.921),
}
# By Q: the growth rate, the frequency, and the force error at 5 s.
OSCILLATIONS: dict[float, tuple[float, float, float]] = {
    4: (-0.5130, 10.9260, -0.0001078),
    5: (0.0, 10.0, -0.0087692),
    6: (0.3259, 9.2934, 0.0435909),
}
_CONTACTS = {
    ("truth", 1): (0.0247155, -1.516, -0.74920, -0.995259, 0.201158),
    ("dae", 1): (0.0252400, -1.295, -0.75008, -0.995296, 0.201163),
    ("dae", 2): (0.0253027, -1.013, -0.75841, -0.995359, 0.201170),
    ("ode", 1): (0.0252235, -1.534, -0.74660, -0.996167, 0.201277),
    ("ode", 2): (0.0252165, -1.217, -0.74951, -0.997179, 0.201400),
}


def _run(name: str, **changes: Any) -> RunResult:
    return record(prepare(load(name, changes)))


def _at(result: RunResult, name: str, time: float) -> float:
    return float(np.interp(time, result.time, result[name]))


def contact() -> Iterator[ReferenceValue]:
    case = "Contact of the flexible joint"
    for (scheme, ratio), expected in _CONTACTS.items():
        result = _run(f"flexible_joint/{scheme}", inertia_ratio=ratio)
        obtained = {
            "position at 0.5 s (m)": (_at(result, "position", 0.5), 1e-6),
            "first force peak (N)": (float(result["force"][result.time <= 0.9].min()), 0.01),
            "force at 1.5 s (N)": (_at(result, "force", 1.5), 1e-4),
            "force at 4 s (N)": (_at(result, "force", 4), 1e-5),
            "motor angle at 4 s (rad)": (_at(result, "motor_angle", 4), 1e-5),
        }
        label = scheme if scheme == "truth" else f"{scheme.upper()}, Q = {ratio}"
        for value, (name, found) in zip(expected, obtained.items(), strict=True):
            yield ReferenceValue(case, f"{label}: {name}", value, *found)
        if scheme == "truth":
            truth = result["position"]
            continue
        ideal = _run(f"flexible_joint/{scheme}", inertia_ratio=ratio, omega_a="inf")
        gap = float(np.abs(ideal["position"] - truth).max())
        yield ReferenceValue(case, f"{label}, ideal actuator: gap to the truth (m)", 0, gap, 1e-9)


def disturbance() -> Iterator[ReferenceValue]:
    free = {"wall_position": 10, "approach_speed": 0, "omega_a": "inf", "inertia_ratio": 2}
    for scheme, signal, unit, expected in (
        ("ode", "pose_error", "m", {0.1: 0.0095127, 0.2: 0.0213838, 2: 0.036}),
        ("dae", "force_error", "N", {0: -2, 0.1: 0, 0.2: 0.2706706, 0.5: 0.0539036, 2: 0}),
    ):
        result = _run(f"flexible_joint/{scheme}", disturbance=1, **free)
        for time, value in expected.items():
            name = f"{scheme.upper()}: {signal.replace('_', ' ')} at {time} s ({unit})"
            yield ReferenceValue("A step disturbance", name, value, _at(result, signal, time), 1e-6)


def oscillation() -> Iterator[ReferenceValue]:
    case = "Oscillation on a rigid wall, simulated"
    for ratio, (growth, _, error) in OSCILLATIONS.items():
        result = _run("contact_stability", inertia_ratio=ratio)
        rate, late = result.metrics["growth_rate"], _at(result, "force_error", 5)
        yield ReferenceValue(case, f"Q = {ratio}: growth rate (1/s)", growth, rate, 1e-3)
        yield ReferenceValue(case, f"Q = {ratio}: force error at 5 s (N)", error, late, 1e-6)
    for ratio, (gain, frequency) in TRANSMISSIVITY_PEAKS.items():
        sine = {"preload": 1, "ripple": 0.05, "ripple_frequency": frequency}
        result = _run("contact_stability", inertia_ratio=ratio, duration=20, **sine)
        found = float(np.ptp(result["force"][result.time >= 18])) / (2 * 0.05)
        yield ReferenceValue(
            case, f"Q = {ratio}: gain of a sine at the peak", gain, found, 1e-3 * gain
        )


def inverse_kinematics() -> Iterator[ReferenceValue]:
    case = "Closed-loop inverse kinematics, simulated"
    for name, expected, changes in (
        ("transpose", 0.0029430, {}),
        ("pseudoinverse, no feedforward", 0.0004, {"law": "pseudoinverse", "feedforward": 0}),
        ("pseudoinverse", 0.0, {"law": "pseudoinverse"}),
    ):
        result = _run("clik", **changes)
        peak = result.metrics["peak_pose_error"]
        yield ReferenceValue(case, f"circle, {name}: peak error (m)", expected, peak, 1e-7)
        if not changes:
            lag = _at(result, "ramp_error", 1)
            yield ReferenceValue(case, "ramp, transpose: error at 1 s (m)", 0.0044444, lag, 1e-7)


def dead_time() -> Iterator[ReferenceValue]:
    found = _run("dead_time/plain").metrics["restitution"]
    yield ReferenceValue("Dead time", "restitution with 16 ms", 1.420, found, 0.005)
