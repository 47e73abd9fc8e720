import pytest
import yaml
from helpers import cli, write

from hybridsim.runner import InputError, Interrupted, run, tune

SETTLING = """
step: 2 ms
duration: 30 s
parameters: {zeta: 0.3}
blocks:
  v: {type: integrator, input: -x - 2 * zeta * v}
  x: {type: integrator, input: v, initial: 1}
metrics: {itae: integral(t * abs(x))}
"""


def formulas(metrics, requirements, **parameters):
    return {
        "step": 1,
        "duration": 1,
        "parameters": parameters,
        "blocks": {"zero": {"type": "expression", "value": "0 * t"}},
        "metrics": metrics,
        "requirements": requirements,
    }


def test_it_finds_the_damping_ratio_of_least_itae():
    words = ["--over", "zeta", 0.1, 2, "--minimize", "itae", "--runs", 48, "--report", "t.html"]
    outcome = cli("tune", write("settling.yaml", SETTLING), *words, "--json")
    assert outcome.code == 0
    assert outcome.json["values"]["zeta"] == pytest.approx(0.75245, abs=2e-4)
    assert outcome.json["objective"] == pytest.approx(1.95186, abs=1e-5)
    assert outcome.json["runs"] <= 48


def test_it_minimises_along_a_requirement_and_its_yaml_gives_the_same_number():
    diagram = formulas({"y": "a + b"}, {"enough": "a * b >= 4 m^2"}, a="9 m", b="9 m")
    result = tune(diagram, {"a": ("50 cm", 10), "b": (0.5, 10)}, minimize="y", runs=160)
    assert 4 <= result.objective < 4.002
    again = run(diagram | yaml.safe_load(result.yaml))
    assert (again.status, again.metrics["y"]) == ("passed", result.objective)


def test_margins_count_as_shares_of_their_limits():
    diagram = formulas({"gap": "0.004 / a", "force": "50 * a"}, {}, a=1)
    diagram["requirements"] = {"both": "gap < 0.002 and force < 400"}
    result = tune(diagram, {"a": (1, 20)}, runs=80)
    assert result.values["a"] == pytest.approx(4, rel=1e-3)
    assert (result.before.objective, result.objective) == pytest.approx((-1, 0.5), rel=1e-3)


def test_a_campaign_is_tuned_for_its_worst_case_which_lies_inside_the_range():
    # The nominal case asks for a = 0, both corners for less than 0.01, and the peak for 1.
    diagram = formulas({"y": "abs(a - 1 / (1 + ((d - 0.37) / 0.03)^2))"}, {}, a=0, d=1)
    diagram["requirements"] = {"near": "y < 0.6"}
    result = tune(
        {"diagram": diagram, "vary": {"d": {"uniform": [0, 1]}}}, [("a", -1, 2)], runs=500
    )
    assert result.values["a"] == pytest.approx(0.5, abs=0.01)
    assert (result.status, result.after.pass_rate) == ("passed", 1)
    assert not result.before.met["near"]
    assert result.yaml.startswith("set:\n  a: 0.")
    assert result.runs <= 500


def test_a_value_that_the_campaign_varies_cannot_be_tuned():
    campaign = {"diagram": formulas({"y": "a"}, {}, a=0), "vary": {"a": {"uniform": [0, 1]}}}
    with pytest.raises(InputError, match="the campaign varies `a`"):
        tune(campaign, {"a": (0, 1)}, minimize="y")


def test_unstable_values_are_rejected_though_their_short_run_scores_best():
    diagram = formulas({"y": "-final(x)"}, {}, pole=-1) | {"step": 0.01}
    diagram["blocks"] = {"x": {"type": "integrator", "input": "pole * x + 1"}}
    result = tune(diagram, {"pole": (-2, 1)}, minimize="y", runs=48)
    assert -0.05 < result.values["pole"] <= 1e-6
    assert result.unstable
    hopeless = tune(diagram, {"pole": (0.5, 1)}, minimize="y", runs=32)
    assert (hopeless.status, hopeless.values) == ("failed", {})
    assert "unstable" in hopeless.advice[0]


def test_a_diverged_run_is_never_the_best():
    diagram = formulas({"y": "-a"}, {}, a=0)
    diagram["blocks"] = {"root": {"type": "expression", "value": "sqrt(0.7 - a + 0 * t)"}}
    result = tune(diagram | {"log": ["root"]}, {"a": (0, 1)}, minimize="y", runs=64)
    assert 0.69 < result.values["a"] <= 0.7


def test_values_with_a_failed_run_or_a_missing_metric_are_plotted_by_their_other_margins():
    metrics = {"y": "a + d", "when": "first_time(zero > 1)"}
    diagram = formulas(metrics, {"low": "y < 4", "soon": "when < 1"}, a=0.5, d=0)
    diagram["blocks"]["root"] = {"type": "expression", "value": "sqrt(1.5 - d + 0 * t)"}
    campaign = {"diagram": diagram | {"log": ["root"]}, "vary": {"d": {"choice": [1, 2]}}}
    result = tune(campaign, {"a": (0, 1)}, runs=256)
    assert result.incomplete.all()
    assert result.objectives == pytest.approx((3 - result.tried["a"]) / 4)
    assert (result.status, result.objective) == ("failed", -float("inf"))


def test_it_names_the_requirement_that_no_value_meets_and_the_range_that_does_nothing():
    diagram = formulas({"y": "a + max(b, 5)"}, {"low": "y < 1", "easy": "y < 99"}, a=1, b=1)
    result = tune(diagram, {"a": (0, 1), "b": (0, 1)}, runs=48)
    assert (result.status, result.values["a"]) == ("failed", 0)
    assert result.advice[0].startswith("No values tried meet `low`.")
    assert "the range of `b` changed nothing" in result.warnings[0]
    assert "`a` is at an end" in result.warnings[1]


def test_ctrl_c_keeps_the_best_so_far():
    def stop(label, done, total):
        if done > 120:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        tune(formulas({"y": "(a - 1)^2"}, {}, a=0), {"a": (0, 3)}, minimize="y", progress=stop)
    assert caught.value.result.status == "interrupted"
    assert caught.value.result.values["a"] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("over", "options", "message"),
    [
        ({"b": (0, 1)}, {"minimize": "y"}, "varying `b` changes nothing"),
        ({"a": (0, 1)}, {"minimize": "y", "runs": 32}, "the range of `a` changes nothing"),
        ({"a": (2, 3)}, {"minimize": "y", "runs": 5}, "--runs 32"),
        ({"a": (2, 3)}, {"minimize": "z"}, "metric"),
        ({"a": (2, 3)}, {}, "--minimize"),
    ],
)
def test_bad_input_is_named(over, options, message):
    with pytest.raises(InputError, match=message):
        tune(formulas({"y": "max(a, 2)"}, {}, a=0, b=0), over, **options)
