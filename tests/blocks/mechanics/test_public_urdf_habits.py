"""What exporters and people write into URDF files, and ROS takes."""

import re
import shlex
import subprocess
import sys

import pytest
from helpers import cli, write
from pytest import approx
from robots import bare, joint, link, robot

from hybridsim.runner import inspect

ARM = bare("base"), link("arm", 2, (0.1, 0.1, 0.1)), bare("tip")
TIP = joint("f", "arm", "tip", '<origin xyz="1 0 0"/>', "fixed")


def test_a_moment_that_is_rounded_below_zero_is_zero():
    speck = link("tip", 0.5, (-3e-20, 0, 0))
    path = robot(*ARM[:2], speck, joint("j", "base", "arm"), joint("f", "arm", "tip", "", "fixed"))
    assert inspect(path).mass_matrix.item() == approx(0.1)


@pytest.mark.parametrize("quaternion", ["0 0 0.6 0.8", "0 0 -0.6 -0.8", "0 0 3 4"])
def test_an_origin_may_have_a_quaternion(quaternion):
    path = robot(*ARM, joint("j", "base", "arm", f'<origin quat_xyzw="{quaternion}"/>'), TIP)
    assert inspect(path).tip_position == approx([0.28, 0.96, 0])


@pytest.mark.parametrize(
    "extra",
    [
        '<gazebo><plugin name="p" config="$(find gone)/a.yaml"/><xacro:noise/></gazebo>',
        '<material name="m"><color rgba="${grey}"/></material>',
        "<!------ arm ------>",
        "<!-- R&D -- <link name='old'/> --->",
        '<material name="R&D &amp; &nbsp; &#38;"/><gazebo>a && b</gazebo>',
        "<gazebo><![CDATA[ <!-- & ]]></gazebo>",
        '<?xml version="1.0"?>',
    ],
)
def test_what_does_not_bear_on_the_robot_is_passed_over(extra):
    result = inspect(robot(extra, *ARM, joint("j", "base", "arm"), TIP, "<!-- end -->"))
    assert (result.tip_position.tolist(), result.warnings) == ([1, 0, 0], [])


@pytest.mark.parametrize(("second", "warns"), [("0 0 2", False), ("0 0 5", True)])
def test_the_first_of_two_origins_counts(second, warns):
    origins = f'<origin xyz="0 0 2"/><!--\n--><origin xyz="{second}"/>'
    result = inspect(robot(*ARM, joint("j", "base", "arm", origins), TIP))
    assert result.tip_position == approx([1, 0, 2])
    words = "joint `j`: the <origin> on line 6 is skipped, because the one on line 5 comes first"
    assert result.warnings == ([f"robot.urdf: {words}"] if warns else [])


def test_the_advice_for_a_xacro_file_works_without_ros():
    space = 'xmlns:xacro="http://wiki.ros.org/xacro"'
    parts = bare("base") + link("arm", 2, ("${2 * 0.05}", 0.1, 0.1)) + joint("j", "base", "arm")
    write("my arm/package.xml", "<package><name>arm_support</name></package>")
    write("my arm/urdf/parts.xacro", f"<robot {space}>{parts}</robot>")
    include = '<xacro:include filename="$(find arm_support)/urdf/parts.xacro"/>'
    path = write("my arm/urdf/arm.xacro", f'<robot name="arm" {space}>{include}</robot>')
    advice = re.search(r"`xacrodoc ([^`]*)`", cli("inspect", path).err)[1]
    program = [sys.executable, "-c", "import xacrodoc.cli; xacrodoc.cli.main()"]
    subprocess.run([*program, *shlex.split(advice)], check=True)
    assert inspect("expanded.urdf").mass_matrix.item() == approx(0.1)
