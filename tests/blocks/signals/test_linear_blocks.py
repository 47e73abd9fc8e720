"""Linear blocks against scipy.signal."""

import math

import numpy as np
import pytest
from helpers import refusal, simulate
from pytest import approx
from scipy import signal


def response(block, drive="t", step="1 ms"):
    return simulate(f"blocks: {{y: {{{block}, input: {drive}}}}}\nlog: [y]", step=step)


@pytest.mark.parametrize(
    ("numerator", "denominator"),
    [([1], [0.1, 1]), ([2, 1, 3], [4, 5, 60]), ([1, 0], [1, 3, 3, 1]), ([1], [1, 0, 0])],
)
def test_transfer_function(numerator, denominator):
    y = response(f"type: transfer_function, numerator: {numerator}, denominator: {denominator}")
    assert y["y"] == approx(signal.lsim((numerator, denominator), y.time, y.time)[1], abs=1e-10)


def test_sampled_transfer_function_holds_between_samples():
    block = "type: transfer_function, numerator: [1, 0.5], denominator: [2, -1, 0.3], domain: z"
    y = response(block + ", period: 10 ms", "sin(9 * t)")
    wanted = signal.lfilter([0, 1, 0.5], [2, -1, 0.3], np.sin(9 * y.time[::10]))
    assert y["y"] == approx(np.repeat(wanted, 10)[:1001], abs=1e-13)


def test_a_continuous_block_with_a_period_is_its_zero_order_hold_equivalent():
    y = response("type: transfer_function, numerator: 4, denominator: [1, 1, 4], period: 0.05")
    sampled = signal.cont2discrete(([4], [1, 1, 4]), 0.05)
    wanted = signal.lfilter(sampled[0][0], sampled[1], y.time[::50])
    assert y["y"] == approx(np.repeat(wanted, 50)[:1001], abs=1e-11)


@pytest.mark.parametrize(("domain", "gain"), [("s", 3 / 0.5), ("z", 5 / 1.5)])
def test_a_steady_start_stays_at_the_static_gain(domain, gain):
    block = (
        f"type: transfer_function, numerator: [2, 3], denominator: [1, 0, 0.5], domain: {domain}"
    )
    y = response(block + ", start: steady", [1, -2])["y"]
    assert y == approx(np.tile([gain, -2 * gain], (1001, 1)))


@pytest.mark.parametrize("domain", ["s", "z"])
def test_state_space_with_two_inputs_and_outputs(domain):
    a, b, c, d = [[0, 0.9], [-0.8, -0.4]], [[1, 0], [2, 3]], [[1, 2], [0, 1]], [[0, 1], [0.5, 0]]
    block = f"type: state_space, A: {a}, B: {b}, C: {c}, D: {d}, initial: [1, 2], domain: {domain}"
    y = response(block, "[t, 1]")
    u = np.column_stack([y.time, np.ones(1001)])
    if domain == "s":
        wanted = signal.lsim((a, b, c, d), u, y.time, [1, 2])[1]
    else:
        wanted = signal.dlsim((*map(np.array, (a, b, c, d)), 1e-3), u, x0=[1, 2])[1]
    assert y["y"] == approx(wanted, abs=1e-11)


def test_pid():
    y = response("type: pid, kp: 2, ki: 3, kd: 0.5, filter: 40")
    numerator = np.polyadd(np.polymul([2, 3], [1, 40]), [0.5 * 40, 0, 0])
    assert y["y"] == approx(signal.lsim((numerator, [1, 40, 0]), y.time, y.time)[1], abs=1e-8)


def test_a_saturated_pid_does_not_wind_up():
    y = response("type: pid, ki: 10, upper: 1", "1 if t < 0.5 else -1")["y"]
    assert y.max() == 1
    assert y[600] == approx(0, abs=0.02)


def test_an_actuator_is_its_lag_and_its_transfer_function_after_its_delay():
    y = response("type: actuator, bandwidth: 30, denominator: [0.01, 0.1, 1], delay: 0.2")
    system = ([30], np.polymul([1, 30], [0.01, 0.1, 1]))
    assert y["y"] == approx(signal.lsim(system, np.maximum(y.time - 0.2, 0), y.time)[1], abs=1e-9)


def test_an_improper_transfer_function_is_refused():
    block = "{type: transfer_function, numerator: [1, 0], denominator: [0, 1], input: t}"
    assert "higher degree" in refusal(f"blocks: {{y: {block}}}")


@pytest.mark.parametrize("kind", ["butterworth", "pade"])
def test_a_fast_filter_of_high_order_settles(kind):
    if kind == "butterworth":
        b, a = signal.butter(8, 2 * np.pi * 2000, analog=True)
    else:  # a delay of 1 ms
        a = np.array([math.comb(10, k) / math.perm(20, k) * 1e-3**k for k in range(10, -1, -1)])
        b = a * (-1) ** np.arange(11)
    block = f"{{type: transfer_function, numerator: {b.tolist()}, denominator: {a.tolist()}"
    result = simulate(f"blocks: {{y: {block}, input: 1000}}}}\nlog: [y]", "2 us", "20 ms")
    # With time in ms, the same filter is well scaled.
    in_ms = [p * 1e3 ** np.arange(len(p))[::-1] for p in (b, a)]
    _, wanted = signal.step(in_ms, T=1e3 * result.time[::5])
    assert result["y"][::5] == approx(1000 * wanted, abs=0.05)
    assert result["y"][-1] == approx(1000)
