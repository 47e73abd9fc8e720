"""The robot is a plain socket, and its documents are written out here."""

import math
import random
from xml.dom import minidom
from xml.etree import ElementTree

import numpy as np
import pytest
from cells import (
    HOME,
    JOINT_AXES,
    JOINTS,
    cell_file,
    correction,
    document,
    mutations,
    robot_and_run,
)
from helpers import cli, diagram, refusal, write
from scipy.spatial.transform import Rotation

from hybridsim.blocks.fields import BlockError, File
from hybridsim.blocks.files.rsi_config import read_rsi_config
from hybridsim.blocks.hosts.packets import PacketError
from hybridsim.runner.devices.rsi_documents import read_document, read_values

ALONG_X = 'inputs: {pose: "[1 + 0.1 * t, -0.2, 0.8, 0, 0, 0, 1]"}'  # 0.4 mm in each cycle


def test_an_answer_has_the_type_the_correction_and_the_same_ipoc():
    with robot_and_run(f"mode: absolute, {ALONG_X}", log="[robot.pose, robot.q]") as (robot, run):
        robot.exchange(document(2**32 - 1), repeat=True)
        answer = robot.exchange(document(2**32, (1000.1, -200, 800, 2, 0, 0)))
        robot.answers(2**32 + 1)
    assert answer == (
        b'<Sen Type="ImFree"><RKorr X="0.400000" Y="0.000000" Z="0.000000" A="0.000000" '
        b'B="0.000000" C="0.000000"/><IPOC>4294967296</IPOC></Sen>'
    )
    result, half = run.result(), math.radians(1)
    assert result.status == "passed" and not result.warnings
    expected = [1.0001, -0.2, 0.8, 0, 0, math.sin(half), math.cos(half)]
    assert result["robot_pose"][1] == pytest.approx(expected)
    assert result["robot_q"][0] == pytest.approx(np.radians(JOINTS))


@pytest.mark.parametrize("mode", ["absolute", "relative"])
def test_corrections_turn_the_tool_about_the_base_also_where_b_is_a_right_angle(mode):
    start = Rotation.from_euler("ZYX", [20, 90, -130], degrees=True)
    turn = Rotation.from_rotvec([0.03, -0.02, 0.04])
    first, last = start.as_quat(), (turn * start).as_quat()
    blend = f"{first.tolist()} + {(last - first).tolist()} * t / 0.04"
    inputs = f'inputs: {{pose: "concat([1, -0.2, 0.8 - 0.1 * t], {blend})"}}'
    with robot_and_run(f"mode: {mode}, {inputs}") as (robot, _):
        sent = np.array([correction(a) for a in robot.answers(frame=(*HOME[:3], 20, 90, -130))])
    reached = start
    for step in sent if mode == "relative" else sent[-1:]:
        reached = Rotation.from_euler("ZYX", step[3:], degrees=True) * reached
    assert (reached * (turn * start).inv()).magnitude() < 1e-7
    assert (sent.sum(0) if mode == "relative" else sent[-1])[:3] == pytest.approx([0, 0, -4])


def test_added_angles_pass_half_a_turn_without_a_jump():
    inputs = 'inputs: {pose: "concat([1, -0.2, 0.8], rpy(0.5, 0.2, 179 deg + t * 50 * pi / 180))"}'
    frame = (*HOME[:3], 179, math.degrees(0.2), math.degrees(0.5))
    with robot_and_run(f"mode: absolute, angles: add, {inputs}") as (robot, _):
        assert correction(robot.answers(frame=frame)[-1]) == pytest.approx([0, 0, 0, 2, 0, 0])


@pytest.mark.parametrize(("mode", "holdon"), [("absolute", 1), ("relative", 0)])
def test_joint_corrections_and_all_other_tags_come_from_the_cells_file(mode, holdon):
    others = """<ELEMENT TAG="DEF_EStr" TYPE="STRING"/><ELEMENT TAG="DEF_Tech.T2" TYPE="DOUBLE"/>
        <ELEMENT TAG="DiO" TYPE="LONG"/><ELEMENT TAG="Cell.Halt" TYPE="BOOL"/>"""
    cell_file("AK", JOINT_AXES, holdon, others)
    q = f"({list(JOINTS)} + [0, 0, 0, 0, 0, 50] * t) * pi / 180"
    settings = f"mode: {mode}, config: cell.xml, stop_tag: Cell.Halt, constants: {{DiO: 5}}"
    with robot_and_run(f'{settings}, inputs: {{q: "{q}"}}') as (robot, _):
        answers = robot.answers()
    last_joint = [correction(answer, "AK")[5] for answer in answers]
    moved = last_joint if mode == "absolute" else np.cumsum(last_joint)
    assert moved == pytest.approx([0.2 * min(cycle, 10) for cycle in range(len(answers))])
    roots = [ElementTree.fromstring(answer) for answer in answers]
    assert [child.tag for child in roots[0]] == ["AK", "EStr", "Tech", "DiO", "Cell", "IPOC"]
    assert (roots[0].get("Type"), roots[0].find("DiO").text) == ("Lab & co", "5")
    assert list(roots[0].find("Tech").attrib)[-2:] == ["T29", "T210"]
    assert "".join(root.find("Cell").get("Halt") for root in roots).startswith("0" * 16 + "1")


@pytest.mark.parametrize(
    ("mode", "ramp", "expected"),
    [
        ("absolute", 0, [0, 0.4, 0.8, 1.2] + [1.2] * 5),
        ("relative", 0, [0, 0.4, 0.4, 0.4] + [0] * 5),
        ("absolute", 0.016, [0, 0.4, 0.8, 1.2, 1.5, 1.7, 1.8] + [1.8] * 5),
        ("relative", 0.016, [0, 0.4, 0.4, 0.4, 0.3, 0.2, 0.1] + [0] * 5),
    ],
)
def test_a_guard_holds_the_robot_short_of_the_command_that_tripped_it(mode, ramp, expected):
    guard = "safety: {type: guard, workspace: {upper: 1.0015}, inputs: {pose: 1 + 0.1 * t}}"
    with robot_and_run(f"mode: {mode}, ramp: {ramp}, {ALONG_X}", guard) as (robot, run):
        assert [correction(answer)[0] for answer in robot.answers()] == pytest.approx(expected)
    assert "workspace" in run.result().reason


@pytest.mark.parametrize(("mode", "holdon"), [("absolute", 1), ("relative", 0), ("relative", 1)])
def test_lost_documents_and_late_answers_leave_no_drift_no_jump_and_no_motion(mode, holdon):
    cell_file(holdon=holdon)
    chance, x, value, late, path = random.Random(4), 0.0, 0.0, 0, []
    inputs = ALONG_X.replace("* t", "* min(t, 0.4)")
    with robot_and_run(f"mode: {mode}, config: cell.xml, {inputs}", duration="0.6 s") as both:
        robot, run = both
        for cycle in range(1000):
            faulty = 3 < cycle < 110
            fault = chance.choice(["lost", "late", *[None] * 5]) if faulty else None
            if fault != "lost":
                data = document(4 * cycle, (1000 + x, *HOME[1:]), late=late)
                if (answer := robot.exchange(data, repeat=not cycle)) is None:
                    break
            late += bool(fault)
            value = value * holdon if fault else correction(answer)[0]
            x = x + value if mode == "relative" else value
            path.append(x)
    assert run.result().status == "passed" and run.result().hosts["robot"]["late"] > 15
    assert path[-5:] == pytest.approx([40] * 5, abs=1e-5)
    assert np.abs(np.diff(path)).max() <= 2 * 0.4 + 0.04 + 1e-6
    assert any("keeps moving" in text for text in run.result().warnings) == (
        (mode, holdon) == ("relative", 1)
    )


def test_a_relative_stop_goes_on_until_the_robot_has_taken_it():
    cell_file(holdon=1)
    with robot_and_run(f"mode: relative, config: cell.xml, {ALONG_X}") as (robot, run):
        for cycle in range(11):
            robot.exchange(document(4 * cycle), repeat=not cycle)
        for late in range(20):
            assert correction(robot.exchange(document(44 + 4 * late, late=late))) == [0] * 6
        assert len(robot.answers(124, late=20)) == 5
    assert not [text for text in run.result().warnings if "confirmed" in text]


@pytest.mark.parametrize(
    ("pose", "cause", "held"),
    [
        ("[1.1, -0.2, 0.8, 0, 0, 0, 1]", "must begin where the robot stands", 0),
        ("[1 + 0.1 * t + (t > 0.01) / 50, -0.2, 0.8, 0, 0, 0, 1]", "beyond `max_speed`", 0.8),
        ("concat([1, -0.2, 0.8], rpy(0, 0, t > 0.01))", "beyond `max_angular_speed`", 0),
        ("[1 + 0.1 * t, -0.2, 0.8, 0, 0, 0, t < 0.01]", "no unit quaternion", 0.8),
        ("[1 + 0.1 * t, -0.2, 0.8 + 1e-9 * sqrt(0.01 - t), 0, 0, 0, 1]", "not a number", 0.8),
        ("[1 + 1.5 * t, -0.2, 0.8, 0, 0, 0, 1]", "may clip the corrections", 54),
    ],
)
def test_an_unfit_command_is_not_sent_and_the_robot_is_held(pose, cause, held):
    with robot_and_run(f'mode: absolute, inputs: {{pose: "{pose}"}}', duration=1) as (robot, run):
        sent = np.array([correction(answer) for answer in robot.answers()])
    assert run.result().status == "aborted" and cause in run.result().reason
    assert np.abs(sent).max() == sent[-1, 0] == held


def test_a_robot_that_is_corrected_already_gets_no_answer():
    with robot_and_run(f"mode: absolute, {ALONG_X}") as (robot, run):
        assert robot.answers(programmed=(970, *HOME[1:])) == []
    assert "0.03 m" in run.result().reason and "Start RSI anew" in run.result().reason


def test_a_cycle_that_is_not_the_period_is_pointed_out():
    with robot_and_run(f"mode: absolute, {ALONG_X}") as (robot, run):
        ipoc = 0
        while robot.exchange(document(ipoc := ipoc + 12), repeat=ipoc == 12):
            pass
    assert "IPOC rose by 12 ms" in run.result().warnings[0]


def test_bad_documents_are_counted_and_never_used():
    far = document(8, (1010, *HOME[1:]))
    entity = b'<!DOCTYPE Rob [<!ENTITY x "1010">]>' + far.replace(b"1010", b"&x;")
    bad = {
        "malformed": [
            *(b"", far[:-9], entity, entity.decode().encode("utf-16"), far.replace(b"Rob", b"Sen")),
            *(far.replace(b'X="1010" ', b""), far.replace(b"1010", b"1_010"), far + far),
            *(far.replace(b">8<", b">8.0<"), far.replace(b"AIPos", b"Other")),
            far.replace(b"<AIPos", b"<RIst/><AIPos"),
        ],
        "wrong_size": [far.replace(b"<Delay", b" " * 20000 + b"<Delay")],
        "not_finite": [far.replace(b"1010", b"nan"), far.replace(b"1010", b"1e999")],
        "out_of_range": [far.replace(b"1010", b"1e7")],
        "out_of_order": [far.replace(b">8<", b">0<")],
    }
    with robot_and_run(f"mode: absolute, {ALONG_X}", log="[robot.pose]") as (robot, run):
        robot.exchange(document(4), repeat=True)
        for documents in bad.values():
            for data in documents:
                robot.send(data)
        robot.answers(8)
    assert set(run.result()["robot_pose"][:, 0]) == {1}
    assert {kind: len(data) for kind, data in bad.items()}.items() <= run.result().hosts[
        "robot"
    ].items()


def test_a_damaged_document_is_refused_or_read_as_another_parser_reads_it():
    read = 0
    for data in mutations(document(4), random.Random(1), 4000):
        try:
            root, ipoc = read_document(data, "Rob")
            values = read_values(root, "RIst", "XYZABC")
        except PacketError:
            continue
        other = minidom.parseString(data.rstrip(b"\0").decode("latin-1").lstrip())
        frame = other.getElementsByTagName("RIst")[0]
        assert values == [float(frame.getAttribute(axis)) for axis in "XYZABC"]
        assert ipoc >= 0 and np.abs(values).max() <= 1e6
        read += 1
    assert 100 < read < 2000


def test_a_damaged_cell_file_is_read_or_refused_with_its_place():
    with open(cell_file(), "rb") as file:
        original, places = file.read(), []
    for data in mutations(original, random.Random(2), 1500):
        try:
            assert 0 < read_rsi_config(File("cell.xml", data)).port < 65536
        except BlockError as error:
            places.append(error.at)
    assert len(places) > 700 and all(places)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('HOLDON="1"', 'HOLDON="0"', "cell.xml:4:1: after one late answer"),
        ('"3" HOLDON="1"', '"3" HOLDON="0"', "must have the same `HOLDON`"),
        ("RKorr.C", "RKorr.D", "does not have all of X, Y, Z, A, B, C"),
        ("RKorr.C", "RKorr.B", "listed twice"),
        ("RKorr.C", "R{0}", "cannot be a tag"),
        ("DEF_RIst", "DEF_RSol", "no `DEF_RIst`"),
        ("FALSE", "TRUE", "takes no corrections"),
        ("<PORT>1", "<PORT>x", "from 1 to 65535"),
        ("<ROOT>", '<!DOCTYPE R [<!ENTITY a "b">]><ROOT>', "entity"),
    ],
)
def test_an_unsafe_or_wrong_cell_file_is_refused_by_check(old, new, message):
    with open(cell_file()) as file:
        write("cell.xml", file.read().replace(old, new))
    block = f"type: kuka_rsi, period: 10 ms, mode: absolute, config: cell.xml, {ALONG_X}"
    outcome = cli("check", diagram(f"blocks: {{robot: {{{block}}}}}"))
    assert outcome.code == 2 and message in outcome.err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (f"period: 10 ms, {ALONG_X}", "needs `mode`"),
        (f"mode: absolute, {ALONG_X}", "the robot's cycle"),
        ("mode: absolute, period: 10 ms", "either `pose` or `q`"),
        (f"mode: absolute, period: 10 ms, stop_tag: Stop, {ALONG_X}", "no free tag"),
        (f"mode: absolute, period: 10 ms, {ALONG_X}", "--allow-host"),
    ],
)
def test_a_bad_declaration_is_refused(settings, message):
    assert message in refusal(f"blocks: {{robot: {{type: kuka_rsi, {settings}}}}}")


@pytest.mark.parametrize(("clip", "lag", "warned"), [(5, 0, True), (99, 50, False)])
def test_a_robot_that_clips_within_max_error_is_warned_of_but_not_one_that_lags(clip, lag, warned):
    inputs = 'inputs: {pose: "[1 + 0.04 * t, -0.2, 0.8, 0, 0, 0, 1]"}'
    with robot_and_run(f"mode: absolute, {inputs}", duration="0.6 s") as (robot, run):
        sent = [0.0] * (lag + 1)
        while True:
            frame = (HOME[0] + min(sent[-1 - lag], clip), *HOME[1:])
            if not (answer := robot.exchange(document(4 * len(sent), frame), len(sent) == lag + 1)):
                break
            sent.append(correction(answer)[0])
    assert run.result().status == "passed"
    assert ["moved only 0.005 m" in text for text in run.result().warnings] == [True] * warned
