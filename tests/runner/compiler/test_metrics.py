import numpy as np
import pytest
from helpers import refusal, simulate
from pytest import approx

from hybridsim.runner.compiler.reducers import REDUCERS

T = np.arange(101) / 100
X = np.sin(7 * T)
PAIR = np.column_stack([X, 2 * T])


def measured(metric, rest="", **options):
    text = (
        f"log: {{x: sin(7 * t), pair: '[sin(7 * t), 2 * t]'}}\nmetrics: {{m: '{metric}'}}\n{rest}"
    )
    return simulate(text, **options)


@pytest.mark.parametrize(
    ("metric", "wanted"),
    [
        ("max(x)", X.max()),
        ("min(pair)", X.min()),
        ("mean(pair)", PAIR.mean()),
        ("rms(x, when=t > 0.505)", np.sqrt(np.mean(X[51:] ** 2))),
        ("final(x, when=t < 0.505)", X[50]),
        ("final(pair)[1]", 2),
        ("integral(x)", np.trapezoid(X, T)),
        ("first_time(x < -0.5)", T[X < -0.5][0]),
        ("max(max(x, 0.2 + t))", 1.2),
        ("max(min(x), -0.5) / 2", -0.25),
    ],
)
def test_a_metric_sees_every_step_whatever_is_logged(metric, wanted):
    assert measured(metric, "log_period: 0.3").metrics["m"] == approx(wanted, abs=1e-13)


@pytest.mark.parametrize("rate", [-3, 0, 0.7])
def test_growth_rate_ignores_the_steady_value(rate):
    metric = f"growth_rate(5 + exp({rate} * t) * sin(20 * t))"
    assert measured(metric, step="1 ms", duration=20).metrics["m"] == approx(rate, abs=2e-3)


@pytest.mark.parametrize("rate", [-7, 0.7])
def test_growth_rate_of_a_signal_that_does_not_swing(rate):
    metric = f"growth_rate(5 + exp({rate} * t), when=t > 1)"
    assert measured(metric, step="1 ms", duration=20).metrics["m"] == approx(rate, abs=1e-6)


@pytest.mark.parametrize("name", ["max", "min", "mean", "final", "integral", "growth_rate"])
def test_a_metric_without_a_sample_fails_its_requirement_and_is_no_divergence(name):
    result = measured(f"{name}(x, when=t > 5)", "requirements: {fine: not m > 1}")
    assert np.isnan(result.metrics["m"])
    assert (result.status, result.requirements) == ("failed", {"fine": False})


def test_an_integral_has_its_unit():
    result = simulate("log: {f: 2 kN}\nmetrics: {impulse: integral(f), time: integral(f > 0)}")
    assert result.metric_units == {"impulse": "N·s", "time": "s"}


def test_max_passes_nan_on():
    assert np.isnan(measured("max(sqrt(abs(t - 0.5) - 0.1))").metrics["m"])


def test_stop_when_ends_the_run_and_logs_its_last_step():
    result = measured("final(t)", "stop_when: x < -0.5\nlog_period: 0.2")
    assert (result.status, result.steps) == ("passed", 53)
    assert result.time == approx([0, 0.2, 0.4, 0.53])
    assert result.metrics["m"] == approx(0.53)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("metrics: {m: t}", "Reduce it over the run"),
        ("metrics: {a: b, b: a}", "a -> b -> a"),
        ("metrics: {m: maximum(t)}", "`max`"),
        ("metrics: {m: 'final([t, t])'}", "norm"),
        ("metrics: {peak: max(t)}\nrequirements: {r: peek < 1}", "`peak`"),
        ("metrics: {peak: max(t)}\nrequirements: {r: peak < 1 N}", "does not fit"),
        ("metrics: {peak: max(t)}\nrequirements: {r: peak - 1}", "must be a condition"),
        ("stop_when: 2 s", "must be a condition"),
    ],
)
def test_mistakes(text, message):
    assert message in refusal(text)


@pytest.mark.parametrize("name", sorted(set(REDUCERS) - {"max", "min"}))
def test_a_reducer_in_a_block_is_sent_to_the_metrics(name):
    assert "diagram's `metrics`" in refusal(
        f"blocks: {{y: {{type: expression, value: {name}(t)}}}}"
    )
