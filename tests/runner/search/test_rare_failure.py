import shlex
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.special import ndtr

from hybridsim.runner import InputError, Interrupted, batch, report, run
from hybridsim.runner.search.subset_simulation import Population, SubsetSimulation


def campaign(requirement, size=3, value=None, blocks=None):
    value = value or f"sum(a) / sqrt({size})"
    diagram = {
        "step": 1,
        "duration": 1,
        "parameters": {"a": [0] * size},
        "blocks": {"y": {"type": "expression", "value": value}, **(blocks or {})},
        "metrics": {"out": "final(y)", "last": "final(a[-1])"},
        "requirements": {"holds": requirement} if requirement else {},
    }
    Path("sum.yaml").write_text(yaml.safe_dump(diagram))
    vary = {"a": {"normal": [[0] * size, [1] * size]}}
    return {"diagram": str(Path("sum.yaml").resolve()), "runs": 60_000, "vary": vary}


def replayed(case):
    _, _, diagram, *words = shlex.split(case.commands["sum"])
    options = list(zip(words[::2], words[1::2], strict=True))
    changes = dict(text.split("=") for flag, text in options if flag == "--set")
    return run(diagram, set=changes, noise=int(dict(options).get("--noise", 0)))


@pytest.mark.parametrize("size", [3, 20])
def test_finds_one_in_a_million_with_cases_to_replay(size):
    found = batch(campaign("out < 4.7534", size), rare=True)
    assert 0.5e-6 < found.failure_probability.value < 2e-6
    assert found.failure_probability.upper < 2.5 * found.failure_probability.lower
    assert found.runs <= 60_000
    assert (len(found.cases), found.warnings) == (5, [])
    assert replayed(found.cases[0]).status == "failed"
    assert "hybridsim run" in report(found, out="rare.html").read_text(encoding="utf-8")


def test_intervals_hold_the_truth_as_often_as_they_claim():
    def margins(points, noises=None):
        gap = 3.719 - points.sum(axis=1) / 2
        return np.where(gap > 0, gap, -np.inf)

    held, rng = 0, np.random.default_rng(0)
    for _ in range(150):
        points = rng.standard_normal((1000, 4))
        first = Population(points, np.zeros(1000, int), margins(points), np.arange(1000))
        search = SubsetSimulation(first, margins, rng, has_noise=False)
        while not search.has_arrived:
            search.descend(search.nearest(), 900)
        found = search.estimate(0.9)
        held += found.lower < 1e-4 < found.upper
    assert 124 <= held <= 145  # three standard deviations around 135


def test_both_ways_to_fail_count_whatever_their_units():
    found = batch(campaign("1000 * out < 4000 and last > -4", 2, "a[0]"), rare=True, runs=30_000)
    assert found.failure_probability.value == pytest.approx(2 * ndtr(-4), rel=0.35)


def test_noise_is_drawn_too_and_a_case_keeps_its_own():
    hiss = {"hiss": {"type": "noise", "std": 0.6}}
    found = batch(campaign("out < 3.719", 2, "0.8 * a[0] + hiss", hiss), rare=True, runs=30_000)
    assert found.failure_probability.value == pytest.approx(1e-4, rel=0.5)
    assert [replayed(case).status for case in found.cases] == ["failed"] * 5


def test_a_run_that_is_invalid_is_a_failure():
    found = batch(campaign("out < 100", 2, "sqrt(1.2816 - a[0])"), rare=True, runs=4000)
    assert found.failure_probability.value == pytest.approx(0.1, abs=0.015)
    assert "invalid" in found.cases[0].why


def test_without_a_margin_the_bound_is_that_of_plain_draws():
    found = batch(campaign("out == 0", 2, "a[0] > 5"), rare=True, runs=2000)
    assert found.failure_probability.upper == pytest.approx(1 - 0.05 ** (1 / 2000))
    assert "no margin leads" in found.warnings[0]
    mixed = batch(campaign("out == 0 and last < 4.5", 2, "a[0] > 3.6"), rare=True, runs=6000)
    assert mixed.failure_probability.upper > ndtr(-3.6)
    assert "`holds` has no margin" in mixed.warnings[0]


def test_what_cannot_fail_gets_an_upper_bound():
    found = batch(campaign("out < 2", 2, "tanh(a[0])"), rare=True, runs=8000)
    assert (found.failure_probability.value, found.cases) == (0, [])
    assert 0 < found.failure_probability.upper < 1e-5


def test_the_seed_alone_decides_and_ctrl_c_keeps_an_estimate():
    def interrupt(label, done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    subject = campaign("out < 3") | {"runs": 4000}
    one, two = (batch(subject, rare=True, jobs=jobs).summary() for jobs in (1, 2))
    assert one == two != batch(subject, rare=True, set={"seed": 1}).summary()
    with pytest.raises(Interrupted) as stopped:
        batch(subject, rare=True, progress=interrupt)
    assert stopped.value.result.failure_probability.upper > ndtr(-3)


def test_bad_input_says_what_to_change():
    with pytest.raises(InputError, match="Give `--runs 500` at least"):
        batch(campaign("out < 3"), rare=True, runs=100)
    with pytest.raises(InputError, match="there is no requirement"):
        batch(campaign(None), rare=True)
