"""Box insertion, ring docking and capture: against their truths, and against mechanics."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from hybridsim.runner import analyze, inspect, run

STUDIES = "box_insertion", "ring_docking", "capture"


@cache
def truth(study):
    return run(f"{study}/truth")


@pytest.mark.parametrize("study", STUDIES)
def test_the_truth_meets_its_requirements_through_contact(study):
    result = truth(study)
    assert (result.status, result.accuracy, result.warnings) == ("passed", "resolved", [])
    assert result["points"].max() >= 1


@pytest.mark.parametrize("scheme", ["dae", "ode"])
@pytest.mark.parametrize("study", STUDIES)
def test_with_an_ideal_actuator_a_scheme_is_the_truth(study, scheme):
    result, wanted = run(f"{study}/{scheme}", set={"omega_a": "inf"}), truth(study)
    assert (result.status, result.warnings) == ("passed", [])
    assert set(result.signals) == set(wanted.signals)
    for name in {"position", "attitude", "client_position"} & set(wanted.signals):
        assert np.abs(result[name] - wanted[name]).max() < 1e-6


def test_an_analysis_gives_a_verdict_and_says_that_it_leaves_the_slow_limits_out():
    result = analyze("box_insertion/ode")
    assert (result.verdict, result.design_limits) == ("stable", [])
    assert any("`--limit`" in warning for warning in result.warnings)


def stalled_arm_load(position):
    """The force on the unit that halts the arm, whose servo and accommodation yield as dampers."""
    arm = inspect("robots/space_arm.urdf", q=[0.3, 0.5, 0.8, -1.6, 0.7, 0.6, 0.2])
    axes, jacobian = np.array(arm.tip_rotation), np.array(arm.jacobian)
    of_tip = axes.T @ (jacobian[:3] + np.cross(jacobian[3:].T, axes[:, 2]).T)
    command = [-0.2 * position[0], -0.2 * position[1], 0.015]
    return -np.linalg.solve(3e-5 * np.eye(3) + of_tip @ of_tip.T / 2e5, command)


def test_the_unit_jams_between_two_chamfers_at_the_friction_that_statics_gives():
    # It slides down the groove between two chamfers, and the arm pulls it back hardest at the end.
    slot = {"offset_x": -0.005, "offset_y": -0.003, "tilt_x": 0, "tilt_y": 0}
    across, along = np.cos(np.radians(30)), np.sin(np.radians(30))
    normals = -np.array([[across, 0, along], [0, across, along]])
    groove = np.cross(*normals) / np.linalg.norm(np.cross(*normals))
    *pressures, push = np.linalg.solve(
        np.c_[normals.T, -groove], stalled_arm_load([-0.0045, -0.0025])
    )
    limit = push / sum(pressures)

    seated, jammed = (
        run("box_insertion/truth", set=slot | {"friction": share * limit}) for share in (0.85, 1.15)
    )
    assert seated["position"][-1, 2] == approx(0.1, abs=2e-4)
    end = jammed["position"][-1]
    assert 0.02 < end[2] < 0.02 / np.tan(np.radians(30))
    assert not jammed.requirements["seated"]
    assert jammed["force"][-1, :3] == approx(stalled_arm_load(end), rel=0.05)


def test_the_petals_guide_the_ring_into_its_latch_and_the_stroke_takes_the_blow():
    result = truth("ring_docking")
    latching = np.flatnonzero(result["latched"])[0]
    assert result["points"][:latching].any() and result["latched"][latching:].all()
    assert np.hypot(*result["position"][-1, :2]) < 1e-3
    assert 0.02 < result.metrics["peak_stroke"] < 0.08 * 6667 / 5000  # all momentum into the damper


def test_a_ring_whose_petals_meet_tip_to_tip_does_not_latch():
    result = run("ring_docking/truth", set={"roll": "60 deg"})
    assert (result.status, result.metrics["captured"]) == ("failed", 0)
    assert result.metrics["peak_force"] > 200


def test_the_rings_keep_both_momenta_of_the_two_craft():
    momentum = truth("ring_docking")["momentum"]
    assert momentum[0, 2] == approx(10_200 * 0.08, rel=0.01)
    assert np.ptp(momentum, axis=0).max() < 1e-6


def test_the_grapple_keeps_both_momenta_and_only_the_thrusters_stop_the_tumble():
    result, spin = truth("capture"), np.radians(2) / np.sqrt(3) * np.ones(3)
    before = np.cumsum(result["phase"] == 2) == 0
    assert result["points"][before].any()
    own = np.array([0, 0, 0, *([2500, 3000, 2000] * spin)])
    assert np.abs(result["momentum"][before] - own).max() < 1e-6

    assert result["tumble"][0] == approx(spin)
    assert np.linalg.norm(result["tumble"][-1]) < np.radians(0.05)
    assert np.linalg.norm(result["momentum"][-1, 3:]) < 0.05 * np.linalg.norm(own)
    assert result.metrics["impulse"] > np.linalg.norm(own)  # their levers are 1 m long
    weak = run("capture/truth", set={"thrust": "0.1 N", "min_impulse": 0})
    assert not weak.requirements["stopped"]
