"""Reducers over the signals of several diagrams, against closed forms and replayed logs."""

import pickle
import tracemalloc

import numpy as np
import pytest
from campaigns import MIXED, MIXED_VARY, differing
from helpers import diagram, write

from hybridsim.runner import InputError, batch, replay
from hybridsim.runner.campaign.design.definition import Campaign
from hybridsim.runner.campaign.running.plan import Plan
from hybridsim.runner.search.evaluator import RunEvaluator

RAMP = """
parameters: {slope: 1, bend: 0, end: inf}
log: {x: {signal: slope * t + bend * t^2, unit: m}, grid: "[[1, 2, 3], [4, 5, 6]] * t", twin: t}
metrics: {twin: 7 + final(slope)}
stop_when: t >= end
"""


def ramps(metrics, more="vary: {bend: {uniform: [0.5, 2]}}", step="10 ms", runs=20):
    diagram(RAMP, "a.yaml")
    diagram(RAMP.replace("bend", "other").replace("end", "never"), "b.yaml", step=step)
    return write("c.yaml", f"metrics: {metrics}\ndiagram: [a.yaml, b.yaml]\nruns: {runs}\n{more}")


@pytest.mark.parametrize("step", ["10 ms", "2.5 ms"])
def test_every_reducer_against_its_closed_form(step):
    t = np.linspace(0, 1, 101)
    wanted = {
        "max(a.x - b.x)": lambda k: k,
        "min(b.x - a.x, when=t <= 0.3)": lambda k: -0.09 * k,
        "mean(a.x - b.x)": lambda k: k * np.mean(t**2),
        "rms(a.x - b.x) / bend": lambda k: np.sqrt(np.mean(t**4)) + 0 * k,
        "final((a.x - b.x) / bend * slope)": lambda k: 1 + 0 * k,
        "integral(a.x - b.x)": lambda k: k * (1 / 3 + 1e-4 / 6),
        "first_time(a.x - b.x > 0.3 m)": lambda k: np.ceil(100 * np.sqrt(0.3 / k)) / 100,
        "growth_rate(exp((a.x - b.x) / max(t, 1e-9)))": lambda k: k,
        "final(a.grid[0, 2] + 10 * b.grid[1, 0])": lambda k: 43 + 0 * k,
        "max(a.twin - b.twin + a.twin)": lambda k: 8 + 0 * k,  # a metric wins over a signal
    }
    written = ", ".join(f'm{i}: "{text}"' for i, text in enumerate(wanted))
    result = batch(ramps(f"{{{written}}}", step=step), out="out.h5")
    for i, (text, answer) in enumerate(wanted.items()):
        assert result.metrics[f"m{i}"] == pytest.approx(answer(result.parameters["bend"])), text


def test_a_reducer_covers_the_time_for_which_its_own_diagrams_run():
    metrics = "{both: integral(1 + 0 * (a.x - b.x)), alone: final(b.x)}"
    more = "vary: {end: {uniform: [0, 40]}}\nset: {duration: 30}"
    result = batch(ramps(metrics, more, "2 ms", runs=300), out="out.h5")
    ends = np.minimum(np.ceil(100 * result.parameters["end"]) / 100, 30)
    assert result.metrics["both"] == pytest.approx(ends)
    assert result.metrics["alone"] == pytest.approx(30)


def test_a_finer_diagram_that_ends_between_samples_gives_no_stale_one():
    more = "vary: {never: {uniform: [0.1, 0.9]}}"
    result = batch(ramps("{last: final(b.x + 0 * a.x)}", more, "2 ms"), out="out.h5")
    ends = np.ceil(500 * result.parameters["never"]) // 5 / 100
    assert result.metrics["last"] == pytest.approx(ends)


def test_with_noise_delays_structures_and_faults_it_agrees_with_the_replayed_logs():
    diagram(MIXED, "a.yaml")
    diagram(
        MIXED.replace("lag", "fixed")
        .replace("h: bandwidth", "h: 40")
        .replace("0.1 * sin", "0.2 * sin"),
        "b.yaml",
    )
    head = "diagram: [a.yaml, b.yaml]\nruns: 60\nkeep: {envelopes: [x]}\n"
    head += MIXED_VARY.partition("metrics")[0]
    path = write("c.yaml", head + "metrics: {miss: rms(a.pair - b.pair), own: max(abs(b.x))}")
    result = batch(path, out="one.h5", jobs=1)
    batch(path, out="two.h5", jobs=2)
    batch(write("c.yaml", head), out="plain.h5")
    assert not differing("one.h5", "two.h5")
    assert differing("one.h5", "plain.h5") == ["metrics/miss", "metrics/own"]

    both = result["a"].completed & result["b"].completed
    assert (np.isnan(result.metrics["miss"]) == ~both).all() and len(set(result["a"].status)) > 3
    own = np.where(result["b"].completed, result["b"]["peak"], np.nan)
    assert np.array_equal(result.metrics["own"], own, equal_nan=True)
    for run in np.flatnonzero(both)[:2]:
        a, b = (replay("one.h5", int(run), diagram=label)["pair"] for label in "ab")
        shared = min(len(a), len(b))
        wanted = np.sqrt(np.mean((a[:shared] - b[:shared]) ** 2))
        assert result.metrics["miss"][run] == pytest.approx(wanted, rel=1e-12)


def test_requirements_and_searches_see_them():
    path = ramps("{miss: max(a.x - b.x)}", "requirements: {near: max(a.x - b.x) < 1 m}")
    with RunEvaluator(path, over={"bend": np.array([0.5, 3])}) as evaluator:
        found = evaluator({"bend": np.array([0.5, 3])})
    assert found.metrics["miss"] == pytest.approx([0.5, 3])
    assert found.margins["near"] == pytest.approx([0.5, -2])
    path = ramps(
        "{}", "vary: {bend: {choice: [0.25, 3]}}\nrequirements: {near: max(a.x - b.x) < 1}"
    )
    result = batch(path, out="out.h5")
    assert result.margins["near"] == pytest.approx(1 - result.parameters["bend"])
    assert pickle.loads(pickle.dumps(Plan(Campaign(path), False).tasks))["a"].reducers


def test_memory_does_not_grow_with_the_length_of_the_runs():
    path, peaks = ramps("{miss: rms(a.x - b.x)}"), []
    for duration in (1, 10, 3000):
        tracemalloc.start()
        batch(path, set={"duration": duration}, out=f"{duration}.h5", jobs=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 500_000


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        ("a.x - b.x", "`a.x` is a signal, where one number belongs"),
        ("rms(a.x - b.y)", "logged signal or parameter `b.y`"),
        ("rms(x)", "say whose `x` this is"),
        ("rms(a.x - b.twin)", "hides a signal of that name"),
        ("rms(bend)", "no signal to reduce"),
        ("rms(a.x - mean(b.x))", "cannot be used here"),
        ("final(a.grid)", "a metric is one number"),
    ],
)
def test_bad_input(metric, message):
    with pytest.raises(InputError, match=message):
        batch(ramps(f"{{m: {metric}}}"), out="out.h5")


def test_steps_that_share_no_ticks_are_refused():
    with pytest.raises(InputError, match="is no multiple of one of"):
        batch(ramps("{m: rms(a.x - b.x)}", step="4 ms"), out="out.h5")
