import math
import shlex

import numpy as np
import pytest
from helpers import cli, write

from hybridsim.runner import InputError, Interrupted, worst

UNIT = {"uniform": [0, 1]}


def formulas(metrics, requirements, vary, parameters=None, **more):
    """A campaign whose metrics are formulas of its parameters, so that the answer is known."""
    diagram = {
        "step": 1,
        "duration": 1,
        "parameters": parameters or dict.fromkeys(vary, 0.5),
        "blocks": {"zero": {"type": "expression", "value": "0 * t"}},
        "metrics": metrics,
        "requirements": requirements,
    }
    return {"diagram": diagram, "vary": vary, **more}


def test_it_finds_a_resonance_inside_a_range_and_its_command_gives_the_same_number():
    write(
        "parts/mount.yaml",
        """
        step: 5 ms
        duration: 20 s
        parameters: {shake: 1 rad/s, ratio: 0.5}
        blocks:
          v: {type: integrator, input: 400 * (sin(shake * t) - x) - 40 * ratio * v + kick}
          x: {type: integrator, input: v}
          kick: {type: noise, std: 1e-3, period: 5 ms}
        metrics: {sway: "max(abs(x), when=t > 18)"}
        requirements: {steady: sway < 10}
        """,
    )
    text = "diagram: mount.yaml\nseed: 4\nset: {ratio: 0.03}\nvary: {shake: {uniform: [1, 60]}}"
    outcome = cli(
        "worst", write("parts/c.yaml", text), "--runs", 96, "--json", "--report", "w.html"
    )
    found = outcome.json["worst"]["steady"]
    assert (outcome.code, outcome.json["corners"]) == (1, {"passed": 2, "tried": 2})
    assert found["values"]["shake"] == pytest.approx(20 * math.sqrt(1 - 2 * 0.03**2), rel=2e-3)
    assert 10 - found["margin"] == pytest.approx(1 / (0.06 * math.sqrt(1 - 0.03**2)), rel=2e-3)
    again = cli(*shlex.split(found["commands"]["mount"])[1:], "--json")
    assert 10 - again.json["metrics"]["sway"] == found["margin"]
    assert outcome.json["runs"] <= 96
    with open("w.html", encoding="utf-8") as page:
        assert "a search and no proof" in page.read()


def test_it_beats_ten_times_as_many_draws_with_some_values_inside_and_some_at_their_ends():
    formula = "a + b - c - 4 * (d - 0.3)^2 - 4 * (e - 0.8)^2"
    campaign = formulas({"y": formula}, {"low": "y < 3"}, dict.fromkeys("abcde", UNIT))
    result = worst(campaign, runs=160)
    a, b, c, d, e = np.random.default_rng(0).random((5, 10 * result.runs))
    drawn = a + b - c - 4 * (d - 0.3) ** 2 - 4 * (e - 0.8) ** 2
    assert 1 <= result.worst["low"].margin < min(1.005, 3 - drawn.max())
    assert result.status == "passed"
    assert worst(campaign, runs=160, jobs=1).summary() == result.summary()


def test_a_small_margin_does_not_hide_the_other_comparison_of_its_requirement():
    metrics, force = {"gap": "0.001 * a"}, "max(zero + 201 / (1 + ((b - 0.637) / 0.002)^2))"
    requirements = {"both": f"(gap < 0.002 and {force} < 200)", "vector": "[a, b] < 2"}
    result = worst(formulas(metrics, requirements, {"a": UNIT, "b": UNIT}), runs=200)
    assert result.worst["both"].margin == pytest.approx(-1, abs=0.05)
    assert result.worst["both"].clauses[0].case.margin == pytest.approx(0.001)
    assert result.worst["vector"].margin == 1


def test_choices_and_vectors_are_searched_and_a_small_box_ends_early():
    parameters = {"a": 1, "v": [0, 0]}
    vary = {"a": {"choice": [1, 5, 2], "weights": [1, 1e-6, 1]}}
    small = worst(formulas({"y": "a"}, {"low": "y < 6"}, vary, parameters))
    assert (small.runs, small.worst["low"].values) == (3, {"a": 5})
    vary |= {"v": {"uniform": [-1, 2]}}
    large = worst(formulas({"y": "a + v[0] - v[1]"}, {"low": "y < 6"}, vary, parameters), runs=48)
    assert large.worst["low"].values == {"a": 5, "v": [2, -1]}


def test_a_failed_run_is_the_worst_case_of_its_own_diagram_alone():
    sound = formulas({"y": "a"}, {"low": "y < 2"}, {"a": UNIT})
    growing = {"type": "integrator", "initial": 1, "input": "(1e200 if a > 0.9 else 0) * x"}
    both = {"sound": sound["diagram"], "wild": sound["diagram"] | {"blocks": {"x": growing}}}
    result = worst(sound | {"diagram": both}, runs=32)
    assert (result.status, result.worst["sound.low"].margin) == ("failed", 1)
    wild = result.worst["wild.low"]
    assert (wild.met, wild.margin) == (False, -math.inf)
    assert wild.values["a"] > 0.9
    assert "diverged" in wild.case.failure


def test_doubtful_runs_lead_the_search_and_are_reported_apart_from_the_trusted():
    vary = dict.fromkeys("ab", UNIT)
    campaign = formulas({"y": "2 - 4 * (a - 0.8)^2 - (b - 0.3)^2"}, {"low": "y < 1.9"}, vary)
    # Beyond a = 0.6, a period takes less than three steps.
    campaign["diagram"]["duration"] = 20
    campaign["diagram"]["blocks"] = {
        "v": {"type": "integrator", "input": "-(6 if a > 0.6 else 1e-4) * x"},
        "x": {"type": "integrator", "input": "v", "initial": 1},
    }
    result = worst(campaign, runs=128)
    found = result.summary()["worst"]["low"]
    assert (found["met"], found["margin"]) == (False, -math.inf)
    trusted = found["comparisons"]["y < 1.9"]
    assert 1.8 < trusted["value"] <= 1.84
    assert trusted["doubtful"]["value"] == pytest.approx(2, abs=1e-3)
    assert "in a doubtful run" in result._repr_html_()


def test_it_says_what_it_assumed_and_what_did_nothing():
    vary = {"a": {"normal": [1, 0.5]}, "b": UNIT}
    requirements = {"low": "y < 3", "same": "y != 7"}
    result = worst(formulas({"y": "a + max(b, 2) - 2"}, requirements, vary), runs=48)
    assert result.worst["low"].margin == pytest.approx(0.5)
    said = " ".join(result.warnings)
    assert "`a` is unbounded, so it is searched from -0.5 to 2.5" in said
    assert "the range of `b` changed no margin" in said
    assert "the range of `a`" not in said
    assert "`same` has no margin" in said


def test_ctrl_c_keeps_the_worst_so_far():
    def stop(label, done, total):
        if done > 100:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        worst(formulas({"y": "a"}, {"low": "y < 3"}, {"a": UNIT}), progress=stop)
    result = caught.value.result
    assert (result.status, result.worst["low"].margin) == ("interrupted", 2)
    assert result.runs <= 100


@pytest.mark.parametrize(
    ("requirements", "vary", "runs", "message"),
    [
        ({"low": "y < 3"}, {"a": UNIT}, 5, "--runs 24"),
        ({"low": "y < 3"}, {"a": UNIT, "b": UNIT}, None, "varying `b` changes nothing"),
        ({"low": "y < 3"}, {}, None, "varies nothing"),
        ({}, {"a": UNIT}, None, "no requirement"),
    ],
)
def test_bad_input_is_named(requirements, vary, runs, message):
    with pytest.raises(InputError, match=message):
        worst(formulas({"y": "a"}, requirements, vary, {"a": 0, "b": 0}), runs=runs)
