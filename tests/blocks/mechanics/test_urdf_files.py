"""What the URDF reader makes of awkward and broken files."""

from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, cli, refusal, simulate
from pytest import approx
from robots import bare, joint, link, robot

from hybridsim.runner import InputError, inspect


def pendulum(inside="", arm=None, kind="revolute"):
    return robot(bare("base"), arm or link("arm"), joint("j", "base", "arm", inside, kind))


def test_a_rotated_inertial_frame_counts():
    yawed = link("arm", 1, (1, 2, 2.5), '<origin rpy="0 0 1.5707963267948966"/>')
    assert inspect(pendulum('<axis xyz="1 0 0"/>', yawed)).mass_matrix.item() == approx(
        2, abs=1e-14
    )


def test_an_inertial_without_an_origin_counts():
    assert inspect(pendulum(arm=link("arm", 7, (3, 4, 5)))).mass_matrix.item() == 3


def test_a_pitch_of_a_right_angle_is_exact():
    result = inspect(pendulum('<origin rpy="0 -1.5707963267948966 0"/>'))
    assert result.tip_rotation.tolist() == [[0, 0, -1], [0, 1, 0], [1, 0, 0]]


@pytest.mark.parametrize("xyz", ["1  2 3", "1\t2 3", "1\n  2 3", " 1 2e0 +3. "])
def test_any_white_space_separates_numbers(xyz):
    assert inspect(pendulum(f'<origin xyz="{xyz}"/>')).tip_position == approx([1, 2, 3])


@pytest.mark.parametrize(
    "limit", ["", '<limit effort="1" velocity="1"/>', '<limit lower="0" upper="0" effort="0"/>']
)
def test_a_joint_without_limits_is_unlimited(limit):
    result = inspect(pendulum(limit), q=[100])
    assert (result.joint_details["j"]["upper"], result.warnings) == (np.inf, [])


@pytest.mark.parametrize(("axis", "unit"), [("", [1, 0, 0]), ('<axis xyz="0 0 2"/>', [0, 0, 1])])
def test_the_axis_is_x_by_default_and_is_normalised(axis, unit):
    assert inspect(pendulum(axis)).jacobian[3:, 0].tolist() == unit


def test_extensions_and_missing_meshes_do_not_matter():
    mesh = '<visual><geometry><mesh filename="$(find gone)/no.stl"/></geometry></visual></link>'
    path = robot(
        '<ros2_control name="c"><joint name="j"/><joint name="other"/></ros2_control>',
        '<transmission name="t"><joint name="j"/></transmission><!-- ${not} a macro -->',
        "<gazebo><plugin><parameters>$(find gone)/a.yaml</parameters></plugin></gazebo>",
        *(bare("base"), link("arm").replace("</link>", mesh), joint("j", "base", "arm")),
    )
    assert inspect(path).joints == ["j"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_saved_on_windows(encoding):
    text = Path(robot(bare("base"), link("bras_é", 4), joint("j", "base", "bras_é"))).read_text(
        "utf-8"
    )
    text = '\n<?xml version="1.0" encoding="UTF-8"?>\n' + text
    Path("saved.urdf").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert inspect("saved.urdf").links["bras_é"]["mass"] == 4


A, B, C, AB = bare("a"), link("b"), link("c"), joint("ab", "a", "b")


@pytest.mark.parametrize(
    ("elements", "line", "words"),
    [
        ([], 1, "<robot> has no <link>"),
        ([A, B], 3, "link `b`: it is a second root, beside `a` on line 2"),
        ([A, B, AB, joint("ba", "b", "a")], 5, "joint `ba`: it closes a cycle: b -> a -> b"),
        ([A, B, C, joint("bc", "b", "c"), joint("cb", "c", "b")], 6, "closes a cycle"),
        ([A, B, AB, joint("again", "a", "b")], 5, "already the child of `ab`, on line 4"),
        ([A, joint("aa", "a", "a")], 3, "closes a cycle: a -> a"),
        ([A, B, joint("j", "aa", "b")], 4, "joint `j`: its parent `aa` is no link"),
        ([A, B, '<joint name="j" type="fixed"><child link="b"/></joint>'], 4, "has no <parent>"),
        ([A, A], 3, "the link on line 2 has the same name"),
        ([A, "<link/>"], 3, "<link> has no `name`"),
        ([A, B, joint("j", "a", "b", kind="revolut")], 4, "Did you mean `revolute`"),
        ([A, B, joint("j", "a", "b", kind="floating")], 4, "`base: free`"),
        ([A, B, joint("j", "a", "b", '<axis xyz="0 0 0"/>')], 4, "<axis> must not be zero"),
        ([A, B, joint("j", "a", "b", '<origin xyz="1 2"/>')], 4, "must be 3 finite numbers"),
        ([A, B, joint("j", "a", "b", '<origin xyz="0,5 0 0"/>')], 4, "decimal point"),
        ([A, B, joint("j", "a", "b", '<origin xzy="1 0 0"/>')], 4, "not `xzy`"),
        ([A, B, joint("j", "a", "b", '<origin quat_xyzw="0 0 0 0"/>')], 4, "must not be zero"),
        ([A, B, joint("j", "a", "b", '<origin quat_xyzw="0 0 0 1" rpy="0 0 0"/>')], 4, "both"),
        ([A, link("b", 1, (1, 1, -1e-6)), AB], 3, "`izz` of <inertia> must not be negative"),
        ([A, '<link name="b"><xacro:box m="1"/></link>', AB], 3, "`xacro:box` is a xacro macro"),
        ([A, B, joint("j", "a", "b", '<limit lower="1" upper="-1"/>')], 4, "is above the upper"),
        ([A, B, joint("j", "a", "b", '<mimic joint="k"/>')], 4, "`k`, which is no moving joint"),
        ([A, B, joint("j", "a", "b", '<mimic joint="j"/>')], 4, "go round in a cycle"),
        ([A, link("b", -1), AB], 3, "link `b`: `value` of <mass> must not be negative"),
        ([A, link("b", "nan"), AB], 3, "must be a finite number, not `nan`"),
        ([A, link("b", 1e308), AB], 3, "`value` of <mass> is over the limit of 1e+30"),
        ([A, B, joint("j", "a", "b", '<origin xyz="-1e308 0 0"/>')], 4, "over the limit"),
        (
            [A, B, joint("j", "a", "b", '<mimic joint="k" multiplier="1e200"/>')],
            4,
            "over the limit",
        ),
        ([A, link("b", "${mass}"), AB], 3, "`xacrodoc robot.urdf -o expanded.urdf`"),
        ([A, '<xacro:include filename="b.xacro"/>'], 3, "`xacro:include` is a xacro macro"),
        ([A, '<link name="b">'], 4, "<link> from line 3 is still open"),
    ],
)
def test_a_broken_file_is_refused_at_its_line(elements, line, words):
    with pytest.raises(InputError) as caught:
        inspect(robot(*elements))
    assert str(caught.value).startswith(f"robot.urdf:{line}:")
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not well-formed XML"),
        ("<launch/>", "starts with <robot>, not <launch>"),
        ("<sdf/>", "an SDF file"),
        ("<sdf/>", "sdf2urdf"),
        ("<mujoco/>", "an MJCF file"),
        ('<!DOCTYPE r [<!ENTITY a "1">]><robot name="&a;"/>', "`a` is not expanded"),
        ('<!DOCTYPE r [<!ENTITY a SYSTEM "mine.txt">]><robot>&a;</robot>', "`a` is not expanded"),
    ],
)
def test_a_file_that_is_no_urdf(text, words):
    Path("robot.urdf").write_text(text)
    outcome = cli("inspect", "robot.urdf")
    assert outcome.code == 2 and words in outcome.err


def using(settings, block="{type: robot, model: arm}"):
    return f"models:\n  arm: {{type: urdf, file: robot.urdf, {settings}}}\nblocks:\n  it: {block}"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("tip: arn", "no link `arn` in the <robot> at robot.urdf:1"),
        ("links: {arn: {mass: 1}}", "Did you mean `arm`"),
        ("locked: {k: 0}", "no moving joint `k`"),
        ("locked: {j: 0}", "nothing in this robot can move"),
        ("home: [1, 2]", "The robot's joints are: j"),
        ("rotor_inertia: [1, 2]", "`rotor_inertia` must be one number, or 1"),
        ("flexible: {stiffness: 1}", "needs a `rotor_inertia` above 0"),
        ("base: free, mount: {stiffness: 1, rotary_stiffness: 1}", "not both"),
        ("rotor_inertia: 1, flexible: {stiffness: [1, 2]}", "must be a scalar"),
        ("mount: {stiffness: [1, 2], rotary_stiffness: 1}", "must be a vector of 3"),
        ("base: free", "mass matrix is singular"),
        ("gravity: -9.81", "`gravity` must be a vector of 3"),
        ("base_pose: [0, 0, 0, 0, 0, 1]", "rpy(roll, pitch, yaw)"),
        ("base_pose: [0, 0, 0, 0, 0, 0, 0]", "must have a length of 1"),
        ("tool: {inertia: [1, 2]}", "one number, three, or a 3x3 matrix"),
        ("tool: {inertia: [1, -2, 1]}", "no negative moment"),
        ("tool: {mass: 1 m}", "`mass` is in kg"),
    ],
)
def test_a_mistake_in_the_model_is_refused(settings, words):
    pendulum()
    message = refusal(using(settings))
    line = 4 if "singular" in words else 2
    assert message.startswith(f"diagram.yaml:{line}:") and words in message


def test_a_file_without_inertias_serves_kinematics_and_names_its_links_for_dynamics():
    text = ROOT / "diagrams/robots/ground_arm.urdf"
    Path("robot.urdf").write_text(text.read_text().replace("inertial>", "collision>"))
    settings = "home: [0, -1.4, 1.9, 0, -0.9, 0], rotor_inertia: 1, tool: {mass: 1}, worksite: {}"
    message = refusal(using(settings))
    assert message.startswith("robot.urdf:") and "`column`, `upper_arm`, `forearm`" in message
    follower = "{type: clik, model: arm, inputs: {pose: [0.1, 0, 0, 0, 0, 0, 1]}}\nlog: [it.error]"
    error = simulate(using(settings, follower))["it_error"]
    assert error[0] == approx([0.1, 0, 0, 0, 0, 0]) and np.abs(error[-1]).max() < 1e-12


def test_an_impossible_inertia_warns_until_the_diagram_replaces_it():
    pendulum(arm=link("arm", 1, (1, 1, 3)))
    (warning,) = simulate(using("")).warnings
    assert "link `arm` (line 3) is impossible" in warning
    assert not simulate(using("links: {arm: {inertia: 1}}")).warnings


def test_a_tool_that_points_back_into_the_arm_warns():
    hand = link("arm", origin='<origin xyz="0 0 -0.5"/>')
    pendulum('<origin xyz="0.2 0 -0.2"/><axis xyz="0 0 1"/>', hand)
    (warning,) = simulate(using("tool: {tip: [0, 0, 1]}")).warnings
    assert "points back into the arm from `arm`" in warning
    for tip in ("[0, 0, -2]", "[1, 0, 0.1]", "[0, 0, 0]"):
        assert not simulate(using(f"tool: {{tip: {tip}}}")).warnings


def test_too_many_joints_are_refused():
    chain = [bare(f"l{i}") + joint(f"j{i}", f"l{i - 1}", f"l{i}") for i in range(1, 102)]
    with pytest.raises(InputError, match="joint `j101`: it is over the limit of 100"):
        inspect(robot(bare("l0"), *chain))


def test_a_rounded_quaternion_starts_at_unit_length():
    robot(link("base"))
    block = "{type: robot, model: arm, initial: {q: [0, 0, 0, 0, 0, 0.71, 0.71]}}\nlog: [it.pose]"
    pose = simulate(using("base: free", block), duration=0)["it_pose"][0]
    assert pose[3:] == approx([0, 0, 0.5**0.5, 0.5**0.5], abs=1e-15)
