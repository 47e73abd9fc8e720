import numpy as np
import pytest

from hybridsim.runner.log.time_offset import SignalTable, find_start

SHAPES = {
    "ringing": lambda t: np.exp(-0.3 * t) * np.cos(9 * t),
    "settling": lambda t: np.exp(-t),
    "hit": lambda t: np.exp(-(((t - 2) / 0.05) ** 2)),
}


def recorded(shape, first, last, gain=1.0):
    rng = np.random.default_rng(0)
    time = np.sort(rng.uniform(first, last, 3000))
    values = gain * SHAPES[shape](np.maximum(time, 0)) + 0.002 * rng.standard_normal(3000)
    return SignalTable(time + 1234.5678, values[:, None])


def simulated(shape):
    time = np.linspace(0, 8, 8001)
    return SignalTable(time, SHAPES[shape](time)[:, None])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("span", [(-3, 6), (0.7, 4), (-20, 30), (0.7, 12)])
def test_finds_the_start_whichever_begins_or_ends_first(shape, span):
    start = find_start(recorded(shape, *span), simulated(shape))
    assert start == pytest.approx(1234.5678, abs=2e-3)


def test_a_run_of_the_wrong_size_is_still_laid_over_the_hit():
    start = find_start(recorded("hit", -3, 6, gain=0.3), simulated("hit"))
    assert start == pytest.approx(1234.5678, abs=5e-3)
