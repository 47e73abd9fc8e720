"""The summary's statistics against scipy.stats, and the shipped campaigns against theory."""

import shlex

import numpy as np
import pytest
from campaigns import DECAY, campaign, mixed
from helpers import cli, diagram, write
from scipy import stats

from hybridsim.runner import batch, replay
from hybridsim.runner.campaign.design.definition import Campaign
from hybridsim.runner.campaign.results import statistics
from hybridsim.runner.campaign.running.plan import Plan


def test_no_failure_in_230_runs_gives_a_bound_of_99_percent():
    outcome = cli("batch", campaign("vary: {rate: {uniform: [2, 3]}}", runs=230), "--json")
    own = outcome.json["results"]["model"]
    assert (outcome.code, outcome.json["runs"]) == (0, 230)
    assert (own["passed"], own["failed"], own["diverged"]) == (230, 0, 0)
    assert own["pass_rate_lower_bound"] == pytest.approx(0.1 ** (1 / 230))
    assert round(own["pass_rate_lower_bound"], 3) == 0.990
    assert set(outcome.json["seconds"]) == {"build", "run"}


@pytest.mark.parametrize(("passed", "runs"), [(0, 10), (1, 10), (97, 100), (999_990, 10**6)])
def test_the_bound_is_that_of_scipy(passed, runs):
    expected = stats.binomtest(passed, runs, alternative="greater").proportion_ci(0.95).low
    assert statistics.pass_rate_lower_bound(passed, runs, 0.95) == pytest.approx(expected)


@pytest.mark.parametrize("count", [10, 59, 1000])
@pytest.mark.parametrize("share", [0.05, 0.5, 0.95])
def test_a_percentile_and_its_interval_are_those_of_scipy(count, share):
    values = np.sort(np.random.default_rng(count).lognormal(size=count))
    interval = stats.quantile_test(values, p=share).confidence_interval(0.9)
    found = statistics.percentile(values, share, 0.9)
    expected = [np.quantile(values, share), interval.low, interval.high]
    assert list(found.values()) == pytest.approx(expected, nan_ok=True)


def test_runs_that_do_not_complete_count_as_failures_and_have_no_metrics():
    result = batch(mixed())
    own, summary = result["model"], result.summary()["results"]["model"]
    counts = [summary[key] for key in ("passed", "failed", "diverged", "aborted", "invalid")]
    assert counts == np.bincount(own.status)[1:].tolist()
    assert summary["pass_rate"] == counts[0] / 150 == summary["requirements"]["small"] / 150
    peaks = own["peak"][own.status <= 2]
    assert summary["metrics"]["peak"]["count"] == len(peaks)
    assert summary["metrics"]["peak"]["std"] == pytest.approx(peaks.std(ddof=1))
    assert [entry["why"].split(":")[0] for entry in summary["worst"][:2]] == ["diverged", "aborted"]


def test_the_paired_difference_is_that_of_a_paired_t_test():
    diagram(DECAY, "a.yaml"), diagram(DECAY.replace("-rate", "-1.1 * rate"), "b.yaml")
    result = batch(write("c.yaml", "diagram: [a, b]\nruns: 50\nvary: {rate: {uniform: [1, 2]}}"))
    (pair,), rate = result.summary()["paired"], result.parameters["rate"]
    interval = stats.ttest_rel(np.exp(-1.1 * rate), np.exp(-rate)).confidence_interval(0.9)
    last = pair["metrics"]["last"]
    assert (last["lower"], last["upper"]) == pytest.approx(tuple(interval))
    assert pair["only_label_passed"] == np.sum((rate < np.log(5)) & (1.1 * rate > np.log(5))) > 0


def test_drivers_have_their_share_of_the_variance_whatever_the_shape_of_their_effect():
    model = """
        parameters: {a: 0, b: 0, v: [0, 0]}
        metrics: {sum: "2 * a - v[1] + 1e-9 * v[0]", bowl: b^2}
        requirements: {centred: bowl < 1}
        """
    text = "vary: {a: &n {normal: [0, 1]}, b: *n, v: *n}"
    summary = batch(campaign(text, model, runs=30_000, duration=0)).summary()["results"]["model"]
    linear, bowl = (summary["metrics"][name]["drivers"] for name in ("sum", "bowl"))
    assert [(d["parameter"], d["trend"]) for d in linear] == [("a", "rises"), ("v[1]", "falls")]
    # Of the variance of the ranks of a normal sum, a part with the share s explains this much.
    expected = [6 / np.pi * np.arcsin(share / 2) for share in (0.8, 0.2)]
    assert [d["share"] for d in linear] == pytest.approx(expected, abs=0.02)
    for drivers in (bowl, summary["failure_drivers"]):
        assert [(d["parameter"], d["trend"]) for d in drivers] == [("b", "mixed")]


def test_the_printed_command_replays_the_worst_run():
    file = campaign("vary: {rate: {uniform: [1, 2]}}")
    outcome = cli("batch", file, "--out", "my runs/a b.h5")
    assert outcome.code == 1 and "failures go with rate ↓" in outcome.out
    command = next(line for line in outcome.out.split("\n") if "hybridsim replay" in line)
    again = cli(*shlex.split(command)[1:], "--json")
    assert again.json["metrics"]["last"] == batch(file)["model"]["last"].max()


def test_the_share_of_unstable_contacts_is_what_the_limit_on_q_predicts():
    result = batch("campaigns/contact_stability")
    ratio, own = result.metrics["share_of_limit"], result["contact_stability"]
    assert ratio == pytest.approx(
        result.parameters["inertia_ratio"] * 5 / result.parameters["omega_a"]
    )
    assert np.array_equal(own.passed, ratio < 1)
    assert own.passed.mean() == pytest.approx(0.5, abs=0.005)


def test_the_insertion_campaign_is_ready_to_run():
    assert Plan(Campaign("campaigns/oru_insertion"), allow_host=False).warnings == []


def test_six_axes_in_lanes_equal_a_single_run_and_capture_ends_at_the_rim():
    text = """
        extends: campaigns/docking
        diagram: {truth: docking/truth, ode: docking/truth}
        set: {duration: 5 s}
        vary: {offset_x: {points: 4}, approach_speed: {uniform: [0.1, 0.11], points: 2}}
        """
    result = batch(write("c.yaml", text))
    own, offset = result["truth"], result.parameters["offset_x"]
    assert own["captured"][offset == 0].all() and not own["captured"][offset > 0.2].any()
    assert replay(result.path, 3, diagram="truth").metrics["peak_force"] == own["peak_force"][3]
