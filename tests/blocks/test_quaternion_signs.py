"""q and −q are the same attitude, whatever blends, delays, subtracts or compares them."""

import numpy as np
import pytest
from helpers import diagram, simulate, write
from pytest import approx
from scipy.spatial.transform import Rotation

from hybridsim.runner import compare, run

TICKS = 60
TURNING = "rpy(0.4 + 2 * t, 3 * t - 0.5, 3 + 5 * t)"
MOVING = "velocity: motion"
CHAINS = {
    "rig": "type: position_rig, period: 4 ms, dead_time: 6.5 ms, bandwidth: 20 Hz",
    "late_rig": "type: position_rig, dead_time: 2.5 ms",
    "limited_rig": "type: position_rig, bandwidth: 90, damping_ratio: 0.7, speed_limit: 3",
    "delay": "type: delay, time: 2.5 ms, initial: [0, 0, 0, 0, 0, 0, 1]",
    "sensor": "type: sensor, bandwidth: 100, period: 3 ms, delay: 1.5 ms",
    "actuator": "type: actuator, bandwidth: 100, delay: 0.5 ms",
    "lag": "type: transfer_function, numerator: 1, denominator: [1e-4, 0.02, 1], start: steady",
    "average": "type: transfer_function, numerator: [1, 1], denominator: [2, 0], domain: z",
    "linear": "type: state_space, A: -90 * eye(7), B: 90 * eye(7), initial: pose",
    "limit": "type: rate_limit, rate: 2",
    "last": "type: unit_delay, initial: pose",
}


def angles(a, b):
    return (Rotation.from_quat(a[:, -4:]) * Rotation.from_quat(b[:, -4:]).inv()).magnitude()


def test_no_flip_of_a_sign_at_any_tick_changes_an_attitude(unjudged):
    blocks = ""
    for name, keys in CHAINS.items():
        wiring = f"inputs: {{pose: pose, {MOVING}}}" if "rig" in name else "input: pose"
        blocks += f"\n  {name}: {{{keys}, {wiring}}}"
    poses = {name: f"{name}.pose" if "rig" in name else name for name in CHAINS}
    poses |= {"ahead": "ahead.pose", "mean": "0.5 * pose + 0.5 * last"}
    poses |= {"twice": "compose(pose, invert_pose(last))"}
    others = {
        "rig_velocity": "rig.velocity",
        "step": "norm(pose - last)",
        "turn": "norm(pose[3:] - rig.pose[3:])",
        "gap": "pose_difference(pose, last)",
        "vector": "rotation_vector(pose) + rotate(pose, [1, 2, 3])",
        "slope": "norm(slope)",
        "weighed": "weighed.force",
    }
    log = "".join(f'\n  {name}: "{value}"' for name, value in (poses | others).items())
    name = diagram(
        f"""
parameters: {{signs: ones({TICKS + 1})}}
blocks:
  sign: {{type: lookup, x: {list(range(TICKS + 1))}, y: signs, input: floor(t / (1 ms))}}
  pose: {{type: expression, value: "concat([t, 0, 1], sign * {TURNING})"}}
  motion: {{type: expression, value: [1, 0, 0, 1, 2, 3]}}
  ahead: {{type: predictor, time: 9 ms, inputs: {{pose: pose, {MOVING}, acceleration: 0}}}}
  slope: {{type: pid, kp: 0, kd: 1, filter: 200, input: pose}}
  weighed: {{type: force_sensor, period: 2 ms, tool: {{mass: 3}}, compensation: {{mass: 2}},
             inputs: {{force: 1, pose: pose}}}}{blocks}
log:{log}""",
        step="1 ms",
        duration=f"{TICKS} ms",
    )
    plain, random = run(name, engine="reference"), np.random.default_rng(4)
    once = [np.where(np.arange(TICKS + 1) == tick, -1, 1) for tick in (0, 1, 31)]
    for signs in [-np.ones(TICKS + 1), *once, *random.choice([-1, 1], (4, TICKS + 1))]:
        flipped = run(name, set={"signs": signs}, engine="reference")
        for signal in poses:
            assert angles(flipped[signal], plain[signal]).max() < 1e-9, signal
        for signal in others:
            assert flipped[signal] == approx(plain[signal], abs=1e-9), signal


def test_a_list_is_an_attitude_where_it_is_used_as_one():
    result = simulate("""
    blocks:
      q: {type: expression, value: "[0, 0, sin(t / 2), cos(t / 2)] * (1 if t < 0.5 else -1)"}
      late: {type: delay, time: 15 ms, initial: q, input: q}
    log: {yaw: "rotation_vector(late)[2]"}
    """)
    assert result["yaw"][2:] == approx(result.time[2:] - 0.015, abs=1e-6)


def test_other_vectors_of_these_sizes_keep_their_signs():
    result = simulate("""
    blocks:
      late: {type: delay, time: 10 ms, input: "[0.5, 0.5, 0.5, 0.5] * (1 if t < 0.5 else -1)"}
      table: {type: lookup, x: [0, 1], y: [[0, 0, 0, 1], [0, 0, 0, -1]], input: t}
    log: [late, table]
    """)
    assert result["late"][-1] == approx([-0.5] * 4) and result["table"][-1, 3] == -1


def test_a_rig_follows_a_yaw_that_wraps():
    rig = "type: position_rig, period: 4 ms, dead_time: 6.5 ms, bandwidth: 20 Hz"
    text = f"""
    blocks:
      wrapped: {{type: expression, value: "mod(3 + t + pi, 2 * pi) - pi"}}
      rig: {{{rig}, inputs: {{pose: "concat([0, 0, 0], rpy(0, 0, wrapped))"}}}}
    log: {{velocity: rig.velocity}}
    """
    assert simulate(text, step="1 ms", duration="0.3 s")["velocity"][120:, 5] == approx(1, abs=1e-5)


def yaws(degrees, signs):
    rotations = Rotation.from_euler("z", np.reshape(degrees, (-1, 1)), degrees=True)
    return rotations.as_quat() * np.reshape(signs, (-1, 1))


def recorded(name, times, rows, header="time,qx,qy,qz,qw"):
    np.savetxt(name, np.c_[times, rows], delimiter=",", header=header, comments="")


FLIPPING = yaws([50, 51, 52, 53], [1, 1, -1, -1])


@pytest.mark.parametrize(
    "source",
    [
        "type: recording, file: q.csv, column: [qx, qy, qz, qw]",
        f"type: lookup, x: [0, 0.01, 0.02, 0.03], y: {FLIPPING.tolist()}, input: t",
    ],
    ids=["recording", "lookup"],
)
def test_between_two_samples_of_opposite_sign(source):
    recorded("q.csv", 0.01 * np.arange(4), FLIPPING)
    result = simulate(f"blocks: {{q: {{{source}}}}}\nlog: [q]", step="1 ms", duration="30 ms")
    assert angles(result["q"], yaws(50 + 100 * result.time, 1)).max() < 1e-6


@pytest.mark.parametrize("order", [1, -1])
def test_compare_sees_no_gap_between_q_and_minus_q(order):
    times = 0.02 * np.arange(51)
    signs = np.random.default_rng(1).choice([-1, 1], len(times))
    recorded("q.csv", times, yaws(np.degrees(1 + times), signs))
    write("d.yaml", 'step: 10 ms\nduration: 1 s\nlog: {q: "rpy(0, 0, 1 + t)"}')
    result = compare(*["q.csv", "d.yaml"][::order], columns={"q": "qx,qy,qz,qw"})
    (errors,) = result.cases[0].errors.values()
    assert errors["q"].max < 1e-4


def test_one_column_of_a_quaternion_that_flips_is_warned_of():
    recorded("q.csv", 0.01 * np.arange(4), FLIPPING)
    result = simulate("blocks: {w: {type: recording, file: q.csv, column: qw}}\nlog: [w]")
    assert any("`column: [qx, qy, qz, qw]`" in warning for warning in result.warnings)
