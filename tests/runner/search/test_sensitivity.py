import numpy as np
import pytest
from helpers import write

from hybridsim.runner import InputError, Interrupted, batch, report

AROUND = {"uniform": ["-pi", "pi"]}
NORMAL = {"normal": [0, 1]}


def campaign(value, vary, blocks=None, **keys):
    diagram = {
        "step": 1,
        "duration": 1,
        "parameters": {"a": 0, "b": 0, "c": 0},
        "blocks": {"y": {"type": "expression", "value": value}, **(blocks or {})},
        "metrics": {"out": "final(y)", "fixed": "final(t)"},
    }
    return {"diagram": diagram, "runs": 4096, "vary": vary, **keys}


ISHIGAMI = campaign("sin(a) + 7 * sin(b)**2 + 0.1 * c**4 * sin(a)", dict.fromkeys("abc", AROUND))


def shares(found, key="total"):
    return {name: getattr(index, key) for name, index in found.sensitivity["out"].items()}


@pytest.fixture(scope="module")
def ishigami():
    return batch(ISHIGAMI, sensitivity=True, runs=20480)


def test_gives_the_known_indices(ishigami):
    assert shares(ishigami, "first") == pytest.approx({"a": 0.3139, "b": 0.4424, "c": 0}, abs=0.01)
    assert shares(ishigami) == pytest.approx({"a": 0.5576, "b": 0.4424, "c": 0.2437}, abs=0.01)
    assert np.isnan(ishigami.sensitivity["fixed"]["a"].total)
    assert (ishigami.runs, ishigami.warnings) == (20480, [])
    assert "0.442" in report(ishigami, out="indices.html").read_text(encoding="utf-8")


def test_indices_and_intervals_are_those_of_salib(ishigami):
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample
    from SALib.test_functions.Ishigami import evaluate

    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[-np.pi, np.pi]] * 3}
    outputs = evaluate(sample(problem, 4096, calc_second_order=False, seed=1))
    theirs = analyze(problem, outputs, calc_second_order=False, conf_level=0.9, seed=1)
    for i, ours in enumerate(ishigami.sensitivity["out"].values()):
        for key, (low, high) in (("S1", ours.first_interval), ("ST", ours.total_interval)):
            assert low < theirs[key][i] < high
            assert (high - low) / 2 == pytest.approx(theirs[f"{key}_conf"][i], rel=0.25)


def test_correlated_names_cases_and_noise_each_have_their_share():
    vary, hiss = {"a": NORMAL, "b": NORMAL}, {"hiss": {"type": "noise", "std": 1}}
    keys = {"correlation": ["a", "b", 0.5], "cases": str(write("cases.csv", "c\n-2\n2\n"))}
    found = batch(campaign("a + b + c + hiss", vary, hiss, **keys), sensitivity=True, runs=20000)
    assert shares(found) == pytest.approx(
        {"a, b": 3 / 8, "(cases)": 4 / 8, "(noise)": 1 / 8}, abs=0.02
    )


def test_failed_runs_and_idle_ranges_are_named():
    vary = {"a": {"uniform": [-0.1, 1]}, "b": NORMAL}
    found = batch(campaign("sqrt(a) + (b > 100)", vary), sensitivity=True)
    assert found.passing["a"].total == pytest.approx(1, abs=0.15)
    text = " ".join(found.warnings)
    assert "the range of `b` changes no metric" in text
    assert "the indices describe only the other draws" in text


def test_ctrl_c_keeps_the_draws_so_far():
    def interrupt(label, done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stopped:
        batch(ISHIGAMI, sensitivity=True, progress=interrupt)
    assert shares(stopped.value.result)["b"] == pytest.approx(0.4424, abs=0.1)
    assert stopped.value.result.status == "interrupted"


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (ISHIGAMI, {"runs": 100}, "Give `--runs 160` at least"),
        (ISHIGAMI, {"rare": True}, "Give one"),
        (ISHIGAMI, {"resume": True}, "none to resume"),
        (campaign("a", {"b": NORMAL}), {}, "varying `b` changes nothing"),
        (campaign("a", {}), {}, "nothing is varied"),
    ],
)
def test_bad_input_says_what_to_change(subject, options, message):
    with pytest.raises(InputError, match=message):
        batch(subject, sensitivity=True, **options)
