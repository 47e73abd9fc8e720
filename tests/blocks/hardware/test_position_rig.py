import numpy as np
import pytest
from helpers import refusal, simulate, write
from made_recordings import tracking
from scipy.spatial.transform import Rotation

RAMP = "{pose: 2 * t, velocity: 2}"
SPIN = """{pose: "concat([t, 0, 0], quaternion(t * [1, 2, 2]))", velocity: "[1, 0, 0, 1, 2, 2]"}"""


def rig(settings, inputs=RAMP, before="", **options):
    text = f"""
        {before}
        blocks:
          rig: {{type: position_rig, {settings}, inputs: {inputs}}}
        log: {{pose: rig.pose, velocity: rig.velocity, v: rig.v}}
        """
    return simulate(text, **{"step": "1 ms"} | options)


LAGS = {
    "dead_time: 2.5 ms": 0.0025,
    "period: 4 ms": 0.004,
    "period: 4 ms, dead_time: 16.5 ms, bandwidth: 50": 0.004 + 0.0165 + 1 / 50,
    "bandwidth: 50, damping_ratio: 0.7, speed_limit: 3, acceleration_limit: 9": 1.4 / 50,
}


@pytest.mark.parametrize("settings", LAGS)
def test_a_ramp_is_late_by_the_sum_of_the_lags_from_the_very_start(settings):
    result = rig(settings)
    assert result["pose"] == pytest.approx(2 * (result.time - LAGS[settings]), abs=1e-12)
    assert result["velocity"] == pytest.approx(2, abs=1e-9)


@pytest.mark.parametrize("settings", LAGS)
def test_so_is_a_steady_turn_in_six_axes(settings):
    result = rig(settings, SPIN, duration="3 s")
    late = result.time - LAGS[settings]
    wrong = Rotation.from_quat(result["pose"][:, 3:]) * Rotation.from_rotvec(
        -np.outer(late, [1, 2, 2])
    )
    assert wrong.magnitude().max() < 1e-8
    assert result["pose"][:, 0] == pytest.approx(late, abs=1e-10)
    assert np.abs(result["velocity"] - [1, 0, 0, 1, 2, 2]).max() < 1e-6


@pytest.mark.parametrize("zeta", [None, 0.6])
def test_the_servo_answers_a_sine_as_its_transfer_function_says(zeta):
    settings = "dead_time: 12 ms, bandwidth: 60" + (f", damping_ratio: {zeta}" if zeta else "")
    result = rig(settings, "{pose: 0.0025 * sin(8 * pi * t)}")
    _, steady = tracking(result.time, 0.012, 60, zeta, hertz=(4,))
    assert result["pose"][700:] == pytest.approx(steady[700:], abs=1e-9)


def test_a_jump_is_followed_within_the_limits_and_without_overshoot():
    limits = "speed_limit: 0.25, acceleration_limit: 2"
    result = rig(limits, "{pose: 0.1 * (t > 0.1), velocity: 0}")
    assert result["velocity"].max() == pytest.approx(0.25)
    assert np.abs(np.diff(result["velocity"])).max() == pytest.approx(2e-3)
    assert result["pose"].max() == pytest.approx(0.1, abs=1e-6) == result["pose"][750]


def bare_arm():
    """Six joints, and no inertia anywhere."""
    axes = ["0 0 1", "0 1 0", "0 1 0", "1 0 0", "0 1 0", "1 0 0"]
    offsets = ["0 0 0.5", "0.1 0 0", "0 0 0.8", "0.3 0 0.1", "0.6 0 0", "0.2 0 0"]
    parts = [
        f'<link name="l{i + 1}"/><joint name="j{i + 1}" type="revolute"><parent link="l{i}"/>'
        f'<child link="l{i + 1}"/><origin xyz="{offset}"/><axis xyz="{axis}"/>'
        f'<limit lower="-{3 if i else 0.4}" upper="3" effort="1" velocity="1"/></joint>'
        for i, (axis, offset) in enumerate(zip(axes, offsets, strict=True))
    ]
    write("arm.urdf", f'<robot name="arm"><link name="l0"/>{"".join(parts)}</robot>')
    home = "home: [0, 0.2, -0.2, 0, 0.8, 0], worksite: {pose: [0, 0, 0]}"
    return f"""
        parameters: {{way: [0.1, 0.1, -0.1]}}
        models: {{arm: {{type: urdf, file: arm.urdf, {home}}}}}"""


def test_a_urdf_without_inertias_follows_and_stops_where_a_robot_would():
    line = '{pose: "concat(way * t, [0, 0, 0, 1])", velocity: "concat(way, zeros(3))"}'

    def moved(**changes):
        settings = "model: arm, dead_time: 16 ms, speed_limit: 3"
        return rig(settings, line, bare_arm(), set=changes)

    result = moved()
    assert (
        np.abs(result["pose"][:, :3] - np.outer(result.time - 0.016, [0.1, 0.1, -0.1])).max() < 1e-9
    )
    assert np.abs(moved(**{"blocks.rig.speed_limit": 0.05})["v"]).max() == pytest.approx(0.05)
    ends = [moved(way=way) for way in ([0, 0, -1.5], [0, 1, 0], [0, -1, 0])]
    assert "aborted" in {end.status for end in ends}
    assert any("`j1`" in end.reason and "limits" in end.reason for end in ends)
    far = rig("model: arm", line, bare_arm(), set={"way": [2, 2, 2]})
    assert far.status == "aborted" and "cannot follow" in far.reason


@pytest.mark.parametrize(
    "block, words",
    [
        ("dead_time: 1 ms, inputs: {pose: t}", "needs the `velocity`"),
        ("bandwidth: 9, inputs: {pose: zeros(6)}", "qx, qy, qz, qw"),
        ("inputs: {pose: zeros(3), velocity: zeros(2)}", "must be a vector of 3"),
        (f"initial: 1, inputs: {RAMP}", "need a `model`"),
        (f"dead_time: -1 ms, inputs: {RAMP}", "at least 0"),
    ],
)
def test_bad_settings(block, words):
    assert words in refusal(f"blocks: {{rig: {{type: position_rig, {block}}}}}")
