"""A recording is lined up with its diagram, and judged by that diagram's definitions."""

import numpy as np
import pytest
from helpers import cli, diagram
from made_recordings import save
from pytest import approx
from recording_files import Ros, write_mat

from hybridsim.runner import InputError, compare, run

MODEL = """
parameters: {limit: 12}
blocks:
  push: {type: expression, value: 10 * exp(-((t - 1) / 0.1)^2)}
  way: {type: expression, value: exp(-t) * sin(20 * t)}
log: {force: push, x: way, twice: 2 * push, unmodelled: 0}
metrics:
  peak: max(force)
  impulse: integral(push)
  doubled: max(twice)
  onset: first_time(force > 5)
  late: rms(x, when=t > 1)
  decay: growth_rate(x)
  end: final(x)
  ratio: impulse / peak
  nothing: max(unmodelled)
requirements: {gentle: peak < limit, settles: max(abs(x)) < 2 and late < 1}
"""
START = 3.4567


@pytest.fixture(autouse=True)
def model():
    return diagram(MODEL, "model.yaml", step="2 ms", duration="2 s")


def force(t):
    return 10 * np.exp(-(((t - 1) / 0.1) ** 2))


def way(t):
    return np.exp(-np.abs(t)) * np.sin(20 * np.maximum(t, 0))


def late_test(scale=1.0, end=8.0, **more):
    t = np.arange(0, end, 0.001)
    noise = np.random.default_rng(3).normal(0, 0.01, len(t))
    columns = {"force": scale * force(t - START) + noise, "x": way(t - START)} | more
    save("test.csv", t=t, **{name: own for name, own in columns.items() if own is not None})
    return "test.csv"


def test_the_same_samples_give_the_metrics_of_the_run():
    simulated = run("model.yaml", out="log.h5")
    save("test.csv", t=simulated.time, force=simulated["force"], x=simulated["x"])
    expected = {name: value for name, value in simulated.metrics.items() if name != "nothing"}
    for item in ("model.yaml", "log.h5"):
        test = compare("test.csv", item)["test"]
        assert test.metrics == approx(expected, rel=1e-8)
        assert (test.status, test.test.start_source) == ("passed", "kept")
        assert test.test.not_judged["metrics"] == {"nothing": "the recording lacks `unmodelled`"}


def test_an_unknown_start_is_found_and_uneven_samples_weigh_by_their_time():
    t = np.concatenate([np.arange(0, 4.4, 0.002), np.arange(4.4, 8, 0.0007)])
    variables = {"ft": {"t": t, "force": force(t - START)}, "arm": {"t": t, "x": way(t - START)}}
    test = compare(write_mat("test.mat", variables), "model.yaml")["test"]
    assert test.test.start == approx(START, abs=1e-4)
    assert test.metrics["impulse"] == approx(np.sqrt(np.pi), rel=1e-4)
    assert test.metrics["onset"] == approx(1 - 0.1 * np.sqrt(np.log(2)), abs=2.1e-3)
    assert test.metrics["decay"] == approx(-1, rel=1e-2)


@pytest.mark.parametrize(
    ("scale", "limit", "code", "word"), [(1.5, 12, 1, "failed"), (0.7, 8, 0, "passed")]
)
def test_the_verdict_is_that_of_the_test_and_not_of_the_simulation(scale, limit, code, word):
    words = ["compare", "model.yaml", late_test(scale), "--set", f"limit={limit}"]
    outcome = cli(*words, "--json")
    runs = outcome.json["cases"][0]["runs"]
    assert outcome.code == code and runs["model"]["status"] != word
    assert outcome.json["status"] == outcome.json["verdict"] == runs["test"]["status"] == word
    assert runs["test"]["start"] == approx(START, abs=1e-3)
    assert cli(*words).out.splitlines()[0].endswith(word)


def test_what_the_recording_lacks_is_not_judged_and_never_passed():
    comparison = compare(late_test(x=None), "model.yaml")
    assert comparison["test"].requirements == {"gentle": True}
    assert "late" not in comparison["test"].metrics
    assert comparison.status == comparison.verdict == "not judged"
    printed = " ".join(cli("compare", "test.csv", "model.yaml").out.split())
    assert "Not judged: `settles`, since" in printed
    assert compare(late_test(1.5, x=None), "model.yaml").status == "failed"


def test_a_recording_that_ends_early_can_fail_a_limit_but_not_pass():
    short = compare(late_test(end=START + 1.5), "model.yaml")
    assert short.verdict == "not judged" and not short["test"].requirements
    assert "covers only" in short["test"].test.not_judged["requirements"]["gentle"]
    assert compare(late_test(1.5, end=START + 1.5), "model.yaml").verdict == "failed"
    unreached = {"requirements.gentle": "11 < peak and peak < 13"}  # it might have come later
    assert compare(late_test(end=START + 1.5), "model.yaml", set=unreached).verdict == "not judged"


def test_the_test_ends_where_stop_when_holds_and_a_later_peak_gets_a_warning():
    t = np.arange(0, 8, 0.001) - START
    name = late_test(force=force(t) + 20 * (abs(t - 1.8) < 0.005))
    assert compare(name, "model.yaml", start=START).verdict == "failed"
    stop = {"stop_when": "t > 1 and force < 0.1"}
    test = compare(name, "model.yaml", start=START, set=stop)["test"]
    assert test.status == "passed" and "outside the time" in test.warnings[0]
    assert test.test.span[1] == approx(1 + 0.1 * np.sqrt(np.log(100)), abs=2e-3)


@pytest.mark.parametrize(("lag", "end"), [(0.05, 2.0), (0.004, 3.0)])
def test_the_lag_of_a_recording_on_the_run_s_clock_stays_an_error(lag, end):
    t = np.linspace(0, end, 1501)
    save("test.csv", t=t, force=force(t - lag))
    kept = compare("test.csv", "model.yaml")
    expected = np.abs(force(t - lag) - force(t)).max()
    assert kept.cases[0].errors["model"]["force"].max == approx(expected, rel=1e-2)
    assert "--start auto" in kept["test"].warnings[0]
    assert compare("test.csv", "model.yaml", start="auto")["test"].test.start == approx(lag, 1e-2)


def test_a_recording_that_is_like_nothing_has_no_start_and_no_verdict():
    noise = np.random.default_rng(4).normal(0, 0.1, (2, 8000))
    comparison = compare(late_test(force=noise[0], x=noise[1]), "model.yaml")
    assert (comparison.verdict, comparison["test"].test.start_source) == ("not judged", "unknown")
    with pytest.raises(InputError, match="start is unknown"):
        compare("test.csv", "model.yaml", start="auto")


def test_a_sweep_of_a_limit_judges_a_bag_at_each_point():
    ros, times = Ros(), np.arange(0, 6, 0.02)
    signals = {"/force": force(times - START), "/x": way(times - START)}
    messages = [
        (topic, t, ros.new("std_msgs/Float64", value))
        for topic, values in signals.items()
        for t, value in zip(times, values, strict=True)
    ]
    swept = compare(ros.write("bag", messages), "model.yaml", sweep={"limit": [9, 11]})
    assert [case.runs["bag"].status for case in swept.cases] == ["failed", "passed"]


def test_a_simulation_that_diverges_is_not_hidden_by_a_test_that_passes():
    runaway = "blocks:\n  boom: {type: integrator, input: boom^2, initial: 0.6}\n"
    broken = diagram(MODEL.replace("blocks:\n", runaway), "boom.yaml", step="2 ms", duration="2 s")
    found = compare(late_test(), broken, start=START)
    assert (found.verdict, found.status) == ("passed", "diverged")


BADLY_MEASURED = {
    "Check its unit": lambda t: (t, 0.002 * force(t)),
    "sensor was working": lambda t: (t, 0 * t),
    "cut off flat at 11": lambda t: (t, np.minimum(2 * force(t), 11)),
    "too few samples": lambda t: (t[150::300], 2 * force(t[150::300])),
    "without gaps": lambda t: (t[abs(t - 1) > 0.1], 2 * force(t[abs(t - 1) > 0.1])),
}


def with_own_times(force_time, forces, t):
    groups = {"a": {"t": force_time, "force": forces}, "b": {"t": t, "x": way(t)}}
    return compare(write_mat("test.mat", groups), "model.yaml", start=0, max_gap=1)["test"]


@pytest.mark.parametrize("words", BADLY_MEASURED)
def test_a_signal_that_cannot_show_the_peak_does_not_pass_in_silence(words):
    t = np.arange(-0.6, 2.6, 0.001)
    (warning,) = with_own_times(*BADLY_MEASURED[words](t), t).warnings
    assert warning.startswith("the verdict on `gentle` may be wrong: `force`") and words in warning


def test_forces_in_kilonewtons_beside_sound_moments_are_warned_of():
    text = """blocks: {push: {type: expression, value: "sin(3 * t) * [9, 9, 9, 4, 4, 4]"}}
log: {load: push}
requirements: {gentle: "max(norm(load[:3])) < 5"}"""
    t = np.arange(101) * 0.01
    sizes = enumerate([0.009] * 3 + [4] * 3)
    save("test.csv", t=t, **{f"load[{i}]": size * np.sin(3 * t) for i, size in sizes})
    assert "Check its unit" in compare("test.csv", diagram(text), start=0)["test"].warnings[0]


def test_rounded_or_repeated_samples_are_no_cause_for_doubt():
    t = np.arange(-0.6, 2.6, 0.001)
    for forces in (np.round(force(t), 1), force(t // 0.012 * 0.012), 0.3 * force(t)):
        assert not with_own_times(t, forces, t).warnings


def test_a_test_that_stops_at_once_has_not_passed():
    diagram(MODEL + "stop_when: x < -5", "model.yaml", step="2 ms", duration="2 s")
    found = compare(late_test(x=np.full(8000, -6.0)), "model.yaml", start=START)["test"]
    assert "`stop_when` holds from" in found.test.not_judged["requirements"]["gentle"]
