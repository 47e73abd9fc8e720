"""Poles against closed forms."""

import numpy as np
import pytest
from helpers import diagram
from linear_cases import DELAYED_LOOP, analyzer, assert_same_poles, stability
from pytest import approx
from scipy.linalg import block_diag, expm
from scipy.special import lambertw

from hybridsim.runner import analyze
from hybridsim.runner.analysis.linear.neutral import split
from hybridsim.runner.diagram.errors import InputError


@pytest.mark.parametrize("lag", [0.0104, 0.05, 0.2, 1.0, 5.0])
def test_a_delayed_integrator_has_the_poles_of_lamberts_function(lag):
    poles = stability(DELAYED_LOOP, lag=lag).poles
    assert poles[0] == approx(lambertw(-10 * lag) / lag, rel=1e-6)
    branches = np.array([lambertw(-10 * lag, k) for k in range(-40, 40)]) / lag
    assert all(np.abs(branches - pole).min() < 1e-3 * abs(pole) for pole in poles)


@pytest.mark.parametrize("samples", [0, 1, 5, 40, 1000])
def test_a_sampled_delayed_integrator_loses_stability_at_its_closed_form(samples):
    path = diagram(
        f"""
        parameters: {{gain: 1}}
        blocks:
          x: {{type: integrator, input: gain * (1 - late)}}
          late: {{type: sensor, period: 2 ms, delay: {2 * samples} ms, input: x}}
        """,
        step="1 ms",
    )
    exact = 2 * np.sin(np.pi / (4 * samples + 2)) / 0.002
    result = analyze(path, limit=("gain", exact / 3, exact * 2), points=3)
    assert (result.limit.value, result.period) == approx((exact, 0.002), rel=1e-6)


def test_a_long_delay_takes_no_more_states_than_a_short_one():
    def size(step):
        plant = analyzer(diagram(DELAYED_LOOP, step=step), lag=0.1).nominal.plant
        return len(plant.rational()[0].states)

    assert size("0.1 ms") == size("50 ms") < 15


def test_a_fraction_of_a_period_of_delay_gives_the_modified_z_transform():
    text = """
        blocks:
          x: {type: integrator, input: -30 * late}
          late: {type: sensor, period: 10 ms, delay: 13 ms, input: x}
    """
    roots = np.roots([1, -1, 30 * 0.007, 30 * 0.003]).astype(complex)
    assert_same_poles(stability(text).poles, np.log(roots) / 0.01)


def test_two_rates_give_the_map_over_their_common_period():
    text = """
        blocks:
          x: {type: integrator, input: v}
          v: {type: integrator, input: -900 * position - 25 * speed}
          position: {type: hold, period: 6 ms, input: x}
          speed: {type: hold, period: 4 ms, input: v}
    """
    flow = expm(0.002 * np.array([[0, 1, 0, 0], [0, 0, -900, -25], [0] * 4, [0] * 4]))
    period = np.eye(4)
    for tick in range(0, 12, 2):
        sampled = [0, 1, 2 if tick % 6 else 0, 3 if tick % 4 else 1]
        period = flow @ period[sampled]
    found = stability(text)
    assert found.period == approx(0.012)
    assert_same_poles(found.poles, np.log(np.linalg.eigvals(period[:2, :2])) / 0.012)


@pytest.mark.parametrize(
    ("factor", "verdict"), [(0.5, "stable"), (0, "stable"), (-1.1, "unstable")]
)
def test_a_difference_equation_is_judged_by_its_factor(factor, verdict):
    text = f"""
        blocks:
          x: {{type: unit_delay, period: 0.1 s, input: 1 + {factor} * x + 1e-20 * x}}
          count: {{type: unit_delay, input: count + 1}}
          y: {{type: integrator, input: x - 500 * y}}
        log: [x, count]
    """
    found = stability(text)
    assert found.verdict == verdict
    assert np.exp(0.1 * found.poles[0]) == approx(factor, abs=1e-9)


def test_a_resonance_far_above_the_delay_is_not_missed():
    text = """
        parameters: {gain: 1}
        blocks:
          y: {type: transfer_function, numerator: [gain * 4, 0],
              denominator: [1, 4, 250000], input: -late}
          late: {type: delay, time: 0.1 s, input: y}
    """
    assert stability(text, gain=0.9).stable
    pole = stability(text, gain=30).poles[0]
    assert pole.real > 0
    assert 30 * 4 * pole * np.exp(-0.1 * pole) == approx(-(pole**2 + 4 * pole + 250000), rel=1e-6)


@pytest.mark.parametrize("gain", [0.5, -0.9, 1.5])
def test_a_delay_with_no_lag_in_its_loop_echoes(gain):
    found = stability(f"blocks: {{y: {{type: delay, time: 20 ms, input: 1 + {gain} * y}}}}")
    assert found.growth_rate == approx(np.log(abs(gain)) / 0.02, rel=1e-3)


def test_an_unstable_mode_behind_a_delay_is_kept():
    text = """
        blocks:
          x: {type: integrator, input: -x}
          late: {type: delay, time: 0.5 s, input: x}
          y: {type: transfer_function, numerator: 1, denominator: [1, -2, 1e4], input: late}
    """
    assert_same_poles(stability(text).poles, [-1, *np.roots([1, -2, 1e4])])


def test_chains_of_integrators_are_neutral_in_any_coordinates():
    matrix = block_diag(np.eye(4, k=1), np.eye(2, k=1), [[-0.01]], [[-1, 300], [-300, -1]])
    mixing = np.random.default_rng(1).normal(size=matrix.shape)
    parts = split(mixing @ matrix @ np.linalg.inv(mixing))
    assert parts.neutral == 6
    assert_same_poles(np.linalg.eigvals(parts.rest), [-0.01, -1 + 300j, -1 - 300j], 1e-3)


@pytest.mark.parametrize(
    ("damping", "verdict"), [(1e-4, "stable"), (0, "marginal"), (-1e-4, "unstable")]
)
def test_only_a_decay_is_called_stable(damping, verdict):
    text = f"""
        blocks:
          x: {{type: integrator, input: v, initial: 1}}
          v: {{type: integrator, input: -100 * x - {damping} * v}}
          travelled: {{type: integrator, input: 1 + x}}
    """
    found = stability(text)
    assert (found.verdict, found.neutral) == (verdict, 1)


def test_the_least_damped_mode_names_its_states():
    text = """
        blocks:
          slow: {type: integrator, input: x - 0.1 * slow}
          x: {type: integrator, input: v}
          v: {type: integrator, input: -100 * x - 2 * v}
    """
    mode = analyze(diagram(text)).mode
    assert (mode.damping_ratio, mode.growth_rate) == approx((0.1, -1))
    assert mode.states == approx({"x": 0.5, "v": 0.5})


def test_rounding_and_switching_leave_the_loop_closed_and_continuous():
    text = """
        blocks:
          plan: {type: sequence, phases: {wait: {output: 0, duration: 0.1 s}, go: {output: 1}}}
          x: {type: integrator, input: 3 * (plan.value - seen)}
          seen: {type: sensor, resolution: 0.01, std: 0.1, input: x}
    """
    result = analyze(diagram(text))
    assert (result.poles, result.period, result.neutral) == (approx([-3]), 0, 0)
    assert result.point.states["x"] == approx(1)
    assert any("rounding in `seen`" in warning for warning in result.warnings)


def test_a_hold_that_only_another_rate_reads_stays_in_the_loop():
    text = """
        blocks:
          seen: {type: hold, period: 30 ms, input: x}
          push: {type: hold, period: 20 ms, input: -200 * seen - 3 * v}
          x: {type: integrator, input: v}
          v: {type: integrator, input: push}
    """
    flow = expm(0.01 * np.array([[0, 1, 0, 0], [0, 0, 0, 1], [0] * 4, [0] * 4]))
    whole = np.eye(4)  # on (x, v, seen, push)
    for tick in range(6):
        if tick % 3 == 0:
            whole[2] = whole[0]
        if tick % 2 == 0:
            whole[3] = -200 * whole[2] - 3 * whole[1]
        whole = flow @ whole
    result = analyze(diagram(text, step="10 ms"), margins="seen")
    assert result.verdict == "unstable"
    assert result.growth_rate == approx(np.log(np.abs(np.linalg.eigvals(whole)).max()) / 0.06)
    assert any("several rates" in warning for warning in result.warnings)


def test_a_limit_is_found_where_a_value_tried_has_its_equilibrium_at_infinity():
    text = """
        parameters: {gain: 5}
        blocks:
          y: {type: integrator, input: 2 * y + gain * (1 - y)}
    """
    limit = analyze(diagram(text), limit=("gain", 0, 20)).limit
    assert (limit.value, limit.side) == (approx(2, rel=1e-4), "lower")


def test_a_slow_growth_beside_a_ramp_is_no_drift():
    text = """
        blocks:
          x: {type: integrator, input: 0.001 * x, initial: 1}
          ramp: {type: integrator, input: 1}
          y: {type: integrator, input: ramp - y}
    """
    assert_same_poles(stability(text).poles, [0.001, -1])


@pytest.mark.parametrize("period", ["0", "10 ms"])
def test_an_integral_that_winds_up_behind_a_saturation_is_not_stable(period):
    path = diagram(
        f"""
        parameters: {{goal: 3, ki: 5}}
        blocks:
          law: {{type: pid, period: {period}, kp: 2, ki: ki, input: goal - x}}
          drive: {{type: saturation, lower: -1, upper: 1, input: law}}
          x: {{type: integrator, input: drive - x}}
        """,
        duration="20 s",
    )
    result = analyze(path, map=[("goal", 2, 3), ("ki", 4, 5)], points=2)
    assert result.verdict == "marginal"
    assert "law.integral" in result.advice[0].text
    assert not result.map.stable.any()
    assert analyze(path, set={"goal": 0.5}).stable
    assert analyze(path, set={"goal": 0.5, "ki": 0}).stable


def test_a_pumped_swing_gets_no_verdict_from_its_frozen_poles():
    text = """
        blocks:
          x: {type: integrator, input: v, initial: 1}
          v: {type: integrator, input: -0.02 * v - (1 + 0.5 * cos(2 * t)) * x}
    """
    with pytest.raises(InputError, match="varies in time"):
        analyze(diagram(text))


def test_an_equilibrium_is_found_although_the_run_ends_at_a_rate_limit():
    text = """
        blocks:
          u: {type: rate_limit, rate: 1, input: 20 * (0.3 - y)}
          y: {type: transfer_function, numerator: [1], denominator: [1, 3, 3, 1], input: u}
    """
    assert_same_poles(stability(text, duration="30 s").poles, np.roots([1, 3, 3, 21]))


def test_an_undamped_mode_at_the_sampling_frequency_is_not_taken_for_a_drift():
    text = """
        blocks:
          push: {type: hold, period: 100 ms, input: -5 * x - 2 * v}
          x: {type: integrator, input: v, initial: 1}
          v: {type: integrator, input: push - (20 * pi)^2 * x}
          y: {type: integrator, input: x - 5 * y}
    """
    found = stability(text)
    assert (found.verdict, found.neutral) == ("marginal", 0)
    assert_same_poles(found.poles, [20j * np.pi, -20j * np.pi, -5])
