"""Contact in three dimensions, against the textbook's closed forms and the conservation laws."""

import re

import numpy as np
import pytest
from helpers import refusal, simulate
from pytest import approx
from scipy.spatial.transform import Rotation
from touching import free_body, meeting, point_mass

FLOOR = {"direction": [0, 0, 1], "stiffness": 1e5, "damping": 400}
UPRIGHT = [0, 0, 0, 1]


def pushed_sideways(share):
    push = [0.6 * share * 3, 0.8 * share * 3, 10]
    text = meeting(point_mass(), {"q": [0, 0, 1e-4]}, FLOOR | {"friction": 0.3}, push)
    return simulate(text, step="0.1 ms")


def test_a_push_inside_the_friction_cone_only_creeps():
    creep = 1e-3 * 0.8 / np.sqrt(1 - 0.8**2)
    assert pushed_sideways(0.8)["velocity"][-1] == approx([0.6 * creep, 0.8 * creep, 0])


def test_a_push_outside_the_friction_cone_slides_against_mu_n():
    result = pushed_sideways(1.5)
    assert result["force"][-1] == approx([-0.6 * 3, -0.8 * 3, -10], rel=1e-6)
    assert np.linalg.norm(result["velocity"][-1]) == approx(1.5, rel=2e-3)


def test_a_sliding_ball_ends_up_rolling_at_five_sevenths_of_its_speed():
    start = {"q": [0, 0, -0.1 + 1e-4, *UPRIGHT], "v": [0.7, 0, 0, 0, 0, 0]}
    contact = FLOOR | {"friction": 0.3, "radius": 0.1}
    text = meeting(free_body(1, 0.4 * 0.1**2), start, contact, [0, 0, 10, 0, 0, 0])
    assert simulate(text, "0.1 ms", "0.3 s")["velocity"][-1] == approx(
        [0.5, 0, 0, 0, -5, 0], abs=1e-7
    )


def tumbling_into(contact, duration="0.5 s"):
    start = {"q": [0.05, 0.02, -0.35, *UPRIGHT], "v": [0, 0.1, 1, 0.5, -0.3, 2]}
    contact = contact | {"points": [[0, 0, 0.3], [0.2, 0, 0.25]], "radius": 0.02}
    result = simulate(meeting(free_body(2, [0.1, 0.15, 0.2]), start, contact), "20 us", duration)
    pose, velocity = result["pose"], result["velocity"]
    attitude = Rotation.from_quat(pose[:, 3:])
    spin = attitude.apply(attitude.inv().apply(velocity[:, 3:]) * [0.1, 0.15, 0.2])
    momentum = np.hstack([2 * velocity[:, :3], spin + np.cross(pose[:, :3], 2 * velocity[:, :3])])
    energy = (velocity * np.hstack([2 * velocity[:, :3], spin])).sum(axis=1) / 2
    assert np.abs(result["force"]).max() > 50
    assert not result["force"][-1].any()
    return momentum, energy


@pytest.mark.parametrize(
    "shape",
    [
        {"direction": [0, 0, 1]},
        {"cone": {"radius": 0.3, "half_angle": 1.1}},
        {"hole": {"radius": 0.04, "chamfer": 0.02, "depth": 0.05}},
    ],
)
def test_a_smooth_elastic_impact_keeps_the_energy_and_the_momentum_about_the_axis(shape):
    momentum, energy = tumbling_into(shape | {"stiffness": 1e5}, "1 s")
    assert energy[-1] == approx(energy[0], rel=1e-5)
    assert momentum[:, 5] == approx(momentum[0, 5], rel=1e-8)


def test_friction_alone_only_takes_energy():
    contact = {"cone": {"radius": 0.3, "half_angle": 1.1}, "stiffness": 1e5, "friction": 0.3}
    _, energy = tumbling_into(contact | {"slip_speed": 0.01}, "1 s")
    assert 0.3 * energy[0] < energy[-1] < 0.95 * energy[0]


def test_a_rod_that_lands_rigidly_on_one_end_gets_the_impulse_of_a_plastic_impact():
    start = {"q": [0, 0, -1e-3, *UPRIGHT], "v": [0, 0, 1, 0, 0, 0]}
    contact = {"law": "rigid", "direction": [0, 0, 1], "points": [0.5, 0, 0]}
    result = simulate(meeting(free_body(3, 0.25), start, contact), "10 us", "2 ms")
    impulse = 1 / (1 / 3 + 0.5**2 / 0.25)
    expected = [0, 0, 1 - impulse / 3, 0, 0.5 * impulse / 0.25, 0]
    assert result["velocity"][-1] == approx(expected, abs=1e-5)


def test_a_rigid_point_stays_on_its_wall_while_the_body_swings_about_it():
    start = {"q": [0, 0, -0.3, *UPRIGHT], "v": [0, 0, 0, 0, 0, 0]}
    contact = {"law": "rigid", "direction": [0, 0, 1], "points": [0.1, 0, 0.3], "stabilisation": 5}
    text = meeting(free_body(3, 0.25), start, contact, [0, 0, 30, 0, 0, 0])
    pose = simulate(text, "1 ms", "0.4 s")["pose"]
    point = pose[:, :3] + Rotation.from_quat(pose[:, 3:]).apply([0.1, 0, 0.3])
    assert pose[-1, 2] > -0.15
    assert point[:, 2] == approx(0, abs=1e-9)


def dropped(contact, push=0):
    start = {"q": [0, 0, -0.01], "v": [0, 0, 1]}
    return meeting(point_mass(), start, {"direction": [0, 0, 1]} | contact, push, checked=True)


def test_a_step_too_long_for_the_stiffness_is_refused_with_one_that_works():
    text = dropped({"stiffness": 1e7})
    message = refusal(text, step="1 ms")
    assert "too long for this contact, whose fastest mode is at 3.16e+03 rad/s" in message
    step = float(re.search(r"set `step` to (\S+) s", message)[1])
    result = simulate(text, step=step, duration=200 * step)
    assert not result.warnings
    assert result["velocity"][-1, 2] == approx(-1, abs=0.02)


def test_a_step_too_long_for_the_damping_is_refused():
    assert "lower `stiffness` or `damping`" in refusal(dropped({"stiffness": 1, "damping": 300}))


def test_a_coarse_step_is_warned_of():
    (warning,) = simulate(dropped({"stiffness": 1e6}), step="1 ms").warnings
    assert "coarse" in warning


def test_a_point_on_a_long_arm_counts_as_the_light_mass_that_it_is():
    contact = {"direction": [0, 0, 1], "position": 1, "stiffness": 1e5, "points": [2, 0, 0]}
    message = refusal(meeting(free_body(10, 0.04), {}, contact, checked=True), step="1 ms")
    assert f"{np.sqrt(1e5 * (1 / 10 + 2**2 / 0.04)):.3g} rad/s" in message


@pytest.mark.parametrize(
    ("contact", "words"),
    [
        ({"law": "hunt_crossley", "stiffness": 1e10}, "has stiffened"),
        ({"stiffness": 1e4, "friction": 0.5}, "raise `slip_speed`"),
    ],
)
def test_a_load_that_the_step_cannot_follow_aborts_the_run(contact, words):
    result = simulate(dropped(contact), step="1 ms", duration="0.1 s")
    assert result.status == "aborted"
    assert words in result.reason
    assert simulate(dropped(contact), step="10 us", duration="0.1 s").status == "passed"
