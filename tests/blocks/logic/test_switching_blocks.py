"""Resets, limits, relays and their like, against closed forms."""

import numpy as np
import pytest
from helpers import refusal, simulate
from pytest import approx
from scipy.interpolate import RegularGridInterpolator

T = np.arange(101) / 100


def output(block, **options):
    return simulate(f"blocks: {{y: {{{block}}}}}\nlog: [y]", **options)["y"]


def test_an_integrator_stops_at_its_limits_and_leaves_them_at_once():
    y = output(
        "type: integrator, input: '[1, -1] * (1 if t < 0.5 else -1)', lower: -0.2, upper: 0.3"
    )
    rising = np.where(T < 0.5, np.minimum(T, 0.3), np.maximum(0.8 - T, -0.2))
    falling = np.where(T < 0.5, np.maximum(-T, -0.2), np.minimum(T - 0.7, 0.3))
    assert y == approx(np.column_stack([rising, falling]), abs=0.004)
    assert (y.min(), y.max()) == (-0.2, 0.3)


def test_an_integrator_follows_a_moving_limit_and_starts_within_it():
    y = output("type: integrator, input: 1, initial: 5, upper: 0.1 + t^2")
    assert y == approx(np.where(T < 0.5, 0.1 + T**2, T - 0.15), abs=1e-4)


def test_no_stage_of_the_solver_sees_a_value_beyond_a_limit():
    y = output("type: integrator, input: -4 * sqrt(y), initial: 1, lower: 0")
    assert y == approx(np.maximum(1 - 2 * T, 0) ** 2, abs=1e-4)


def test_a_lasting_reset_keeps_the_value():
    y = output("type: integrator, input: 1, reset: {when: 0.3 <= t < 0.6, to: -1}")
    assert y == approx(np.where(T < 0.3, T, np.maximum(T - 0.6, 0) - 1))


def test_a_relay_remembers_between_its_thresholds():
    y = output("type: relay, lower: -0.5, upper: 0.8, high: 3, low: -1, input: sin(2 * pi * t)")
    assert y == approx(np.where((np.arcsin(0.8) / 2 / np.pi < T) & (T < 7 / 12), 3, -1))
    y = output("type: relay, lower: [-0.255, -2], upper: 1, starts_on: true, input: -t")
    assert y.sum(axis=0).tolist() == [26, 101]


def test_backlash_loses_its_width_at_each_reversal():
    y = output("type: backlash, width: 0.2, input: 0.5 - abs(t - 0.5)")
    assert y == approx(np.minimum(np.clip(T - 0.1, 0, 0.4), 1.1 - T))


def test_pulses_keep_to_their_ticks():
    ticks = np.arange(100_001)
    y = output("type: pulse, start: 0.07, width: 0.03, every: 0.1, high: 2", duration=1000)
    assert np.array_equal(y, 2 * (ticks % 10 >= 7))
    assert np.flatnonzero(output("type: pulse, start: 0.105, width: 0.02")).tolist() == [11, 12]


def test_a_pulse_that_may_fall_between_ticks_is_warned_of():
    result = simulate("blocks: {y: {type: pulse, width: 1 ms, every: 0.1}}")
    assert "0.001 s may be missed" in str(result.warnings)


def test_a_variable_delay_reads_the_past_at_the_present_time():
    time = "time: 0.1 + 0.08 * sin(9 * t), longest: 0.18"
    y = output(f"type: variable_delay, {time}, input: '[t, sin(t)]'")
    then = np.maximum(T - 0.1 - 0.08 * np.sin(9 * T), 0)
    assert y == approx(np.column_stack([then, np.sin(then)]), abs=0.01**2 / 8)
    result = simulate("blocks: {y: {type: variable_delay, time: t, longest: 0.5, input: 1}}")
    assert result.status == "aborted"
    assert "0.51 s is not between 0 and `longest`" in result.reason


def test_a_table_jumps_at_a_repeated_point():
    y = output("type: lookup, x: [0, 0.5, 0.5, 1], y: [0, 1, 3, 2], input: t")
    assert y == approx(np.where(T < 0.5, 2 * T, 4 - 2 * T))


def test_a_table_of_two_inputs_equals_scipys():
    rows, columns = [0.1, 0.4, 0.9], [-1, 0, 0.3, 0.8]
    values = np.random.default_rng(0).normal(size=(3, 4))
    table = f"rows: {rows}, columns: {columns}, values: {values.tolist()}"
    y = output(f"type: lookup2d, {table}, inputs: {{row: t, column: sin(9 * t)}}")
    where = np.clip(T, 0.1, 0.9), np.clip(np.sin(9 * T), -1, 0.8)
    assert y == approx(RegularGridInterpolator((rows, columns), values)(where))


def test_gains_and_limits_may_be_signals():
    y = output("type: pid, kp: t, ki: 2 * t, upper: 3 - 2 * t, input: 1")
    assert y == approx(np.minimum(T + T**2, 3 - 2 * T), abs=1e-9)
    assert output("type: saturation, lower: -t, upper: t, input: 0.5") == approx(np.minimum(T, 0.5))
    crossing = simulate("blocks: {y: {type: saturation, lower: t, upper: 0.5, input: 0}}")
    assert (crossing.status, crossing.time[-1]) == ("aborted", approx(0.51))


def test_a_sequence_takes_the_first_branch_ahead_of_its_duration():
    result = simulate("""
    blocks:
      plan:
        type: sequence
        phases:
          a: {output: 0, duration: 0.1 s, next: {c: t >= 0.1, b: t >= 0.1}}
          b: {output: 1}
          c: {output: 2, duration: 0.25 s, next: c}
    log: {phase: plan.phase, repeats: plan.repeats}
    """)
    assert result["phase"].tolist() == [0] * 10 + [2] * 91
    assert result["repeats"].tolist() == [0] * 35 + [1] * 25 + [2] * 25 + [3] * 16


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (", duration: 1, next: stpo", "", [":5:42", "unknown phase `stpo`", "`stop`?"]),
        (", next: {stpo: t > 1}", "", [":5:", "unknown phase `stpo`", "`stop`?"]),
        (", duration: 1, next: go", "", [":6:7", "`stop` cannot be reached"]),
        ("", "", [":5:7", "`go` never ends"]),
        (", next: stop", "", [":5:29", "never leads to `stop`"]),
        (", duration: 1", ", duration: 1, next: {go: t > 2}", [":6:7", "leads nowhere"]),
    ],
)
def test_a_wrong_phase_is_refused_at_its_place(first, second, words):
    message = refusal(f"""
    blocks:
      plan:
        type: sequence
        phases:
          go: {{output: 1{first}}}
          stop: {{output: 0{second}}}
    """)
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ("integrator, input: 1, lower: 1, upper: 0", "`lower` must not be above"),
        ("integrator, input: 1, reset: {when: 2 s}", "must be a condition"),
        ("integrator, input: 1, reset: {when: '[t, t] > 1'}", "must be a scalar"),
        ("pulse, width: 2, every: 1", "`width` must not be above `every`"),
        ("lookup, x: [0, 1, 1, 1], y: [0, 1, 2, 3], input: t", "repeat once for a jump"),
        ("variable_delay, time: t, longest: 30, input: t", "Give it a `period`"),
    ],
)
def test_bad_settings(block, words):
    assert words in refusal(f"blocks: {{y: {{type: {block}}}}}")
