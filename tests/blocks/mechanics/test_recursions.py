"""The rigid-body recursions against Pinocchio."""

from pathlib import Path

import casadi as ca
import numpy as np
import pytest
from helpers import simulate
from numpy.testing import assert_allclose
from robots import Pinocchio, bare, joint, link, model_of, random_robot, random_state, robot, value
from scipy.spatial.transform import Rotation

from hybridsim.blocks.mechanics.free_body import FreeBody
from hybridsim.blocks.mechanics.posture import Posture

pytest.importorskip("pinocchio")


def assert_same(ours, theirs, tolerance=1e-9):
    assert_allclose(ours, theirs, rtol=0, atol=tolerance)


def peer_of(model, path):
    return Pinocchio(path, [joint.name for joint in model.tree.joints], model.base == "free")


@pytest.mark.parametrize("base", ["fixed", "free"])
@pytest.mark.parametrize("seed", range(12))
def test_a_random_tree_equals_pinocchio(seed, base):
    path, random = random_robot(seed), np.random.default_rng(seed)
    model = model_of(path, base=base, tip="link9")
    peer, (q, v) = peer_of(model, path), random_state(model, random)
    placement, jacobian, jacobian_rate = peer.tip("link9", q, v)

    assert_same(value(model.mass_matrix, q), peer.mass_matrix(q))
    assert_same(value(model.bias, q, v), peer.bias(q, v))
    pose = value(model.pose, q)
    assert_same(pose[:3], placement.translation)
    assert_same(Rotation.from_quat(pose[3:]).as_matrix(), placement.rotation)
    assert_same(value(model.jacobian, q), jacobian)
    assert_same(value(model.jacobian_rate, q, v), jacobian_rate)
    assert_same(value(model.drift, q, v), jacobian_rate @ v)

    torque, force = random.normal(size=model.drives), random.normal(size=6)
    load = np.concatenate([np.zeros(model.freedoms - model.drives), torque]) + jacobian.T @ force
    ours = value(lambda q, *rest: Posture(model, q).accelerations(*rest)[0], q, v, torque, force)
    assert_same(ours, peer.acceleration(q, v, load))

    coriolis = peer.pin.computeCoriolisMatrix(peer.model, peer.data, peer.q(q), peer.v(v))
    mass_rate = (coriolis + coriolis.T)[np.ix_(peer.order, peer.order)]
    x = random.normal(size=model.freedoms)
    assert_same(value(model.mass_rate_times, q, v, x), mass_rate @ x)


def test_mimic_joints_are_the_full_tree_on_its_constraint():
    path = random_robot(2, joints=5, kinds=("revolute", "prismatic"))
    names = [f"joint{i}" for i in range(1, 6)]
    peer, text = Pinocchio(path, names), Path(path).read_text()
    for name, mimic in (
        ("joint2", '<mimic joint="joint4" multiplier="-0.5" offset="0.2"/>'),
        ("joint5", '<mimic joint="joint2" multiplier="3" offset="0.1"/>'),
    ):
        start = text.index("<parent", text.index(f'<joint name="{name}"'))
        text = text[:start] + mimic + text[start:]
    Path(path).write_text(text)
    model = model_of(path, tip="link5")
    assert [joint.name for joint in model.tree.joints] == ["joint1", "joint3", "joint4"]

    gearing = np.array([[1, 0, 0], [0, 0, -0.5], [0, 1, 0], [0, 0, 1], [0, 0, -1.5]])
    q, v = random_state(model, np.random.default_rng(0))
    whole = gearing @ q + [0, 0.2, 0, 0, 0.7]
    _, jacobian, jacobian_rate = peer.tip("link5", whole, gearing @ v)
    assert_same(value(model.mass_matrix, q), gearing.T @ peer.mass_matrix(whole) @ gearing)
    assert_same(value(model.bias, q, v), gearing.T @ peer.bias(whole, gearing @ v))
    assert_same(value(model.jacobian, q), jacobian @ gearing)
    assert_same(value(model.jacobian_rate, q, v), jacobian_rate @ gearing)


def test_locked_joints_are_the_full_tree_without_their_rows():
    path = random_robot(4, joints=5, kinds=("revolute", "prismatic"))
    whole, peer = model_of(path), peer_of(model_of(path), path)
    q, _ = random_state(whole, np.random.default_rng(0))
    names = [joint.name for joint in whole.tree.joints]
    model = model_of(path, locked={names[1]: q[1], names[3]: q[3]})
    kept = [0, 2, 4]
    assert_same(value(model.mass_matrix, q[kept]), peer.mass_matrix(q)[np.ix_(kept, kept)])


def test_a_tool_overrides_and_a_base_pose_equal_a_file_that_has_them():
    def arm(*more, name, first=(2, (1, 2, 2.5)), second=(3, (1, 1, 1), '<origin xyz="0 0 0"/>')):
        elbow = '<origin xyz="1 0.2 0" rpy="0.3 0 0"/><axis xyz="0 1 0"/>'
        return robot(
            *(bare("base"), link("upper", *first), link("lower", *second), *more),
            joint("a", "base", "upper", '<axis xyz="0 0 1"/>', "continuous"),
            joint("b", "upper", "lower", elbow, "continuous"),
            name=name,
        )

    arm(name="plain.urdf")
    full = arm(
        *(
            bare("world"),
            bare("end"),
            link("tool", 5, (0.2, 0.3, 0.4), '<origin xyz="0.1 0 0.3"/>'),
        ),
        joint("stand", "world", "base", '<origin xyz="1 2 3" rpy="0.4 0.5 0.6"/>', "fixed"),
        joint("grip", "lower", "tool", kind="fixed"),
        joint("point", "lower", "end", '<origin xyz="0 0.1 0.5" rpy="1 0 0.2"/>', "fixed"),
        first=(4, (2, 4, 5)),
        second=(3, (2, 3, 4), '<origin xyz="0.5 0 0"/>'),
        name="full.urdf",
    )
    result = simulate(
        """
        models:
          arm:
            type: urdf
            file: plain.urdf
            base_pose: concat([1, 2, 3], rpy(0.4, 0.5, 0.6))
            rotor_inertia: [0.7, 0.9]
            links: {upper: {mass: 4 kg}, lower: {centre: [0.5, 0, 0], inertia: [2, 3, 4]}}
            tool:
              tip: concat([0, 0.1, 0.5], rpy(1, 0, 0.2))
              mass: 5
              centre: [0.1, 0, 0.3]
              inertia: [[0.2, 0, 0], [0, 0.3, 0], [0, 0, 0.4]]
        blocks:
          arm: {type: robot, model: arm, initial: {q: [0.3, 0.8], v: [1, -2]}}
        log: [arm.pose, arm.acceleration]
        """,
        duration="0 s",
    )
    peer, q, v = Pinocchio(full, ["a", "b"]), [0.3, 0.8], [1.0, -2.0]
    placement, jacobian, jacobian_rate = peer.tip("end", q, v)
    joints = np.linalg.solve(peer.mass_matrix(q) + np.diag([0.7, 0.9]), -peer.bias(q, v))
    assert_same(result["arm_pose"][0, :3], placement.translation)
    assert_same(Rotation.from_quat(result["arm_pose"][0, 3:]).as_matrix(), placement.rotation)
    assert_same(result["arm_acceleration"][0], jacobian @ joints + jacobian_rate @ v)


def test_the_outline_joins_the_links_origins():
    path = random_robot(3, joints=6, kinds=("revolute", "prismatic"))
    model = model_of(path, base="free", tip="link6")
    peer, (q, v) = peer_of(model, path), random_state(model, np.random.default_rng(0))
    points = np.hstack(
        [
            value(lambda q, i=i: model.outline(q)[i], q)
            for i in range(len(model.outline(model.home_q())))
        ]
    )
    for i in range(7):
        origin = peer.tip(f"link{i}", q, v)[0].translation
        assert np.linalg.norm(points.T - origin, axis=1).min() < 1e-12


def test_a_free_body_appears_as_the_box_of_its_inertia():
    sides = np.array([1.0, 2.0, 3.0])
    body = FreeBody(mass=ca.SX(12), inertia=ca.SX(ca.DM(sides @ sides - sides**2)))
    ((frame, corners),) = body.appearance(ca.SX([5, 0, 0, 0, 0, 0, 1]), None)[0].hulls
    assert_same(ca.evalf(frame).full(), np.c_[np.diag(sides), [5, 0, 0]])
    assert_same(np.abs(corners), 0.5)
