"""The judgement of the step on random springs, walls, frictions and lags, whose truth is known."""

import numpy as np
import pytest
from helpers import simulate, write
from step_cases import FRICTION, STEPS, WALL, cases, largest_error

from hybridsim.runner import run
from hybridsim.runner.compiler.solvers import solver_names
from hybridsim.runner.running import judging


def test_wrong_runs_are_doubtful_and_right_ones_are_not(monkeypatch):
    monkeypatch.setattr(judging, "_SEARCH_OPERATIONS", 0)  # the advice is tested elsewhere
    errors, flagged, doubtful = [], [], []
    for name, text, drawn in cases(13, solver_names(), 40):
        file = write(f"{name}.yaml", text)
        for values, truth in drawn:
            result = run(file, set=values)
            errors.append(largest_error(result.metrics, truth))
            doubtful.append(result.accuracy == "doubtful")
            flagged.append(doubtful[-1] or result.status == "diverged")
    wrong, right = np.array(errors) > 0.1, np.array(errors) < 1e-3
    caught, doubted = np.array(flagged)[wrong], np.array(doubtful)[right]
    print(f"{caught.sum()} of {len(caught)} caught, {doubted.sum()} of {len(doubted)} doubted")
    assert len(caught) > 200 and len(doubted) > 100
    assert caught.mean() >= 0.99
    assert doubted.mean() <= 0.02


@pytest.mark.parametrize(
    ("text", "solver", "step", "values"),
    [
        (WALL, "rk4", 0.0097, {"w": 1864.68, "zeta": 0.030938, "gap": 0.427533}),
        (FRICTION, "heun", 0.096, {"push": 0.695, "slip": 0.001575, "speed": 4.632}),
    ],
    ids=["the last stage is near the result by chance", "a tenth of the step still chatters"],
)
def test_a_wrong_run_that_is_easily_missed(text, solver, step, values):
    assert simulate(text, step, STEPS * step, set=values | {"solver": solver}).doubt
