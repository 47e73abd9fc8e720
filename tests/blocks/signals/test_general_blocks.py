import numpy as np
import pytest
from helpers import refusal, simulate
from pytest import approx
from scipy import signal, stats

T = np.arange(101) / 100


def output(block, **options):
    return simulate(f"blocks:\n  y: {{{block}}}\nlog: [y]", **options)["y"]


@pytest.mark.parametrize(
    ("block", "wanted"),
    [
        ("type: step, time: 0.07, before: 1, after: 3", np.where(np.arange(101) >= 7, 3, 1)),
        ("type: ramp, slope: 2, start: 0.5, initial: 1", 1 + 2 * np.maximum(T - 0.5, 0)),
        ("type: sine, frequency: 2 Hz, phase: 90 deg, offset: 1", 1 + np.cos(4 * np.pi * T)),
        (
            "type: chirp, start_frequency: 1 Hz, end_frequency: 5 Hz, duration: 1",
            signal.chirp(T, 1, 1, 5, phi=-90),
        ),
        (
            "type: chirp, start_frequency: 1 Hz, end_frequency: 5 Hz, duration: 2, "
            "sweep: logarithmic",
            signal.chirp(T, 1, 2, 5, "logarithmic", phi=-90),
        ),
        ("type: saturation, lower: 0.2, upper: 0.7, input: t", np.clip(T, 0.2, 0.7)),
        ("type: dead_zone, lower: 0.2, upper: 0.7, input: t", T - np.clip(T, 0.2, 0.7)),
        ("type: quantizer, resolution: 0.25, input: t", np.round(T * 4) / 4),
        (
            "type: lookup, x: [0.1, 0.3, 0.8], y: [1, -2, 5], input: t",
            np.interp(T, [0.1, 0.3, 0.8], [1, -2, 5]),
        ),
        ("type: rate_limit, rate: 2, initial: 0, input: 1", np.minimum(2 * T, 1)),
        ("type: rate_limit, rate: 9, falling: 0.5, input: -t", -T / 2),
        ("type: hold, period: 0.1, input: t", np.arange(101) // 10 / 10),
        ("type: unit_delay, initial: 7, input: t", np.r_[7, T[:-1]]),
        ("type: unit_delay, period: 0.5, input: y + 1", np.arange(101) // 50),
        ("type: delay, time: 0.2, initial: -1, input: t", np.where(T < 0.195, -1, T - 0.2)),
        ("type: delay, time: 4 ms, input: t", np.maximum(T - 0.004, 0)),
        ("type: delay, time: 0, input: t", T),
        ("type: actuator, limit: 0.5, input: t", np.minimum(T, 0.5)),
        ("type: sensor, bias: 1, drift: 2, range: 3, input: t", np.minimum(1 + 3 * T, 3)),
        ("type: sensor, resolution: 0.25, input: t", np.round(T * 4) / 4),
        (
            "type: sensor, period: 0.1, delay: 0.02, input: t",
            np.maximum(np.arange(101) - 2, 0) // 10 / 10,
        ),
    ],
)
def test_against_numpy(block, wanted):
    assert output(block) == approx(wanted, abs=1e-12)


def test_a_sensor_filters_before_it_samples():
    held = np.arange(101) // 10 / 10
    wanted = held - (1 - np.exp(-5 * held)) / 5
    assert output("type: sensor, bandwidth: 5, period: 0.1, input: t") == approx(wanted, abs=1e-7)


def test_a_step_switches_between_steps_so_its_integral_is_exact():
    text = "blocks: {u: {type: step, time: 0.3}, y: {type: integrator, input: u}}\nlog: [y]"
    assert simulate(text)["y"] == approx(np.maximum(T - 0.3, 0), abs=1e-14)


def test_a_sequence_moves_on_by_condition_and_by_duration():
    result = simulate("""
    blocks:
      plan:
        type: sequence
        phases:
          out: {output: 1, until: x > 0.255}
          rest: {output: 0, duration: 0.2 s}
          back: {output: -x}
      x: {type: integrator, input: plan.value}
    log: {x: x, phase: plan.phase}
    """)
    assert result["phase"].tolist() == [0] * 26 + [1] * 20 + [2] * 55
    assert result["x"][-1] == approx(0.26 * np.exp(-0.54), rel=1e-9)


def test_a_time_is_no_condition():
    phases = "{a: {output: 1, until: 2 s}, b: {output: 0}}"
    assert "t >= 2 s" in refusal(f"blocks: {{y: {{type: sequence, phases: {phases}}}}}")


def test_noise_is_normal_and_white():
    draws = output("type: noise, std: [2, 0.5], mean: 1", duration=500)
    for column, std in zip(draws.T, (2, 0.5), strict=True):
        assert stats.kstest(column, stats.norm(1, std).cdf).pvalue > 0.001
        assert abs(np.corrcoef(column[1:], column[:-1])[0, 1]) < 0.015
    assert abs(np.corrcoef(draws.T)[0, 1]) < 0.015


def test_noise_follows_the_seed_and_no_other_block():
    alone = output("type: noise, std: 1")
    beside = simulate("blocks: {a: {type: noise, std: 1}, y: {type: noise, std: 1}}\nlog: [y]")
    assert np.array_equal(alone, beside["y"])
    assert np.array_equal(alone, output("type: noise, std: 1", set={"solver": "euler"}))
    assert not np.intersect1d(alone, output("type: noise, std: 1", set={"seed": 1})).size


@pytest.mark.parametrize(
    ("block", "field", "other"),
    [
        ("saturation, input: [1, 2]", "upper", "input"),
        ("saturation, input: 1, lower: [0, 0]", "upper", "lower"),
        ("dead_zone, input: [1, 2], lower: 0", "upper", "input"),
        ("pid, input: [1, 2]", "kp", "input"),
        ("quantizer, input: [1, 2]", "resolution", "input"),
        ("rate_limit, input: [1, 2]", "rate", "input"),
        ("actuator, input: [1, 2]", "limit", "input"),
        ("step, before: [1, 2]", "after", "before"),
        ("ramp, slope: [1, 2]", "initial", "slope"),
        ("sine, frequency: [1, 2]", "amplitude", "frequency"),
    ],
)
@pytest.mark.parametrize(
    ("value", "size"), [("[1, 2, 3]", "a vector of 3"), ("[[1, 2], [3, 4]]", "a 2x2 matrix")]
)
def test_only_scalars_broadcast_in_a_blocks_fields(block, field, other, value, size):
    message = refusal(f"blocks:\n  y: {{type: {block}, {field}: {value}}}")
    assert f"`{field}` is {size}, but `{other}` is a vector of 2" in message


def test_a_matrix_is_no_polynomial():
    block = "type: transfer_function, numerator: 1, denominator: [[1, 2], [3, 4]], input: t"
    assert "`denominator` must be one list" in refusal(f"blocks: {{y: {{{block}}}}}")


@pytest.mark.parametrize("initial", [0.25, [0, 2]])
def test_an_actuators_own_response_starts_from_initial(initial):
    found = output(f"type: actuator, denominator: [1, 1], initial: {initial}, input: 1")
    assert found == approx(1 + np.multiply.outer(np.exp(-T), np.subtract(initial, 1)), abs=1e-9)
