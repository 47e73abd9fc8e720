"""`evaluate` and the evaluator under it, against closed forms, single runs and a batch."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import diagram, write

from hybridsim.runner import InputError, batch, evaluate, run
from hybridsim.runner.search import kept_evaluators
from hybridsim.runner.search.evaluator import RunEvaluator

DECAY = """
    parameters: {rate: 1, start: [1, 2], spread: 0.1, unused: 0}
    seed: 7
    blocks:
      x: {type: integrator, input: -rate * x, initial: start}
      noisy: {type: noise, std: spread}
    metrics: {end: "final(x[1])", loudest: max(noisy)}
    requirements: {low: end < 1, exact: rate == 1}
"""


def test_metrics_follow_the_closed_form_in_the_order_of_the_rows():
    chance = np.random.default_rng(1)
    rate, start = chance.uniform(0, 3, 333), chance.uniform(1, 2, (333, 2))
    found = evaluate(diagram(DECAY), {"rate": rate, "start": start}, set={"duration": 0.5})
    assert found["end"] == pytest.approx(start[:, 1] * np.exp(-rate / 2), 1e-7)


def test_a_row_has_the_bits_of_a_run_wherever_it_stands():
    name = diagram(DECAY)
    found = evaluate(name, {"rate": [0.3, 2, 0.3], "spread": 0.5}, jobs=2)
    for row in (0, 2):
        alone = run(name, set={"rate": 0.3, "spread": 0.5}).metrics
        assert {metric: values[row] for metric, values in found.items()} == alone


def test_texts_and_values_that_change_the_code():
    found = evaluate(diagram(DECAY), {"solver": ["euler", "heun"], "step": [0.001, 0.05]})
    assert found["end"] == pytest.approx([2 * 0.999**1000, 2 * (1 - 0.05 + 0.05**2 / 2) ** 20])


def test_a_run_that_fails_gives_nan_and_a_warning():
    name = diagram(DECAY)
    with pytest.warns(RuntimeWarning, match="2 of 3 runs give NaN. Row 1: diverged"):
        found = evaluate(name, {"rate": [1, -1e9, 1], "spread": [1, 1, -1]})
    assert np.isnan(found["end"]).tolist() == [False, True, True]
    with pytest.warns(RuntimeWarning, match="Row 0: invalid: .*std"):
        assert np.isnan(evaluate(name, {"spread": -1})["end"])


def test_a_run_that_the_step_does_not_resolve_gives_nan():
    with pytest.warns(RuntimeWarning, match="Row 1: doubtful"):
        found = evaluate(diagram(DECAY), {"rate": [1, 280]})
    assert np.isnan(found["end"]).tolist() == [False, True]


def test_further_calls_build_nothing_until_a_file_changes(monkeypatch):
    made = []

    def counting(*arguments, **options):
        made.append(1)
        return RunEvaluator(*arguments, **options)

    monkeypatch.setattr(kept_evaluators, "RunEvaluator", counting)
    write("base.yaml", "step: 1\nduration: 1\nparameters: {a: 1, b: 10}")
    mapping = {"extends": "base.yaml", "metrics": {"sum": "a + b"}}
    assert [evaluate(mapping, {"a": a})["sum"].tolist() for a in (1, [2, 3])] == [[11], [12, 13]]
    assert len(made) == 1
    write("base.yaml", "step: 1\nduration: 1\nparameters: {a: 1, b: 20}")
    assert evaluate(mapping, {"a": 1})["sum"] == 21
    mapping["metrics"]["sum"] = "a - b"
    assert evaluate(mapping, {"a": 1})["sum"] == -19
    assert evaluate(mapping, {"a": 1}, set={"b": 5})["sum"] == -4


def test_threads_may_call_at_once():
    name, rates = diagram(DECAY), np.linspace(0, 2, 24).reshape(8, 3)
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda rate: evaluate(name, {"rate": rate})["end"], rates))
    assert np.array(found) == pytest.approx(2 * np.exp(-rates))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"rat": [1]}, "(?s)anything named `rat`.*`rate`"),
        ({"unused": [1, 2]}, "varying `unused` changes nothing"),
        ({"rate": [1, 2], "spread": [1, 2, 3]}, "`spread` has 3 values, and `rate` has 2"),
        ({"rate": []}, "`rate` has no values"),
        ({"rate": [1j]}, "real numbers"),
        ({"rate": [1, None]}, "real numbers"),
        ({"start": [[1], [1, 2]]}, "differ in size"),
        ([1, 2], "must be a mapping"),
    ],
)
def test_bad_values(values, message):
    with pytest.raises(InputError, match=message):
        evaluate(diagram(DECAY), values)


def test_margins_are_signed_and_a_failed_run_has_the_least():
    with RunEvaluator(diagram(DECAY), {"rate": [0, 2]}) as evaluator:
        found = evaluator({"rate": [0.1, 1, -1e9]})
    assert found.margins["low"] == pytest.approx([1 - 2 * np.exp(-0.1), 1 - 2 / np.e, -np.inf])
    assert found.margins["exact"].tolist() == [-np.inf, np.inf, -np.inf]
    assert (found.passed.tolist(), found.failed.tolist()) == ([0, 1, 0], [0, 0, 1])


CAMPAIGN = """
    diagram: {slow: diagram.yaml, quick: quick.yaml}
    runs: 40
    seed: 3
    set: {spread: 0.3}
    vary: {rate: {uniform: [0.5, 1]}}
    metrics: {gap: slow.end - quick.end}
    requirements: {apart: gap > 0.47}
"""


def test_a_campaign_gives_the_bits_of_its_batch_and_takes_further_names():
    diagram(DECAY)
    write("quick.yaml", "extends: diagram.yaml\nblocks: {x: {input: -2 * rate * x}}")
    name = write("campaign.yaml", CAMPAIGN)
    wanted = batch(name)
    with RunEvaluator(name, {"spread": [0, 1]}, jobs=2) as evaluator:
        draws = evaluator.campaign.design.draws(0, 40)
        found = evaluator({**draws, "spread": 0.3}, noise=np.arange(40))
        louder = evaluator({**draws, "spread": 0.6}, noise=np.arange(40))
        with pytest.raises(InputError, match="`rate` is varied, and has no values"):
            evaluator({"spread": 1})
    assert evaluator.runs == 80
    assert np.array_equal(found.metrics["quick.loudest"], wanted["quick"]["loudest"])
    assert np.array_equal(louder.metrics["quick.loudest"], 2 * wanted["quick"]["loudest"])
    assert np.array_equal(found.margins["slow.low"], wanted["slow"].margins["low"])
    gap = 2 * (np.exp(-draws["rate"]) - np.exp(-2 * draws["rate"]))
    assert found.margins["apart"] == pytest.approx(gap - 0.47, abs=1e-7)
