"""The five reference cases, sample by sample, against equations that were written separately.

test_reference_cases.py holds the same runs to the figures that the method quotes.
"""

import math

import numpy as np
import oracle
import pytest

from hybridsim.runner import run

# A damped wall's force jumps as it is touched, and a fixed step finds that instant only to within
# a step. That error is of first order, 2 µm at the shipped step, so those runs take a shorter one.
THROUGH_IMPACTS = {"position": 1e-6, "motor_angle": 1e-5, "pose_error": 1e-6, "force": 0.01}
SMOOTH = 1e-8


def assert_agree(result, expected, tolerances):
    gaps = {name: np.abs(result[name] - expected[name]).max() for name in tolerances}
    assert {name: gap for name, gap in gaps.items() if not gap < tolerances[name]} == {}


@pytest.mark.parametrize(
    ("scheme", "ratio"), [("truth", 1), ("dae", 1), ("dae", 2), ("ode", 1), ("ode", 2)]
)
def test_contact_of_the_flexible_joint(scheme, ratio):
    result = run(f"flexible_joint/{scheme}", set={"inertia_ratio": ratio, "step": "10 us"})
    assert_agree(result, oracle.OneAxisTest(scheme, ratio, lag=True).run(4), THROUGH_IMPACTS)


@pytest.mark.parametrize("scheme", ["dae", "ode"])
def test_a_step_disturbance(scheme):
    free = {"wall_position": 10, "approach_speed": 0, "omega_a": "inf", "inertia_ratio": 2}
    result = run(f"flexible_joint/{scheme}", set=free | {"disturbance": 1, "duration": 2})
    expected = oracle.OneAxisTest(scheme, 2, wall="none", approach_speed=0, disturbance=1).run(2)
    assert_agree(result, expected, dict.fromkeys(expected, SMOOTH))


@pytest.mark.parametrize("ratio", [4, 5, 6])
def test_oscillation_on_a_rigid_wall(ratio):
    result = run("contact_stability", set={"inertia_ratio": ratio, "duration": 5})
    pressed = oracle.OneAxisTest("dae", ratio, lag=True, wall="rigid", push=lambda t: 1)
    expected = pressed.run(5, preload=1.01)
    assert_agree(result, expected, {"force": SMOOTH, "force_error": SMOOTH})


@pytest.mark.parametrize(("ratio", "frequency"), [(0.5, 22.361), (4, 10.921)])
def test_a_sine_at_the_peak_of_the_transmissivity(ratio, frequency):
    def push(t):
        return 1 + 0.05 * math.sin(frequency * t)

    sine = {"preload": 1, "ripple": 0.05, "ripple_frequency": frequency}
    result = run("contact_stability", set=sine | {"inertia_ratio": ratio, "duration": 4})
    expected = oracle.OneAxisTest("dae", ratio, lag=True, wall="rigid", push=push).run(4, preload=1)
    assert_agree(result, expected, {"force": SMOOTH, "force_error": SMOOTH})


@pytest.mark.parametrize(
    ("law", "feedforward"), [("transpose", 1), ("pseudoinverse", 0), ("pseudoinverse", 1)]
)
def test_clik_on_a_circle(law, feedforward):
    result = run("clik", set={"law": law, "feedforward": feedforward})
    expected = oracle.clik_on_a_circle(law, feedforward, 3)
    assert_agree(result, expected, dict.fromkeys(expected, SMOOTH))


def test_clik_on_a_ramp():
    assert_agree(run("clik"), {"ramp_error": oracle.clik_on_a_ramp(3)}, {"ramp_error": SMOOTH})
