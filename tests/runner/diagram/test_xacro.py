"""A xacro file is expanded only with permission, and never by a replay."""

import inspect
import shutil
import sys
from pathlib import Path

import pytest
from helpers import cli, diagram, write

import hybridsim.runner as hs
from hybridsim.runner.pages.live.session import Session

SPACE = 'xmlns:xacro="http://www.ros.org/wiki/xacro"'
PARTS = f"""<robot {SPACE}><xacro:macro name="wheel" params="mass">
<link name="wheel"><inertial><mass value="${{mass}}"/>
<inertia ixx="${{mass / 8}}" iyy="${{mass / 8}}" izz="${{mass / 4}}" ixy="0" ixz="0" iyz="0"/>
</inertial></link></xacro:macro></robot>"""
JOINT = """<link name="base"/><joint name="axle" type="continuous">
<parent link="base"/><child link="wheel"/><axis xyz="0 0 1"/></joint>"""
SPIN = """
parameters: {push: 1}
models: {arm: {type: urdf, file: src/arm/arm.urdf.xacro}}
blocks: {rig: {type: robot, model: arm, inputs: {torque: push}}}
log: {angle: rig.q}
metrics: {turned: final(angle)}
requirements: {little: turned < 2}
"""


@pytest.fixture
def spin():
    """1 N·m on 0.5 kg·m² turns by 1 rad in 1 s."""
    write("src/parts/package.xml", "<package><name>parts</name></package>")
    write("src/parts/wheel.xacro", PARTS)
    write("src/arm/package.xml", "<package><name>arm</name></package>")
    write("src/arm/joint.xacro", f"<robot {SPACE}>{JOINT}</robot>")
    body = """<xacro:arg name="mass" default="2"/><xacro:include filename="joint.xacro"/>
    <xacro:include filename="$(find parts)/wheel.xacro"/><xacro:wheel mass="$(arg mass)"/>"""
    write("src/arm/arm.urdf.xacro", f'<robot name="arm" {SPACE}>{body}</robot>')
    write("many.yaml", "diagram: diagram.yaml\nruns: 2\nvary: {push: {uniform: [0.5, 1]}}")
    return diagram(SPIN)


def without_xacro(monkeypatch):
    monkeypatch.setitem(sys.modules, "xacrodoc", None)


def test_it_runs_and_its_log_replays_without_xacro(spin, monkeypatch):
    assert hs.run(spin, allow_host=True, out="log.h5").metrics["turned"] == pytest.approx(1)
    with pytest.raises(hs.InputError, match="--allow-host"):
        hs.run(spin)  # the build that was kept gives no permission
    write("src/parts/wheel.xacro", PARTS.replace("/ 4", "/ 8"))
    assert hs.run(spin, allow_host=True).metrics["turned"] == pytest.approx(2)
    hs.batch("many.yaml", allow_host=True, out="batch.h5", jobs=1)
    without_xacro(monkeypatch)
    assert 'pip install "hybridsim[xacro]"' in cli("check", spin, "--allow-host").err
    shutil.rmtree("src")
    assert cli("replay", "log.h5").code == cli("replay", "batch.h5", 1).code == 0


@pytest.mark.parametrize(
    "words",
    [
        "check diagram.yaml",
        "run diagram.yaml",
        "compare diagram.yaml diagram.yaml",
        "analyze diagram.yaml",
        "draw diagram.yaml",
        "export diagram.yaml --out c",
        "new copy --from diagram.yaml",
        "inspect src/arm/arm.urdf.xacro",
        "view diagram.yaml --no-browser",
        "batch many.yaml",
        "worst many.yaml",
        "tune diagram.yaml --over push 1 2",
        "fit diagram.yaml test.csv --over push 1 2",
    ],
)
def test_each_command_needs_permission_and_takes_it(words, spin, monkeypatch):
    write("test.csv", "t,angle\n0,0\n1,1")
    without_xacro(monkeypatch)
    refused = cli(*words.split())
    assert refused.code == 2 and "whose macros can run any code" in refused.err
    assert "hybridsim[xacro]" in cli(*words.split(), "--allow-host").err


def test_each_function_that_loads_a_diagram_takes_the_permission(spin, monkeypatch):
    without_xacro(monkeypatch)
    calls = {hs.Simulation: (), hs.linearize: ("push", "angle"), hs.evaluate: ({"push": [1]},)}
    for function, more in calls.items():
        with pytest.raises(hs.InputError, match="can run any code"):
            function(spin, *more)
        with pytest.raises(hs.InputError, match="from the extra `xacro`"):
            function(spin, *more, allow_host=True)
    for function in filter(inspect.isfunction, (getattr(hs, name) for name in hs.__all__)):
        takes = inspect.signature(function).parameters
        assert "allow_host" in takes or not {"diagram", "campaign"} & set(takes), function


def test_the_live_page_runs_it_with_other_values_and_follows_an_included_file(spin):
    session = Session(spin, {}, allow_host=True)

    def turned(push):
        live = session.diagrams["diagram"]
        return live.run({"push": push}, session.closing).metrics["turned"]

    assert turned(3) == pytest.approx(3)
    write("src/parts/wheel.xacro", "<robot")
    session.follow_files()
    assert "wheel.xacro" in session.error
    write("src/parts/wheel.xacro", PARTS.replace("/ 4", "/ 8.0"))
    session.follow_files()
    assert not session.error and turned(3) == pytest.approx(6)


def test_plain_urdf_under_that_name_needs_no_permission():
    assert hs.inspect(write("a.xacro", f'<robot {SPACE}><link name="a"/></robot>')).tip == "a"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<xacro:include filename="$(find gone)/a.xacro"/>', "ROS_PACKAGE_PATH"),
        ('<link name="$(arg which)"/>', "<xacro:arg"),
        ('<link name="${1 / 0}"/>', "division by zero"),
        ('<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>', "recursion"),
    ],
)
def test_a_fault_of_a_macro_is_bad_input(body, message):
    path = write("a.xacro", f"<robot {SPACE}>{body}</robot>")
    outcome = cli("inspect", Path(path), "--allow-host")
    assert outcome.code == 2 and message in outcome.err
