import json

import made_calibrations as made
import numpy as np
import pytest
from helpers import simulate
from made_recordings import save
from pytest import approx
from scipy.spatial.transform import Rotation

from hybridsim.runner import InputError, calibrate
from hybridsim.runner.cli import main

TRUTH = {"mass": made.MASS, "centre": made.CENTRE, "inertia": made.INERTIA, "bias": made.BIAS}
TIME = 0.01 * np.arange(600)
SWINGS = made.moving(made.swinging, TIME)
SIX = Rotation.random(6, rng=1)
AT_REST = ("mass", "centre", "bias")


def record(poses, loads, time=TIME, seed=0, pose_noise=2e-5):
    rng = np.random.default_rng(seed)
    poses, readings = made.shaken(rng, poses, pose_noise), rng.normal(loads + made.BIAS, made.NOISE)
    columns = {} if time is None else {"time": time[: len(poses)]}
    columns |= {f"pose[{i}]": column for i, column in enumerate(poses.T)}
    save("tool.csv", **columns, **{f"reading[{i}]": column for i, column in enumerate(readings.T)})
    return "tool.csv"


def errors(result, names=TRUTH):
    """Each error over its uncertainty."""
    shares = [(getattr(result, name) - TRUTH[name]) / result.uncertainty[name] for name in names]
    return np.abs(np.hstack(list(map(np.ravel, shares))))


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        calibrate(path, **options)
    return str(caught.value)


def test_the_intervals_hold_the_truth_over_many_recordings():
    late = made.moving(made.swinging, TIME, delay=0.007)
    found = [calibrate(record(*late, seed=seed, pose_noise=1e-4)) for seed in range(20)]
    held = np.array([errors(result) < 1 for result in found])
    assert 0.91 < held.mean() < 0.99 and held.mean(axis=0).min() >= 0.8
    assert [result.delay for result in found] == approx([0.007] * 20, abs=1e-4)
    first = found[0].uncertainty
    assert first["mass"] < 0.02 and first["centre"].max() < 2e-4 and first["inertia"].max() < 0.01
    assert not any(result.warnings or result.skipped for result in found)


def test_the_intervals_of_a_short_table_hold_too():
    tables = (record(*made.resting(SIX), time=None, seed=seed) for seed in range(25))
    found = [calibrate(table, at_rest=True) for table in tables]
    assert 0.92 < np.mean([errors(result, AT_REST) < 1 for result in found]) < 0.995


@pytest.mark.parametrize(("rows", "time"), [(1, None), (1, TIME), (5, TIME), (90, TIME)])
def test_poses_at_rest_give_all_but_the_inertia(rows, time):
    result = calibrate(record(*made.resting(SIX, rows), time))
    assert errors(result, AT_REST).max() < 2
    assert result.inertia is result.delay is result.summary()["inertia"] is None
    assert "inertia" not in result.yaml and "swings about the tip's x, y and z" in result.skipped[0]
    assert ["for lack of a time" in text for text in result.warnings] == [True] * (time is None)


def test_swings_about_one_axis_give_no_inertia_and_spoil_nothing_else():
    result = calibrate(record(*made.moving(lambda t: made.swinging(t, (0, 0, 1.2)), TIME)))
    assert result.inertia is None and "the tip's y and z axes" in result.skipped[0]
    assert errors(result, AT_REST).max() < 2


@pytest.mark.parametrize("rows", [2, 100])
@pytest.mark.parametrize(
    "angles", [[[0, 0, 0], [1, 0, 0], [2, 0, 0]], [[0, 0, 0], [0, 0, np.pi / 2], [1, 0, np.pi / 2]]]
)
def test_too_few_directions_of_gravity_get_no_figure_but_the_poses_that_would_do(angles, rows):
    attitudes = Rotation.from_euler("ZYX", angles)
    message = refusal(record(*made.resting(attitudes, rows), pose_noise=1e-3))
    assert "do not determine" in message
    for sign, name in [words.split()[0] for words in message.split(" its ")[1:]]:
        axis = np.eye(3)["xyz".index(name)] * int(f"{sign}1")
        attitudes = Rotation.concatenate([attitudes, Rotation.align_vectors([0, 0, -1], axis)[0]])
    assert errors(calibrate(record(*made.resting(attitudes, rows))), AT_REST).max() < 2


def test_a_robot_that_never_moves_gets_no_figure_even_without_noise():
    poses, loads = made.resting(SIX[:1], 100)
    save(
        "tool.csv",
        time=TIME[:100],
        **dict(zip("abcdefghijklm", np.c_[poses, loads].T, strict=True)),
    )
    assert "add poses" in refusal("tool.csv", pose=list("abcdefg"), reading=list("hijklm")).lower()


def test_a_pose_that_is_recorded_more_often_than_it_is_measured():
    time = 0.002 * np.arange(3000)
    poses, loads = made.moving(made.swinging, time)
    held = poses[::6].repeat(6, axis=0)
    found = [calibrate(record(held, loads, time, seed, pose_noise=0)) for seed in range(3)]
    assert np.mean([errors(result) < 1 for result in found]) > 0.85
    assert found[0].inertia == approx(made.INERTIA, abs=0.001) and not found[0].warnings


def test_a_sensors_filter_does_not_shrink_the_inertia():
    early, late = (made.moving(made.swinging, TIME, delay)[1] for delay in (0, 0.03))
    result = calibrate(record(SWINGS[0], (early + late) / 2))
    assert errors(result).max() < 2 and result.delay == approx(0.015, abs=1e-4)


@pytest.mark.parametrize("units", [["", ""], [" [mm]", " [deg]"], [" [m]", " [rad]"]])
def test_kuka_frames_and_the_command(units, capsys):
    poses, loads = SWINGS
    in_si = units[0] == " [m]"
    angles = Rotation.from_quat(poses[:, 3:]).as_euler("ZYX", degrees=not in_si)
    frames = np.hstack([poses[:, :3] * (1 if in_si else 1000), angles]).round(6 if in_si else 3)
    names = [name + units[name in "ABC"] for name in "XYZABC"] + [
        "Fx",
        "Fy",
        "Fz",
        "Mx",
        "My",
        "Mz",
    ]
    save("kuka.csv", time=TIME, **dict(zip(names, np.hstack([frames, loads]).T, strict=True)))
    with pytest.raises(SystemExit) as ended:
        main(
            [
                "calibrate",
                "kuka.csv",
                "--pose",
                "X,Y,Z,A,B,C",
                "--reading",
                "Fx,Fy,Fz,Mx,My,Mz",
                "--json",
            ]
        )
    found = json.loads(capsys.readouterr().out)
    assert ended.value.code == 0 and found["bias"] == approx(np.zeros(6), abs=0.01)
    for name in ("mass", "centre", "inertia"):
        assert found[name] == approx(TRUTH[name], rel=1e-3)


def mounted(loads, origin, axes):
    moments = loads[:, 3:] - np.cross(origin, loads[:, :3])
    return np.hstack([axes.inv().apply(loads[:, :3]), axes.inv().apply(moments)])


def test_a_turned_sensor_is_named_and_its_yaml_compensates_it():
    origin, axes, gravity = [0, 0.1, -0.4], Rotation.from_euler("z", np.pi / 6), [0, 9.8, 0]
    poses, loads = made.moving(made.swinging, TIME, gravity=np.array(gravity))
    readings = mounted(loads, origin, axes)
    path = record(poses, readings)
    assert "turned by 30°" in refusal(path, mount=origin, gravity=gravity)
    mount = "concat([0, 100 mm, -0.4], rpy(0, 0, 30 deg))"
    result = calibrate(path, mount=mount, gravity="0, 9.8, 0")
    assert errors(result).max() < 2 and not result.warnings

    weight = made.MASS * SIX[0].inv().apply(gravity)
    still = mounted(np.r_[weight, np.cross(made.CENTRE, weight)][None], origin, axes)[0] + made.BIAS
    pose = [0, 0, 0, *SIX[0].as_quat().tolist()]
    text = f"{result.yaml}    inputs: {{reading: {still.tolist()}, pose: {pose}}}\n"
    left = simulate(text + "log: {force: measured.force}", duration="10 ms", engine="reference")
    assert left["force"][0] == approx(np.zeros(6), abs=0.3) and not left.warnings


def test_a_touch_and_a_drift_are_warned_of():
    poses, loads = SWINGS
    touch = np.outer((TIME > 5.5) & (TIME < 5.6), [40, 0, 0, 0, 8, 0])
    path = record(poses, loads + touch)
    assert "at 5.5" in calibrate(path).warnings[0]
    assert not calibrate(path, end="5.4 s").warnings
    assert (
        "drifts" in calibrate(record(poses, loads + np.outer(TIME, [1, 0, 0, 0, 0, 0]))).warnings[0]
    )


def test_a_reading_in_counts_is_warned_of():
    poses, loads = SWINGS
    assert "in counts" in calibrate(record(poses, 1e6 * loads)).warnings[0]


def columns(name, order, sign=""):
    return [f"{sign}{name}[{i}]" for i in order]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reading": columns("reading", range(6), "-")}, "points upwards"),
        ({"reading": columns("reading", [3, 4, 5, 0, 1, 2])}, "no rigid tool"),
        ({"reading": columns("reading", [0, 1, 2, 4, 3, 5])}, "no rigid tool explains the moments"),
        ({"pose": columns("pose", [0, 1, 2, 6, 3, 4, 5])}, "no rigid tool"),
        ({"pose": columns("pose", [3, 4, 5, 6, 0, 1, 2])}, "has a length of"),
        ({"pose": columns("pose", range(3))}, "has 3 columns"),
        ({"reading": "pose"}, "has 7 columns, not 6"),
        ({"mount": [1, 2]}, "3 or 7 finite numbers"),
        ({"mount": [0, 0, 0, 0, 0, 0, 2]}, "length of 1"),
        ({"gravity": "0, 0, 3 kg"}, "m/s²"),
        ({"start": 99}, "no samples"),
    ],
)
def test_bad_input_gets_no_figure(options, words):
    assert words in refusal(record(*SWINGS), **options)
