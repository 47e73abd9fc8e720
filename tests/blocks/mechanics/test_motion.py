"""Trajectories of six-axis models against MuJoCo, NASA's check case and conservation laws."""

from pathlib import Path

import numpy as np
import pytest
from helpers import diagram, simulate
from numpy.testing import assert_allclose
from pytest import approx
from robots import Pinocchio, bare, joint, link, model_of, random_robot, random_state, robot
from scipy.spatial.transform import Rotation

from hybridsim.runner.compiler.program import Program
from hybridsim.runner.diagram.load import load

BRICK = (0.001894220, 0.006211019, 0.007194665)
ABOUT_X = '<axis xyz="1 0 0"/>'


def move(model, initial="{}", inputs="{}", **options):
    return simulate(
        f"""
        models: {{it: {" ".join(model.split())}}}
        blocks: {{it: {{type: robot, model: it, initial: {initial}, inputs: {inputs}}}}}
        log: {{q: it.q, v: it.v, pose: it.pose, velocity: it.velocity, rate: it.acceleration}}
        """,
        **options,
    )


def start(q, v):
    return f"{{q: {q.tolist()}, v: {v.tolist()}}}"


@pytest.mark.parametrize("base", ["fixed", "free"])
def test_a_trajectory_agrees_with_mujoco(base):
    mujoco = pytest.importorskip("mujoco")
    path = random_robot(1, joints=5, inside='<dynamics damping="0.3"/>')
    model, random = model_of(path, base=base), np.random.default_rng(1)
    (q, v), torque = random_state(model, random), random.normal(size=model.drives)
    ours = move(
        f"{{type: urdf, file: {path}, base: {base}, rotor_inertia: 0.2}}",
        start(q, v),
        f"{{torque: {torque.tolist()}}}",
        step="0.5 ms",
    )

    text, free = Path(path).read_text(), base == "free"
    if free:
        flying = bare("world") + joint("flight", "world", "link0", kind="floating")
        text = text.replace("</robot>", flying + "</robot>")
    peer = mujoco.MjModel.from_xml_string(text)
    peer.opt.integrator, peer.opt.timestep = mujoco.mjtIntegrator.mjINT_RK4, 5e-4
    data, joints = mujoco.MjData(peer), [peer.joint(j.name) for j in model.tree.joints]
    places, rates = [j.qposadr[0] for j in joints], [j.dofadr[0] for j in joints]
    peer.dof_armature[rates], data.qfrc_applied[rates] = 0.2, torque
    data.qpos[places], data.qvel[rates] = q[7 * free :], v[6 * free :]
    if free:
        data.qpos[:7] = q[[0, 1, 2, 6, 3, 4, 5]]
        data.qvel[:6] = [*Rotation.from_quat(q[3:7]).apply(v[:3]), *v[3:6]]
    mujoco.mj_step(peer, data, nstep=2000)
    theirs = data.qpos[[0, 1, 2, 4, 5, 6, 3][: 7 * free] + places]
    assert np.abs(theirs - q).max() > 0.5
    assert_allclose(ours["q"][-1], theirs, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "model",
    [
        f"{{type: free_body, mass: 2, inertia: {list(BRICK)}}}",
        "{type: urdf, file: brick.urdf, base: free}",
        "{type: urdf, file: held.urdf, base: free}",
    ],
)
def test_nasas_tumbling_brick(model):
    robot(link("brick", 2, BRICK), name="brick.urdf")
    holder = joint("grip", "root", "brick", '<origin xyz="0.3 -0.1 0.2"/>', "fixed")
    robot(bare("root"), link("brick", 2, BRICK), holder, name="held.urdf")
    result = move(model, "{v: [0, 0, 0, 10 deg, 20 deg, 30 deg]}", duration="30 s")
    published = (12.61839078, -17.39747476, 31.11958889)
    assert np.degrees(result["v"][-1, 3:]) == approx(published, abs=1e-8)


@pytest.mark.parametrize("damping", [0, 0.5])
def test_a_free_floating_arm_keeps_its_momenta_and_undamped_its_energy(damping):
    pytest.importorskip("pinocchio")
    path = random_robot(3, joints=5, kinds=("revolute",))
    model = model_of(path, base="free")
    q, v = random_state(model, np.random.default_rng(3))
    result = move(
        f"{{type: urdf, file: {path}, base: free, gravity: 0, damping: {damping}}}",
        start(q, v),
        f"{{torque: {damping} * sin(3 * t)}}",
        step="1 ms",
        duration="5 s",
    )
    peer = Pinocchio(path, [j.name for j in model.tree.joints], free=True)
    states = list(zip(result["q"][::250], result["v"][::250], strict=True))
    momenta = np.array([peer.momenta(q, v) for q, v in states])
    energy = np.array([v @ peer.mass_matrix(q) @ v / 2 for q, v in states])
    assert np.abs(momenta - momenta[0]).max() < 1e-9 * np.abs(momenta[0]).max()
    assert np.ptp(energy) < 1e-9 * energy[0] if not damping else energy[-1] < 0.99 * energy[0]


def test_a_mount_conserves_energy_at_large_deflections():
    robot(link("body", 2, (1, 2, 2.5)))
    k, kr, rest = (
        np.array([50, 80, 120]),
        np.array([10, 25, 40]),
        Rotation.from_euler("xyz", [1, 2, 3]),
    )
    result = move(
        f"""{{type: urdf, file: robot.urdf, gravity: 0,
              base_pose: "concat([1, 2, 3], rpy(1, 2, 3))",
              mount: {{stiffness: {k.tolist()}, rotary_stiffness: {kr.tolist()}}}}}""",
        "{v: [1, 2, -1, 2, 3, -2]}",
        step="1 ms",
    )
    q, v = result["q"], result["v"]
    shift = rest.inv().apply(q[:, :3] - [1, 2, 3])
    twist = 2 * (rest.inv() * Rotation.from_quat(q[:, 3:])).as_quat()[:, :3]
    energy = v**2 @ [2, 2, 2, 1, 2, 2.5] + shift**2 @ k + twist**2 @ kr
    assert np.abs(twist).max() > 0.5
    assert np.ptp(energy) < 1e-9 * energy[0]


def test_a_damped_mount_settles_under_the_weight():
    robot(link("body", 2))
    mount = "{stiffness: 800 N/m, rotary_stiffness: 10, damping: 80, rotary_damping: 1}"
    result = move(f"{{type: urdf, file: robot.urdf, mount: {mount}}}")
    fall = 2 * 9.81 / 800 * (1 - (1 + 20 * result.time) * np.exp(-20 * result.time))
    assert result["pose"][:, 2] == approx(-fall, abs=1e-6)


def test_a_flexible_joint_is_the_one_axis_model():
    robot(
        *(bare("base"), link("arm", 1, (0.05, 0.05, 0.05))),
        joint("j", "base", "arm", ABOUT_X + '<dynamics damping="0.05"/>'),
    )
    small = (
        "link_inertia: 0.05, motor_inertia: 0.1, stiffness: 3, damping: 0.1, motor_damping: 0.05"
    )
    spatial = "file: robot.urdf, rotor_inertia: 0.1, flexible: {stiffness: 3, damping: 0.1}"
    a, b = (
        move(f"{{type: {model}}}", "{q: [0.1, 0.3]}", "{torque: sin(t)}")
        for model in (f"flexible_joint, {small}", f"urdf, {spatial}")
    )
    assert_allclose(a["q"], b["q"], rtol=0, atol=1e-13)


def test_only_the_named_joints_are_flexible():
    result = move(
        """{type: urdf, file: robots/ground_arm.urdf, rotor_inertia: 10, gravity: 0,
            home: [1, -1, 2, 0, 0.5, 0], flexible: {stiffness: 1e4, joints: [a5, a2]}}""",
        duration="0 s",
    )
    assert result["q"][0].tolist() == [1, -1, 2, 0, 0.5, 0, -1, 0.5]


def wheel(inside, settings="", torque=0, v=0, **options):
    robot(bare("base"), link("wheel", 1, (2, 2, 2)), joint("j", "base", "wheel", ABOUT_X + inside))
    model = f"{{type: urdf, file: robot.urdf, {settings}}}"
    return move(model, f"{{v: {v}}}", f"{{torque: {torque}}}", **options)


def test_dry_friction_brakes_at_a_constant_rate_and_holds():
    result = wheel('<dynamics friction="4"/>', v=1, step="1 ms")
    assert result["v"][250] == approx(0.5, abs=1e-4)
    assert result["v"][-1] == approx(0, abs=1e-9)
    assert not result.warnings


def test_dry_friction_that_would_chatter_says_what_to_change():
    (warning,) = wheel('<dynamics friction="40"/>').warnings
    assert "`j` chatters" in warning and "below 0.001 s" in warning


@pytest.mark.parametrize(("torque", "limit"), [(5, 0.3), (-5, -0.2)])
def test_a_stop_holds_a_joint_at_its_limit(torque, limit):
    result = wheel('<limit lower="-0.2" upper="0.3"/>', torque=torque, step="1 ms", duration="3 s")
    assert result["q"][-1] == approx(limit + torque / (2 * 50**2), abs=1e-9)


def test_stops_can_be_removed_and_effort_can_be_enforced():
    limit = '<limit lower="-0.2" upper="0.3" effort="4"/>'
    assert wheel(limit, "stop_frequency: 0", 6)["q"][-1] == approx(6 / 2 / 2)
    assert wheel(limit, "stop_frequency: 0, saturate: true", 6)["q"][-1] == approx(4 / 2 / 2)


PAIR = """{type: two_bodies, worksite: {pose: "concat([1, 2, 3], rpy(0.3, 0.2, 0.1))"},
    chaser: {type: free_body, mass: 3, inertia: [2.5, 4, 4.5], tip: [0.2, 0, 2]},
    client: {type: free_body, mass: 5, inertia: [6, 11, 12],
             tip: "concat([0, 0.1, -2.5], rpy(0.5, 0, 1))"}}"""


def test_two_bodies_push_each_other_and_show_their_relative_pose():
    result = move(
        PAIR,
        "{pose: [1.5, 2, 2], v: [0, 0, 0, 0, 0, 0, 0.1, 0, 0.2, 0.3, -0.5, 0.4],"
        " velocity: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]}",
        "{force: [1, -2, 0.5, 0.3, 0.2, -1]}",
        step="1 ms",
    )
    q, v, pose, velocity = (result[name] for name in ("q", "v", "pose", "velocity"))
    assert pose[0] == approx([1.5, 2, 2, 0, 0, 0, 1], abs=1e-12)
    assert velocity[0] == approx([0.1, 0.2, 0.3, 0.4, 0.5, 0.6], abs=1e-12)
    assert v[0, 6:].tolist() == [0.1, 0, 0.2, 0.3, -0.5, 0.4]

    chaser, client = Rotation.from_quat(q[:, 3:7]), Rotation.from_quat(q[:, 10:])
    momenta = 0
    for mass, moments, turn, place, rates in (
        (3, [2.5, 4, 4.5], chaser, q[:, :3], v[:, :6]),
        (5, [6, 11, 12], client, q[:, 7:10], v[:, 6:]),
    ):
        linear = mass * turn.apply(rates[:, :3])
        momenta += np.hstack([linear, turn.apply(moments * rates[:, 3:]) + np.cross(place, linear)])
    assert np.ptp(momenta, axis=0).max() < 1e-10

    seen = (
        Rotation.from_euler("xyz", [0.3, 0.2, 0.1])
        * (client * Rotation.from_euler("xyz", [0.5, 0, 1])).inv()
    )
    apart = q[:, :3] + chaser.apply([0.2, 0, 2]) - q[:, 7:10] - client.apply([0, 0.1, -2.5])
    assert_allclose(pose[:, :3], seen.apply(apart) + np.array([1, 2, 3]), atol=1e-12)
    shown = Rotation.from_quat(pose[:, 3:])
    assert (shown * (seen * chaser).inv()).magnitude().max() < 1e-12

    spin = (shown[2:] * shown[:-2].inv()).as_rotvec()
    assert_allclose(
        np.hstack([pose[2:, :3] - pose[:-2, :3], spin]) / 2e-3, velocity[1:-1], atol=2e-5
    )
    assert_allclose((velocity[2:] - velocity[:-2]) / 2e-3, result["rate"][1:-1], atol=1e-4)


def test_a_worksite_moves_the_frame_and_leaves_the_motion():
    arm = "type: urdf, file: robots/ground_arm.urdf, home: [0, -1.4, 1.9, 0, -0.9, 0]"
    plain = move(f"{{{arm}}}", duration="0.2 s")
    site = 'worksite: {pose: "concat([1, 2, 3], rpy(1, 0.5, 2))"}'
    placed = move(f"{{{arm}, base_pose: [5, 5, 5], {site}}}", duration="0.2 s")
    assert np.ptp(plain["q"], axis=0).max() > 0.05
    assert_allclose(placed["q"], plain["q"], atol=1e-12)
    attitude = Rotation.from_euler("xyz", [1, 0.5, 2]).as_quat()
    assert placed["pose"][0] == approx([1, 2, 3, *attitude], abs=1e-12)


def test_what_the_diagram_adds_can_change_without_a_rebuild():
    def equations(x):
        text = f"""
        models:
          it:
            type: urdf
            file: robot.urdf
            base_pose: [{x}, 0, 0]
            home: {x}
            worksite: {{pose: [0, {x}, 0]}}
            tool: {{tip: [0, 0, {x}], mass: {x}, inertia: {x}}}
            links: {{wheel: {{mass: {x}}}}}
            rotor_inertia: {x}
            flexible: {{stiffness: {x}, damping: {x}}}
            mount: {{stiffness: {x}, rotary_stiffness: {x}}}
        blocks: {{it: {{type: robot, model: it}}}}
        log: [it.pose]
        """
        return Program(load(diagram(text))).tick.serialize()

    robot(link("base"), link("wheel"), joint("j", "base", "wheel"))
    assert equations(1) == equations(2.5)
