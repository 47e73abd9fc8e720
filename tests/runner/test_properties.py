"""Ways of writing a diagram that must change no result."""

import random

import numpy as np
import pytest
from pytest import approx
from random_diagrams import random_diagram, saved

from hybridsim.runner import Simulation, run

SEEDS = range(100, 112)


def assert_same_signals(result, wanted):
    assert result.status == wanted.status == "passed"
    for name in wanted.signals:
        assert result[name] == approx(wanted[name], abs=1e-10), name


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_blocks(seed):
    document = random_diagram(seed)
    shuffled = random.Random(seed).sample(list(document["blocks"].items()), len(document["blocks"]))
    assert_same_signals(run(saved(document | {"blocks": dict(shuffled)})), run(saved(document)))


@pytest.mark.parametrize("seed", SEEDS)
def test_wrapping_blocks_in_a_subsystem(seed):
    document = random_diagram(seed, noise=False)
    names = list(document["blocks"])
    inside, outside = names[::2], names[1::2]

    def subsystem(own, others, other):
        return {
            "type": "subsystem",
            "inputs": {name: f"{other}.{name}" for name in others},
            "blocks": {name: document["blocks"][name] for name in own},
            "outputs": {name: name for name in own},
        }

    wrapped = document | {
        "blocks": {"a": subsystem(inside, outside, "b"), "b": subsystem(outside, inside, "a")},
        "log": {name: f"{'a' if name in inside else 'b'}.{name}" for name in names},
    }
    assert_same_signals(run(saved(wrapped)), run(saved(document)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_log_period_and_saving_and_restoring(seed):
    name = saved(random_diagram(seed))
    whole, thin = run(name), run(name, set={"log_period": 0.07})
    assert thin.metrics == whole.metrics
    assert all(np.array_equal(thin[signal], whole[signal][::7]) for signal in whole.signals)

    first, second = Simulation(name), Simulation(name)
    first.step(seed % 50)
    second.step(55)
    second.restore(first.save())
    second.step(60)
    assert second.metrics == whole.metrics
    assert all(np.array_equal(second[signal], whole[signal][-1]) for signal in whole.signals)
