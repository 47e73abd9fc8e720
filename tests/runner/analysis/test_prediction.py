"""What the analysis predicts, the run does."""

import numpy as np
import pytest
from linear_cases import analyzer, fitted_pole
from pytest import approx

from hybridsim.runner import analyze, run
from hybridsim.runner.analysis.stability.limits import find_limit

TOUCHING = {"wall_position": 0, "duration": 20}
LATE = {"control_period": "5 ms", "blocks.measured.delay": "7.3 ms", "blocks.motor.delay": "2 ms"}


@pytest.mark.parametrize("variant", [{}, LATE], ids=["continuous", "sampled and delayed"])
def test_the_flexible_joint_settles_inside_its_limit_and_grows_outside(variant):
    found = analyzer("flexible_joint/dae", **TOUCHING, **variant)
    limit = find_limit(found, "inertia_ratio", 1.5, 20, 9)
    for share in (0.95, 1.05):
        change = {"inertia_ratio": share * limit.value}
        pole = found.stability(change).poles[0]
        result = run("flexible_joint/dae", set=TOUCHING | variant | change)
        force = result["force"][(result.time >= 2) & (result.time <= 6)][::50]
        assert force.max() < 0
        seen = fitted_pole(force, 0.05, pole.imag)
        assert (seen.real, seen.imag) == approx((pole.real, pole.imag), rel=0.005)
        early, late = (np.ptp(result["force"][abs(result.time - t) < 1]) for t in (5, 19))
        assert (late > early) == (share > 1)


def test_a_position_controlled_rig_grows_at_the_predicted_rate():
    changes = {"preload": 100, "wall_damping": 2000, "control_period": "4 ms", "dead_time": 0.00525}
    changes |= {"blocks.target.initial": {"q": 5.01e-4, "v": 0}}
    pole, result = (
        analyze("dead_time/plain", set=changes).poles[0],
        run("dead_time/plain", set=changes),
    )
    seen = fitted_pole(result["position"][result.time >= 0.5][::20], 0.02, pole.imag, order=2)
    assert (seen.real, seen.imag) == approx((pole.real, pole.imag), rel=0.005)
    assert pole.real > 0


def test_the_insertion_needs_the_joint_damping_that_the_analysis_finds():
    found = analyzer("oru_insertion/dae")
    assert found.nominal.touching and found.nominal.stability.stable
    limit = find_limit(found, "joint_damping", 2000, 6000, 2)
    assert (limit.side, limit.crossings[0].before_contact) == ("lower", True)

    assert run("oru_insertion/dae", set={"joint_damping": 1.05 * limit.value}).status == "passed"
    outside = {"joint_damping": 0.95 * limit.value}
    result, pole = run("oru_insertion/dae", set=outside), found.stability(outside).poles[0]
    assert result.status != "passed"
    roll = result["attitude"][(result.time > 1) & (result.time < 2.5), 2]
    seen = fitted_pole(np.diff(roll, 3), 0.01, pole.imag, order=2)
    assert (seen.real, seen.imag) == approx((pole.real, pole.imag), rel=0.05)


def test_the_drift_of_two_docked_craft_does_not_decide_the_verdict():
    result = analyze("docking/truth")
    assert (result.verdict, result.point.kind) == ("stable", "steady motion")
    assert result.neutral == 14  # six drifts, their six rates and two quaternion norms
    assert len(result.poles) == 12


def test_every_suggestion_cures_the_run():
    changes = {"inertia_ratio": 6, "duration": 30}
    result = analyze("flexible_joint/dae", set=changes)
    assert "too light" in result.advice[1].text
    cures = [advice for advice in result.advice if advice.changes]
    assert {"inertia_ratio", "omega_p", "omega_a"} <= {name for a in cures for name in a.changes}
    for cure in cures:
        cured = run("flexible_joint/dae", set=changes | cure.changes)
        early, late = (np.ptp(cured["force"][abs(cured.time - t) < 1]) for t in (5, 29))
        assert late < early * np.exp(24 * cure.growth_rate / 2) + 1e-9 < early


def test_a_wall_without_damping_is_given_some():
    result = analyze("dead_time/plain", set={"preload": 100})
    cures = {name: value for advice in result.advice for name, value in advice.changes.items()}
    assert cures["wall_damping"] > 2e5 * 0.016  # the delay takes k T of it
    assert "delay of 0.016 s" in result.advice[1].text


def test_a_stable_contact_that_cannot_be_reached_is_unstable():
    result = analyze("flexible_joint/dae", set={"joint_stiffness": 9})
    assert not result.stable and result.point.in_contact is False
    assert "would be stable" in result.point.description
    assert "spring loop" in result.advice[1].text
