"""ORU insertion and docking: the schemes against the truth, and the truth against mechanics."""

import re
from functools import cache

import numpy as np
import pytest
from helpers import cli
from pytest import approx
from scipy.spatial.transform import Rotation

from hybridsim.runner import run

CASES = [(study, scheme) for study in ("oru_insertion", "docking") for scheme in ("dae", "ode")]


@cache
def truth(study):
    return run(f"{study}/truth")


def position_gap(result, reference):
    return np.abs(result["position"] - reference["position"]).max()


@pytest.mark.parametrize(("study", "scheme"), CASES)
def test_with_an_ideal_actuator_a_scheme_is_the_truth_through_contact(study, scheme):
    result = run(f"{study}/{scheme}", set={"omega_a": "inf"})
    assert result.metrics["peak_force"] > 50
    assert position_gap(result, truth(study)) < 1e-6
    assert result["attitude"] == approx(truth(study)["attitude"], abs=1e-6)
    assert result["force"] == approx(truth(study)["force"], abs=1e-3)


@pytest.mark.parametrize(("study", "scheme"), CASES)
@pytest.mark.parametrize("changes", [{}, {"control_period": "1 ms", "force_noise": "2 N"}])
def test_a_lagging_rig_meets_the_requirements_and_stays_near_the_truth(study, scheme, changes):
    result = run(f"{study}/{scheme}", set=changes)
    assert (result.status, result.warnings) == ("passed", [])
    assert 1e-6 < position_gap(result, truth(study)) < 1e-3
    assert result.metrics["peak_force"] == approx(truth(study).metrics["peak_force"], rel=0.03)
    assert set(result.signals) == set(truth(study).signals)


def test_the_unit_passes_through_its_phases_and_ends_square_on_the_tilted_socket():
    result = truth("oru_insertion")
    assert result.status == "passed"
    assert set(np.diff(result["phase"])) == {0, 1}
    assert result["phase"][[0, -1]].tolist() == [0, 2]

    socket = Rotation.from_euler("xyz", [0.5, 0.5, 0], degrees=True)
    tip = socket.inv().apply(result["position"][-1] - [0.008, -0.005, 0])
    force = socket.inv().apply(result["force"][-1, :3])
    # Three pads share the preload, and the pin leans on its bore, whose clearance is 0.5 mm.
    assert tip[2] - 0.06 == approx(-force[2] / (3 * 1e5), rel=0.01)
    assert np.hypot(*tip[:2]) - 0.0005 == approx(np.hypot(*force[:2]) / 1e5, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "broken"),
    [({"offset_x": "50 mm"}, "seated"), ({"accommodation": 3e-4}, "gentle")],
)
def test_an_insertion_that_misses_or_chatters_fails(changes, broken):
    assert not run("oru_insertion/truth", set=changes).requirements[broken]


@pytest.mark.parametrize(
    ("diagram", "changes"),
    [
        *((diagram, {"approach_speed": 0.4}) for diagram in ("truth", "dae", "ode")),
        ("truth", {"offset_x": 0.25}),
        ("truth", {"roll": "10 deg"}),
    ],
)
def test_a_probe_that_is_too_fast_too_far_off_or_rolled_bounces_off(diagram, changes):
    result = run(f"docking/{diagram}", set=changes)
    assert (result.status, result.metrics["captured"]) == ("failed", 0)
    assert result["position"][-1, 2] < -0.14
    assert result["velocity"][-1, 2] < 0


def test_a_probe_that_meets_the_face_returns_after_half_a_period_of_its_effective_mass():
    square = dict.fromkeys(["offset_y", "tilt_x", "tilt_y", "roll", "speed_x", "rate_y"], 0)
    elastic = {"offset_x": 0.3, "contact_damping": 0, "friction": 0}
    result = run("docking/truth", set=square | elastic)
    mass = 1 / (1 / 3000 + 1 / 5000 + 0.3**2 / 12000)
    assert result.metrics["peak_force"] == approx(0.1 * np.sqrt(1e5 * mass), rel=1e-3)
    touching = np.flatnonzero(result["force"][:, 2])
    assert len(touching) * 0.01 == approx(np.pi * np.sqrt(mass / 1e5), abs=0.01)
    assert result["velocity"][touching[-1] + 1, 2] == approx(-0.1, rel=1e-3)


@pytest.mark.parametrize("scheme", ["dae", "ode"])
def test_a_probe_rolls_through_180_degrees_in_contact_as_it_does_through_zero(scheme):
    """Cone and chaser are symmetric about their axes, so half a turn of roll changes nothing."""
    rolling = {"tilt_x": 0, "tilt_y": 0, "roll_rate": "4 deg/s", "duration": 4}
    rolling |= {"capture_distance": 1e-9, "omega_a": "inf"}
    upright = run("docking/truth", set=rolling | {"roll": "-8 deg"})
    inverted = run(f"docking/{scheme}", set=rolling | {"roll": "172 deg"})
    assert inverted.metrics["peak_force"] > 50
    assert inverted["attitude"][0, 2] > 2.9 and inverted["attitude"][-1, 2] < -2.9
    assert position_gap(inverted, upright) < 1e-6
    assert inverted["velocity"] == approx(upright["velocity"], abs=1e-6)
    assert inverted["force"] == approx(upright["force"], abs=1e-3)


def test_cone_and_latch_keep_the_momentum_of_the_pair_and_take_energy():
    result = run("docking/truth", set={"log.target_v": "target.v"})
    momentum = energy = 0
    for number, (mass, inertia) in enumerate([(3e3, [4e3, 4e3, 2.5e3]), (5e3, [12e3, 12e3, 6e3])]):
        q = result["target_q"][:, 7 * number : 7 * number + 7]
        v = result["target_v"][:, 6 * number : 6 * number + 6]
        attitude = Rotation.from_quat(q[:, 3:])
        linear = mass * attitude.apply(v[:, :3])
        angular = attitude.apply(v[:, 3:] * inertia) + np.cross(q[:, :3], linear)
        momentum += np.hstack([linear, angular])
        energy += (v**2 * [mass, mass, mass, *inertia]).sum(axis=1) / 2
    assert result.metrics["captured"] == 1
    assert np.ptp(momentum, axis=0).max() < 1e-6 * np.abs(momentum[0]).max()
    assert energy[-1] == approx(energy[0] * 3 / 8, rel=0.03)  # as two masses that stick together


def test_a_wrong_weight_compensation_pulls_the_emulated_probe_off_its_course():
    free_flight = {"standoff": 0.2, "approach_speed": 0, "duration": 1}
    exact, wrong = (
        run("docking/ode", set=free_flight | {"tool_mass_error": error}) for error in (0, 0.1)
    )
    pull = (wrong["velocity"] - exact["velocity"])[-1, :3]
    assert 0.981 / 1875 < np.linalg.norm(pull) < 0.981 / 480  # between its axial and side masses


def test_the_guard_stops_a_rig_whose_loop_is_unstable():
    result = run("oru_insertion/dae", set={"joint_damping": 2000})
    assert result.status == "aborted"
    assert "`safety`" in result.reason


@pytest.mark.parametrize("diagram", ["oru_insertion/truth", "docking/ode"])
def test_a_step_too_long_for_the_contact_is_refused(diagram):
    outcome = cli("run", diagram, "--set", "contact_stiffness=1e10")
    assert outcome.code == 2
    assert re.search(r"too long for this contact.*set `step` to", outcome.err, re.DOTALL)
