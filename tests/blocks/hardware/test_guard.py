import numpy as np
import pytest
from helpers import cli, diagram, refusal, simulate


def guarded(settings):
    return f"""
    models:
      arm: {{type: planar_arm, lengths: [0.5, 0.4]}}
    blocks:
      safety: {{type: guard, {settings}}}
    log: {{now: t}}
    """


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("max_force: 5.05 N, inputs: {force: -10 * t}", "5.1 N, beyond `max_force` of 5.05 N"),
        ("max_force: 2.52, inputs: {force: 't * [3, 0, 4, 9, 9, 9]'}", "2.55 N, beyond"),
        ("max_moment: 2.52, inputs: {force: 't * [9, 9, 9, 0, 3, 4]'}", "`max_moment` of 2.52 N·m"),
        ("max_speed: 505 mm/s, inputs: {velocity: t}", "`max_speed` of 0.505 m/s"),
        (
            "max_angular_speed: 0.505, inputs: {velocity: 't * [9, 0, 0, 0, 0, 1]'}",
            "`max_angular_speed`",
        ),
        ("max_error: 0.505, inputs: {error: t}", "`max_error`"),
        ("max_angular_error: 0.505, inputs: {error: 't * [9, 0, 0, 1, 0, 0]'}", "0.51 rad"),
        (
            "max_torque: [9, 1.01, 9], inputs: {torque: 't * [3, -2, 1]'}",
            "joint 1 was -1.02, beyond `max_torque` of 1.01",
        ),
        (
            "workspace: {lower: [-1,-1,-0.505], upper: 1}, inputs: {pose: '[0,t,-t,0,0,0,9]'}",
            "axis 2 of `pose` was -0.51 m, outside the `workspace` of -0.505 to 1 m",
        ),
        ("workspace: {upper: 0.505}, inputs: {pose: t}", "`workspace`"),
    ],
)
def test_the_run_stops_at_the_first_tick_beyond_a_limit_and_names_it(settings, words):
    result = simulate(guarded(settings))
    assert result.status == "aborted"
    assert result.time[-1] == pytest.approx(0.51)
    assert "`safety`" in result.reason
    assert words in result.reason


def test_a_straightening_arm_stops_where_the_singular_value_reaches_the_limit():
    result = simulate(guarded("min_singular_value: 0.1, model: arm, inputs: {q: '[t, 1 - t]'}"))

    def least(time):
        elbow = 1 - time
        jacobian = [[-0.4 * np.sin(elbow)] * 2, [0.5 + 0.4 * np.cos(elbow), 0.4 * np.cos(elbow)]]
        return np.linalg.svd(jacobian, compute_uv=False)[-1]

    assert least(result.time[-2]) > 0.1 > least(result.time[-1])
    assert "`min_singular_value` of 0.1" in result.reason


@pytest.mark.parametrize("limit", ["1 N", "inf"])
def test_a_run_within_its_limits_passes(limit):
    assert simulate(guarded(f"max_force: {limit}, inputs: {{force: t}}")).status == "passed"


def test_a_reading_that_is_no_number_stops_the_run():
    result = simulate(guarded("max_force: 9, inputs: {force: log(0.505 - t)}"))
    assert (result.status, result.time[-1]) == ("aborted", pytest.approx(0.51))


def test_the_command_exits_with_3():
    outcome = cli("run", diagram(guarded("max_force: 0.5 N, inputs: {force: t}")))
    assert outcome.code == 3
    assert "max_force" in outcome.out + outcome.err


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("max_force: 1", "`max_force` needs the input `force`"),
        ("max_force: 1, inputs: {force: t, velocity: t}", "the input `velocity` has no limit"),
        ("period: 0", "watches nothing"),
        ("max_moment: 1, inputs: {force: t}", "six elements"),
        ("max_force: 1 m, inputs: {force: t}", "is in N"),
        ("min_singular_value: 0.1, inputs: {q: t}", "needs the rig's `model`"),
        ("workspace: {lower: 1, upper: -1}, inputs: {pose: t}", "must be below"),
        ("max_torque: [1, 2], inputs: {torque: '[t, t, t]'}", "must be a vector of 3"),
    ],
)
def test_a_guard_that_would_not_protect_is_refused(settings, words):
    assert words in refusal(guarded(settings))
