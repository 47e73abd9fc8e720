"""MATLAB files, TDMS files and ROS 2 bags, as their own libraries write them."""

import shutil
import sqlite3
import struct
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import cli, diagram, write
from recording_files import EPOCH, Ros, damaged, read, read_bytes, write_mat, write_tdms
from rosbags import rosbag1
from scipy.spatial.transform import Rotation

import hybridsim.runner as hs
from hybridsim.blocks import BlockError

T = np.arange(40) * 0.01
F = 3 + np.sin(20 * T)
SIX = F[:, None] * np.arange(1, 7)
WAVEFORM = {"wf_increment": 0.01, "wf_start_offset": 0.0, "unit_string": "kN"}
close = np.testing.assert_allclose


def wrenches(name="bag", **options):
    ros, late = Ros(), np.random.default_rng(1).uniform(0, 0.004, len(T))
    rows = zip(T, late, SIX, strict=True)
    return ros.write(name, [("/ft", t + by, ros.wrench(t, six)) for t, by, six in rows], **options)


@pytest.mark.parametrize("version", ["4", "6", "7", "7.3"])
def test_matlab_arrays_of_every_version(version):
    name = write_mat("a.mat", {"time_ms": 1e3 * T, "force_kN": F, "six": SIX, "n": 3.0}, version)
    force = read(name, "force")
    close([force.time, force.values], [T, 1e3 * F])
    assert force.unit == "N"
    close(read(name, "six").values, SIX)
    close(read(name, "six[4]").values, SIX[:, 4])


@pytest.mark.parametrize("version", ["6", "7.3"])
def test_each_matlab_struct_has_its_own_time(version):
    signals = np.array(
        [(F, "force", "kN"), (SIX, "wrench", "")],
        [("values", "O"), ("label", "O"), ("unit", "O")],
    )
    variables = {
        "scope": {"time": 1.7e9 + T + 0.25, "signals": signals},
        "robot": {"t": 1.7e9 + T[::2], "x": F[::2], "note": "first try", "z": 1j * F},
        "spare": {"t": T, "x": F},
    }
    name = write_mat("a.mat", variables, version)
    force, x = read(name, "force"), read(name, "robot.x")
    close([force.time, force.values], [T + 0.25, 1e3 * F], atol=1e-6)
    close([x.time, x.values], [T[::2], F[::2]], atol=1e-6)
    close(read(name, "wrench").values, SIX)
    with pytest.raises(BlockError, match="could be `robot/x` or `spare/x`"):
        read(name, "x")
    for unreadable in ("note", "z"):
        with pytest.raises(BlockError, match="no column"):
            read(name, unreadable)


def test_a_matrix_may_hold_its_own_time():
    name = write_mat("a.mat", {"data": np.array([1e3 * T, F])})
    force = read(name, "data[1]", time="data[0] [ms]")
    close([force.time, force.values], [T, F])


def test_tdms_waveforms_keep_their_units_scales_and_starts():
    start = np.datetime64("2025-03-01T14:02:07.125")
    scale = {
        "NI_Number_Of_Scales": 1,
        "NI_Scale[0]_Scale_Type": "Linear",
        "NI_Scale[0]_Linear_Slope": 0.5,
        "NI_Scale[0]_Linear_Y_Intercept": 1.0,
    }
    later = {"wf_increment": 0.02, "wf_start_time": start + 250, "unit_string": "mm"}
    channels = {
        "daq/force": (F, WAVEFORM | {"wf_start_time": start}),
        "daq/way": (np.arange(20, dtype="i2"), later | scale),
        "log/when": (start + np.arange(100, 500, 10), {}),
        "log/level": (F, {"wf_increment": 1.0}),
    }
    name = write_tdms("a.tdms", channels, segments=2)
    force, way, level = (read(name, column) for column in ("force", "daq/way", "level"))
    close([force.time, force.values], [T, 1e3 * F], atol=2e-6)
    close([way.time, way.values], [T[::2] + 0.25, 1e-3 + 5e-4 * np.arange(20)], atol=2e-6)
    close(level.time, T + 0.1, atol=2e-6)
    assert (force.unit, way.unit) == ("N", "m")


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ({"wf_increment": 1.0}, "no column is named as the time"),
        (WAVEFORM | {"wf_xunit_string": "Hz"}, "not of time"),
        (WAVEFORM | {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Odd"}, "as meant"),
    ],
)
def test_a_tdms_channel_is_not_guessed_at(properties, message):
    with pytest.raises((BlockError, hs.InputError), match=message):
        read(write_tdms("a.tdms", {"daq/force": (F, properties)}), "force")


def test_a_tdms_file_that_is_cut_short_says_so():
    data = Path(write_tdms("a.tdms", {"daq/force": (F, WAVEFORM)}, 4)).read_bytes()
    force = read_bytes("a.tdms", data[:-9], "force")
    close(force.values, 1e3 * F[:30])
    assert "cut short" in str(force.warnings[0])


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("mcap", None),
        ("mcap", "storage"),
        ("sqlite3", None),
        ("sqlite3", "file"),
        ("sqlite3", "message"),
    ],
)
def test_a_bag_as_a_folder_or_a_file(storage, compression):
    wrenches(storage=storage, compression=compression)
    for name in ("bag", *Path("bag").glob("bag*")):
        wrench = read(name, "/ft")
        close(wrench.time, T, atol=1e-12)  # the stamps, and not the arrivals
        close(wrench.values, SIX)
        assert wrench.unit == "N, N·m"
    torque = read("bag", "/ft.wrench.torque.y", time="received")
    close(torque.values, SIX[:, 4])
    assert torque.unit == "N·m" and 1e-3 < np.abs(torque.time - T).max() < 4e-3


def test_joints_and_frames_go_by_their_names_and_own_types_by_their_definition():
    ros, messages, none = Ros(Gauge="float32 level\nfloat64[2] pair\nstring note"), [], np.empty(0)
    for i, (t, f) in enumerate(zip(T, F, strict=True)):
        order = slice(None, None, -1 if i % 2 else 1)
        joints = ros.header(t), ["hip", "knee"][order], np.array([f, -f])[order].copy(), none, none
        move = ros.new("Transform", ros.new("Vector3", f, 0, 0), ros.new("Quaternion", 0, 0, 0, 1))
        frame = ros.new("TransformStamped", ros.header(t), "ab"[i % 2], move)
        messages += [
            ("/joints", t, ros.new("sensor_msgs/JointState", *joints)),
            ("/tf", t, ros.new("tf2_msgs/TFMessage", [frame])),
            ("/gauge", t + 0.5, ros.new("lab/Gauge", i, np.array([f, 2 * f]), "")),
            ("/speed", t, ros.new("std_msgs/Float64", f)),
            ("/ft", t, ros.wrench(t, SIX[i], epoch=EPOCH - 3600 * 10**9)),
        ]
    name = ros.write("bag", messages)
    close(read(name, "/joints/position").values, np.transpose([F, -F]))
    close(read(name, "knee").values, -F)
    close(read(name, "/tf/base/b").values[:, [0, 6]], np.transpose([F, F**0])[1::2])
    close([read(name, "pair[1]").time, read(name, "pair[1]").values], [T + 0.5, 2 * F])
    close(read(name, "speed").values, F)
    other_clock = read(name, "/ft")
    close(other_clock.time, T, atol=1e-12)
    assert "3600 s from the recorder's clock" in str(other_clock.warnings[0])


def test_a_bag_without_definitions_has_the_standard_types():
    wrenches(storage="sqlite3")
    with sqlite3.connect("bag/bag.db3") as database:
        database.execute("UPDATE schema SET schema_version = 3")
    database.close()
    close(read("bag", "/ft").values, SIX)


def test_a_split_bag_is_joined_and_must_be_whole():
    ros = Ros()
    for name, part in (("bag", slice(20)), ("rest", slice(20, None))):
        ros.write(
            name,
            [("/ft", t, ros.wrench(t, six)) for t, six in zip(T[part], SIX[part], strict=True)],
        )
    metadata = Path("bag/metadata.yaml")
    text = metadata.read_text().replace("- bag.mcap", "- bag.mcap\n  - rest.mcap")
    metadata.write_text(text.replace("message_count: 20", "message_count: 40"))
    with pytest.raises(hs.InputError, match=r"`rest\.mcap` is missing"):
        read("bag", "/ft")
    shutil.copy("rest/rest.mcap", "bag")
    close(read("bag", "/ft").values, SIX)


def test_a_type_whose_name_is_no_name_is_refused():
    wrenches(storage="sqlite3")
    with sqlite3.connect("bag/bag.db3") as database:
        database.execute("UPDATE topics SET type = 'a/msg/B c', type_description_hash = ''")
        database.execute("UPDATE message_definitions SET topic_type = 'a/msg/B c'")
    database.close()
    with pytest.raises(hs.InputError, match="damaged"):
        read("bag", "/ft")


def sample(kind):
    """A file's name, and its column of F."""
    if kind == "tdms":
        return write_tdms("a.tdms", {"daq/force": (F, WAVEFORM | {"unit_string": "N"})}, 2), "force"
    if kind in ("mcap", "sqlite3"):
        return str(next(Path(wrenches(storage=kind)).glob("bag.*"))), "/ft/wrench/force/x"
    return write_mat("a.mat", {"test": {"t": T, "force": F, "note": "text"}}, kind), "force"


@pytest.mark.parametrize("kind", ["7", "tdms", "folder"])
def test_a_diagram_plays_it_and_the_log_alone_replays(kind):
    name, column = (wrenches(), "/ft/wrench/force/x") if kind == "folder" else sample(kind)
    text = f"blocks: {{f: {{type: recording, file: {name}, column: {column}}}}}\nlog: [f]"
    close(hs.run(diagram(text, duration="0.39 s"), out="log.h5")["f"], F)
    shutil.rmtree(name) if kind == "folder" else Path(name).unlink()
    assert cli("replay", "log.h5").code == 0


def test_a_link_in_a_bag_does_not_bring_an_outside_file_into_the_log():
    wrenches()
    write("secret", "not for the log")
    Path("home").mkdir()
    shutil.move("bag", "home")
    Path("home/bag/more.db3").symlink_to(Path("secret").resolve())
    text = "blocks: {f: {type: recording, file: bag, column: /ft}}\nlog: [f]"
    hs.run(diagram(text, "home/diagram.yaml"), out="log.h5")
    assert b"not for the log" not in Path("log.h5").read_bytes()


@pytest.mark.parametrize(
    ("kind", "module", "extra"), [("tdms", "nptdms", "tdms"), ("mcap", "rosbags.rosbag2", "ros")]
)
def test_a_missing_library_names_its_extra(kind, module, extra, monkeypatch):
    name, _ = sample(kind)
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, "hybridsim.blocks.files.tables._bag_files", raising=False)
    assert f'pip install "hybridsim[{extra}]"' in cli("identify", name).err


@pytest.mark.parametrize("kind", ["6", "7", "7.3", "tdms", "mcap", "sqlite3"])
def test_damage_is_refused_or_reported_unless_it_only_changes_a_stored_number(kind):
    """Only a compressed MATLAB file has a checksum, which shows a changed number."""
    name, column = sample(kind)
    refused = 0
    for data in damaged(Path(name).read_bytes(), np.random.default_rng(18), 40):
        try:
            channel = read_bytes(name, data, column)
        except BlockError:
            refused += 1
            continue
        assert len(channel.values) == len(F) or channel.warnings
        assert (channel.values != F[: len(channel.values)]).sum() <= (0 if kind == "7" else 2)
    assert refused >= 5


@pytest.mark.parametrize("header", ["X,Y,Z,A,B,C", "X [mm],Y,Z [mm],A [deg],B,C [deg]"])
def test_a_kuka_frame_is_a_pose(header):
    angles = np.transpose([(170 + 100 * T + 180) % 360 - 180, 10 * F, -40 * T])
    rows = np.column_stack([T, 100 * SIX[:, :3], angles])
    np.savetxt("cell.csv", rows, delimiter=",", header="time," + header, comments="")
    pose = read("cell.csv", "kuka(X, Y, Z, A, B, C)")
    close(pose.values[:, :3], 0.1 * SIX[:, :3])
    expected = Rotation.from_euler("ZYX", angles, degrees=True).as_matrix()
    close(Rotation.from_quat(pose.values[:, 3:]).as_matrix(), expected, atol=1e-12)
    assert np.abs(np.diff(pose.values[:, 3:], axis=0)).max() < 0.05
    position = read("cell.csv", "kuka(X, Y, Z, A, B, C)[:3]")
    assert position.unit == "m" and position.values.shape == (len(T), 3)
    turns = read("cell.csv", "rotation_vector(kuka(X, Y, Z, A, B, C))").values
    close(Rotation.from_rotvec(turns).as_matrix(), expected, atol=1e-12)
    with pytest.raises(BlockError, match="has 3 elements"):
        read("cell.csv", "kuka(X, Y, Z)")


def with_object(version, variables):
    """A MATLAB file that also holds the timeseries `ts`, marked as MATLAB marks its objects."""
    name = write_mat("a.mat", variables, version)
    ids = np.array([0xDD000000, 2, 1, 1, 1, 1], "<u4")
    if version == "7.3":
        with h5py.File(name, "a") as file:
            file["ts"] = ids[None]
            file["ts"].attrs.update(MATLAB_class=b"timeseries", MATLAB_object_decode=3)
        return name

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def array(of_class, *parts):
        return element(14, element(6, struct.pack("<II", of_class, 0)) + b"".join(parts))

    sizes = element(5, struct.pack("<ii", 6, 1))
    inner = array(13, sizes, element(1, b""), element(6, ids.tobytes()))
    texts = [element(1, text) for text in (b"ts", b"MCOS", b"timeseries")]
    Path(name).write_bytes(Path(name).read_bytes() + array(17, *texts, inner))
    return name


@pytest.mark.parametrize("version", ["6", "7.3"])
def test_a_matlab_object_is_refused_with_the_way_to_save_its_arrays(version):
    with pytest.raises(hs.InputError, match="no array of numbers") as alone:
        read(with_object(version, {"n": 3.0}), "ts")
    name = with_object(version, {"time": T, "force": F})
    with pytest.raises(BlockError, match="`ts` is an object") as beside:
        read(name, "ts")
    assert all("s.force = ts.Data" in error.value.hint for error in (alone, beside))
    close(read(name, "force").values, F)


def test_a_bag_of_ros_1_is_refused_with_the_way_to_convert_it():
    with rosbag1.Writer("old.bag"):
        pass
    outcome = cli("identify", "old.bag")
    assert outcome.code == 2 and "bag of ROS 1" in outcome.err and "rosbags-convert" in outcome.err
