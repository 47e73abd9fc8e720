"""Wherever a study starts, its robots' bases stay where they are."""

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from hybridsim.runner import InputError, run

AT_START = {"duration": 0, "log.tip": "rig.pose"}


def ground_arm_tip(q):
    """The tip's frame in the base's, from the figures in the URDF file, with a tool of 0.5 m."""
    offsets = [[0, 0, 0.3], [0.35, 0, 0.35], [1.35, 0, 0], [0.8, 0, 0.1], [0.4, 0, 0], [0.17, 0, 0]]
    axes = np.array([[0, 0, -1], [0, 1, 0], [0, 1, 0], [-1, 0, 0], [0, 1, 0], [-1, 0, 0]])
    place, turn = np.zeros(3), Rotation.identity()
    for offset, axis, angle in zip(offsets, axes, q, strict=True):
        place, turn = place + turn.apply(offset), turn * Rotation.from_rotvec(axis * angle)
    return place + turn.apply([0.57, 0, 0]), turn * Rotation.from_euler("y", np.pi / 2)


def start(name, **changes):
    """The rig's joints, and its base's position and axes in the study's frame."""
    result = run(name, set=AT_START | changes, engine="reference")
    q, tip = result["rig_q"][0], result["tip"][0]
    place, turn = ground_arm_tip(q)
    axes = Rotation.from_quat(tip[3:]) * turn.inv()
    return q, np.r_[tip[:3] - axes.apply(place), axes.as_matrix().ravel()]


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("docking/position", {"offset_x": 0.2, "standoff": 0.3, "roll": "20 deg"}),
        ("flexible_client/ode", {"offset_y": 0.1, "tilt_x": "5 deg"}),
        ("oru_insertion/ode", {"standoff": 0.25}),
    ],
)
def test_a_dispersed_start_changes_the_posture_and_not_the_base(name, changes):
    (home, base), (moved, same) = start(name), start(name, **changes)
    assert home == approx([0, -1.4, 1.9, 0, -0.9, 0], abs=1e-12)
    assert np.abs(moved - home).max() > 0.05 and same == approx(base, abs=1e-9)


def test_a_start_that_is_out_of_reach_is_refused():
    with pytest.raises(InputError, match="from its fixed base the tip cannot reach"):
        start("docking/position", offset_y=6)


def test_the_mockup_stands_where_its_parameters_say():
    q, _ = start("placing_the_mockup", mockup_x=2.5, mockup_z=1, offset_x=0, offset_y=0)
    assert ground_arm_tip(q)[0] == approx([2.5 - 0.05, 0, 1], abs=1e-9)
