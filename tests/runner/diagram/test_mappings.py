"""A Python mapping serves wherever a diagram's or a campaign's file does."""

from pathlib import Path

import numpy as np
import pytest
from helpers import write

from hybridsim import runner
from hybridsim.runner import InputError, batch, run


def lag(rate=1.0):
    return {
        "step": "10 ms",
        "duration": 1,
        "parameters": {"rate": rate},
        "blocks": {"x": {"type": "integrator", "input": "rate * (1 - x)"}},
        "log": ["x"],
        "metrics": {"end": "final(max(x, 0))"},
    }


def test_each_mapping_gives_its_own_answer_even_if_it_is_changed_in_place():
    mapping = lag()
    for rate in (1, 2, 1):
        mapping["parameters"]["rate"] = rate
        assert run(mapping).metrics["end"] == pytest.approx(1 - np.exp(-rate))
    assert run(lag(3)).metrics["end"] == pytest.approx(1 - np.exp(-3))


def test_numbers_keep_their_bits_and_texts_stay_texts():
    numbers = np.array([0.1 + 0.2, 1e-300, -1e22, np.inf])
    write("base.yaml", "step: 1\nduration: 1")
    title = "null: [yes, 'ü'] # &a"
    mapping = {"extends": Path("base.yaml"), "title": title, "parameters": {"v": numbers}}
    checked = runner.check(mapping)
    assert (checked.title, checked.parameters["v"]) == (title, numbers.tolist())


def test_the_other_functions_take_one():
    run(lag(2), out="log.h5")
    assert runner.replay("log.h5").metrics["end"] == pytest.approx(1 - np.exp(-2))
    assert runner.analyze(lag(2)).poles == pytest.approx([-2])
    assert "<svg" in runner.draw(lag()).svg
    assert runner.export(lag(), "model").files
    assert runner.Simulation(lag()).step(100) == "passed"
    with runner.view(lag()) as page:
        assert page.url


@pytest.mark.parametrize("label", ["diagram", "named"])
def test_a_campaign_with_its_diagram_inside_resumes_and_replays(label):
    campaign = {
        "diagram": lag() if label == "diagram" else {label: lag()},
        "vary": {"rate": {"uniform": (1, 2)}},
    }
    batch(campaign, runs=3, out="batch.h5")
    found = batch(campaign, runs=5, out="batch.h5", resume=True)
    assert found[label]["end"] == pytest.approx(1 - np.exp(-found.parameters["rate"]))
    assert runner.replay("batch.h5", run=4).metrics["end"] == found[label]["end"][4]


def test_an_error_shows_the_entry_at_fault():
    with pytest.raises(InputError, match=r"(?s)^mapping:\d+:\d+: .*input: ratio \* x"):
        run(lag() | {"blocks": {"x": {"type": "integrator", "input": "ratio * x"}}})
    with pytest.raises(InputError, match=r"`parameters\.rate` of the mapping is a function"):
        run(lag(lag))
    endless = lag()
    endless["blocks"]["x"] = endless
    with pytest.raises(InputError, match="holds itself"):
        run(endless)


def test_two_of_them_are_compared():
    (case,) = runner.compare(lag(1), lag(2)).cases
    assert case.errors["mapping-2"]["x"].max == pytest.approx(0.25, 1e-4)
