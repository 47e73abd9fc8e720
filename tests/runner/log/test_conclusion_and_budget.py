"""`compare` on a made study, whose errors have closed forms."""

import math

import numpy as np
import pytest
from helpers import cli, diagram, write

from hybridsim.runner import InputError, compare

TIME = np.linspace(0, 1, 101)
BASE = """
parameters: {bias: 0.03, drift: 0.04, gain: 1, flaw: 0, trip: inf}
ideal: {bias: 0, drift: 0, gain: 1}
blocks: {safety: {type: guard, max_force: trip, inputs: {force: t}}}
log: {position: {signal: t, unit: m}, force: {signal: 1 + t, unit: N},
      still: 0 * t, rig_q: zeros(2)}
"""


def rms(values):
    return math.sqrt(np.mean(np.square(values)))


@pytest.fixture(autouse=True)
def study():
    diagram(BASE, "study/base.yaml")
    write("study/truth.yaml", "extends: base.yaml\nblocks: {safety: null}")
    for name, position, force in (
        ("a", "t + bias + drift * t + bias * drift + flaw", "1 + t + bias"),
        ("b", "t + bias", "1 + t + 4 * bias"),
    ):
        log = f"position: {{signal: {position}}}, force: {{signal: {force}}}"
        write(f"study/{name}.yaml", f"extends: base.yaml\nlog: {{{log}, rig_q: ones(2), still: t}}")


def said(*options):
    return " ".join(cli("compare", "study", *options).out.split())


def test_the_conclusion_comes_first_and_then_the_errors():
    text = said("--report", "page.html")
    ratio = rms(0.0312 + 0.04 * TIME) / 0.03
    assert text.startswith(
        f"study: passed In position, `b` is {ratio:.2g} times closer to the truth"
    )
    assert "In force, `a` is 4 times closer to the truth than `b`: 0.03 against 0.12 N rms." in text
    assert text.index("In force") < text.index("Errors against truth") < text.index("Requirements")
    with open("page.html", encoding="utf-8") as file:
        page = file.read()
    assert page.index("In position") < page.index("Errors against") < page.index("Signals</h2>")
    assert "still, rms" in page and "rig_q, rms" not in page


def test_placeholders_are_known_in_a_log_too():
    compare("study", out="logs")
    assert compare("logs/truth.h5", "logs/a.h5").cases[0].placeholders == ["rig_q"]


def test_no_winner_is_named_among_equals():
    assert "`b` and `a` are about as close to the truth" in said("--set", "drift=0.001")
    assert "`a` and `b` match the truth to round-off" in said("--set", "drift=0", "--set", "bias=0")


def test_a_scheme_that_aborts_early_does_not_win_by_that():
    write(
        "study/c.yaml",
        "extends: truth.yaml\nblocks: {g: {type: guard, max_force: 0.1, inputs: {force: t}}}",
    )
    assert compare("study").summary()["closest"]["position"]["label"] == "b"
    assert "That leaves out `c`, which did not finish." in said()


def test_a_sweep_counts_the_wins():
    text = said("--sweep", "drift=-0.04,0.04,0.1")
    assert "In position, the closest to the truth is `a` at 1 and `b` at 2 of the 3 points" in text


def test_the_budget_has_each_cause_and_what_is_left_over():
    found = cli("compare", "study", "--budget", "--json", "--set", "flaw=0.002").json
    causes = {"bias": 0.03, "drift": rms(0.04 * TIME), "gain": 0}
    assert found["budget"]["a"]["position"] == pytest.approx(causes)
    assert found["left_over"]["a"]["position"] == pytest.approx(0.03 * 0.04 + 0.002)
    assert found["when_ideal"]["a"]["position"] == pytest.approx(0.002)
    assert found["budget"]["b"]["force"] == pytest.approx({"bias": 0.12, "drift": 0, "gain": 0})
    assert "rig_q" not in found["budget"]["a"]


def test_each_point_of_a_sweep_has_its_budget():
    comparison = compare("study", sweep={"bias": [0, 0.5]}, budget=True)
    found = [case.budgets["b"]["force"].causes["bias"] for case in comparison.cases]
    assert found == pytest.approx([0, 2])
    assert said("--sweep", "bias=0,0.5", "--budget").count("Budget of force") == 2


def test_a_cause_whose_run_aborts_has_no_value():
    write(
        "study/b.yaml", "extends: a.yaml\nblocks: {safety: {inputs: {force: bias - drift * 0.75}}}"
    )
    comparison = compare("study/truth.yaml", "study/b.yaml", set={"trip": 0.01}, budget=True)
    budget = comparison.cases[0].budgets["b"]["position"]
    assert math.isnan(budget.causes["bias"]) and math.isnan(budget.left_over)
    assert "every ideal value but `bias` did not finish" in comparison["b"].warnings[0]


def test_a_budget_needs_ideal_values():
    write("study/b.yaml", "extends: a.yaml\nideal: null")
    assert "has no budget" in compare("study", budget=True)["b"].warnings[0]
    with pytest.raises(InputError, match="needs a diagram with `ideal`"):
        compare("study/truth.yaml", "study/b.yaml", budget=True)


def test_a_cause_whose_run_the_step_does_not_resolve_is_called_doubtful():
    lag = "{type: integrator, input: (270 if drift == 0 else 1) * (bias - x)}"
    log = "{position: {signal: t + x}}"
    write("study/b.yaml", f"extends: a.yaml\nblocks: {{x: {lag}}}\nlog: {log}")
    (warning,) = compare("study/truth.yaml", "study/b.yaml", budget=True)["b"].warnings
    assert "every ideal value but `bias` is doubtful" in warning
