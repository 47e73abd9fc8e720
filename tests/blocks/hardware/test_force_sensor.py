import numpy as np
from helpers import refusal, simulate
from pytest import approx
from scipy.spatial.transform import Rotation
from touching import flow

TOOL = {"mass": 10, "centre": [0, 0, -0.2]}
PUSH = [3, -4, 5, 0.6, 0.7, -0.8]
TUMBLING = "[1, 2, 3, 0.6 * sin(2 * t), 0, 0.8 * sin(2 * t), cos(2 * t)]"
LEVEL = [0, 0, 0, *Rotation.from_euler("y", 90, degrees=True).as_quat()]  # the tool points along x
MOUNT = [0.1, 0, -0.5, *Rotation.from_rotvec([0.3, -1, 2]).as_quat()]


def sensing(inputs, **settings):
    return f"""
    blocks:
      measured: {{type: force_sensor, {flow(settings | {"inputs": inputs})}}}
    log: {{force: measured.force, reading: measured.reading}}
    """


def test_a_level_tool_loads_the_sensor_as_a_cantilever():
    mount = [0, 0, -0.5, *Rotation.from_euler("z", 90, degrees=True).as_quat()]
    inputs = {"force": [0, 7, 0, 0, 0, 0], "pose": LEVEL}
    reading = simulate(sensing(inputs, mount=mount, tool=TOOL))["reading"][0]
    # The sensor's x is the world's y, its y is up, and its z is along the tool.
    assert reading == approx([7, -98.1, 0, 98.1 * 0.3, 7 * 0.5, 0], abs=1e-12)


def test_exact_compensation_gives_back_the_tip_force_at_every_attitude():
    result = simulate(sensing({"force": PUSH, "pose": TUMBLING}, mount=MOUNT, tool=TOOL))
    assert np.ptp(result["reading"], axis=0).max() > 50
    assert result["force"] == approx(np.tile(PUSH, (101, 1)), abs=1e-12)


def test_a_wrong_calibration_leaves_the_difference_of_the_weights():
    believed = {"mass": 9, "centre": [0, 0, -0.1]}
    text = sensing({"force": 0, "pose": LEVEL}, mount=MOUNT, tool=TOOL, compensation=believed)
    left = [0, 0, -9.81, 0, -9.81 * (10 * 0.2 - 9 * 0.1), 0]
    assert simulate(text)["force"][0] == approx(left, abs=1e-12)


def test_a_bias_turns_with_the_sensor_and_gains_a_moment_from_the_lever():
    text = sensing({"force": 0, "pose": LEVEL}, mount=[0, 0, -0.5], bias=[2, 0, 0, 0, 0, 0])
    assert simulate(text)["force"][0] == approx([0, 0, -2, 0, -1, 0], abs=1e-12)


def test_the_tools_weight_uses_up_the_range():
    text = sensing({"force": [0, 0, -5, 0, 0, 0], "pose": LEVEL}, tool=TOOL, range=100)
    assert simulate(text)["force"][0, 2] == approx(-1.9)


def test_a_sampled_sensor_compensates_with_the_attitude_of_its_sample():
    inputs = {"force": "[t, 0, 0, 0, 0, 0]", "pose": TUMBLING}
    force = simulate(sensing(inputs, mount=MOUNT, tool=TOOL, period=0.1))["force"]
    assert force[:, 0] == approx(np.arange(101) // 10 / 10, abs=1e-12)
    assert force[:, 1:] == approx(0, abs=1e-12)


def test_a_real_reading_is_compensated():
    inputs = {"reading": [98.1, 7, 0, -3.5, 98.1 * 0.3, 0], "pose": LEVEL}
    result = simulate(sensing(inputs, mount=[0, 0, -0.5], compensation=TOOL))
    assert result["force"][0] == approx([0, 7, 0, 0, 0, 0], abs=1e-12)


def test_a_worksite_turns_the_rigs_gravity_so_that_the_reading_stays():
    def reading(**placed):
        arm = {"type": "urdf", "file": "robots/ground_arm.urdf", "home": [0, -1, 2, 0, -1, 0]}
        text = sensing({"force": 0, "pose": "rig.pose"}, model="arm", tool=TOOL)
        text = text.replace("blocks:", "blocks:\n      rig: {type: robot, model: arm}")
        text += f"models: {{arm: {{{flow(arm | placed)}}}}}"
        return simulate(text, duration="10 ms", engine="reference")["reading"][0]

    upright = reading()
    assert np.linalg.norm(upright[:3]) == approx(98.1)
    assert reading(worksite={"pose": MOUNT}) == approx(upright, abs=1e-9)


def test_it_needs_one_source():
    assert "either `force` or `reading`" in refusal(sensing({"pose": LEVEL}))


def test_a_measured_bias_is_taken_off_by_the_compensation():
    def measured(key):
        inputs = 'inputs: {reading: "[3, 0, 0, 0, 0, 0]", pose: "[0, 0, 0, 0, 0, 0, 1]"}'
        return simulate(f"blocks: {{m: {{type: force_sensor, {key}, {inputs}}}}}\nlog: [m.force]")

    added = measured("bias: [3, 0, 0, 0, 0, 0]")
    assert added["m_force"][-1, 0] == 6 and "`compensation:" in added.warnings[0]
    removed = measured("compensation: {mass: 0, bias: [3, 0, 0, 0, 0, 0]}")
    assert not removed["m_force"].any() and not removed.warnings


def pushed_target(acceleration="target.acceleration", mass=1000, **settings):
    """A force of 100 N on a target whose rig carries a tool of 150 kg."""
    inputs = {"force": [100, 0, 0, 0, 0, 0], "pose": "target.pose", "velocity": "target.velocity"}
    settings |= {"tool": {"mass": 150}, "inputs": inputs | {"acceleration": acceleration}}
    text = f"""
    models: {{craft: {{type: free_body, mass: {mass}, inertia: 500}}}}
    blocks:
      measured: {{type: force_sensor, {flow(settings)}}}
      target: {{type: simulator_ode, model: craft, inputs: {{force: measured.force}}}}
      late: {{type: delay, time: 20 ms, initial: 0, input: target.acceleration}}
    log: {{acceleration: "target.acceleration[0]"}}
    """
    return simulate(text)["acceleration"]


def test_a_tool_that_is_compensated_for_its_weight_alone_adds_its_mass_to_the_target():
    assert 100 / pushed_target(weight_only=True) == approx(1150, rel=1e-12)
    assert 100 / pushed_target() == approx(1000, rel=1e-12)


def test_the_compensation_shares_the_lag_the_sample_and_the_delay_of_the_reading():
    assert 100 / pushed_target(period=0.03)[3:] == approx(1000, rel=1e-12)
    assert 100 / pushed_target(bandwidth=30, period=0.02, delay=0.05)[10:] == approx(1000, rel=1e-9)


def test_behind_a_dead_time_a_tool_heavier_than_the_target_is_unstable():
    # Each dead time multiplies the acceleration's error by −150 / 140.
    error = pushed_target("late", mass=140, weight_only=True) - 100 / 290
    assert error[41] / error[1] == approx((150 / 140) ** 20)
    assert pushed_target("late", mass=140) == approx(100 / 140)


def test_the_inertial_load_is_that_of_newton_and_euler():
    centre, tensor = np.array([0.1, -0.2, 0.3]), np.array([[5, 1, 0.5], [1, 4, -1], [0.5, -1, 6]])
    attitude, sensor = Rotation.from_rotvec([1, -0.5, 2]), Rotation.from_quat(MOUNT[3:])
    velocity, acceleration = np.array([9, 9, 9, 1, -2, 3]), np.array([3, 1, -2, 4, 5, -6])
    w, dw = attitude.inv().apply([velocity[3:], acceleration[3:]])
    of_centre = np.cross(dw, centre) + np.cross(w, np.cross(w, centre))
    force = 10 * (attitude.inv().apply([0, 0, -9.81] - acceleration[:3]) - of_centre)
    moment = np.cross(centre - MOUNT[:3], force) - tensor @ dw - np.cross(w, tensor @ w)

    inputs = {"force": 0, "pose": [1, 2, 3, *attitude.as_quat()]}
    inputs |= {"velocity": velocity.tolist(), "acceleration": acceleration.tolist()}
    tool = {"mass": 10, "centre": centre.tolist(), "inertia": tensor.tolist()}
    result = simulate(sensing(inputs, mount=MOUNT, tool=tool))
    assert result["reading"][0] == approx(sensor.inv().apply([force, moment]).ravel())
    assert result["force"][0] == approx(0, abs=1e-11)


def test_a_tool_that_turns_needs_its_velocity():
    def warnings(pose):
        return simulate(sensing({"force": 0, "pose": pose, "acceleration": 0}, tool=TOOL)).warnings

    assert not warnings(LEVEL)
    assert "wire the input `velocity`" in warnings(TUMBLING)[0]
    assert "needs `acceleration`" in refusal(sensing({"force": 0, "pose": LEVEL, "velocity": 0}))
