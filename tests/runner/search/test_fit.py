import numpy as np
import pytest
from scipy.signal import lfilter

from hybridsim.runner import InputError, Interrupted, fit, report, run
from hybridsim.runner.log.recordings import as_run, open_recording
from hybridsim.runner.search.evaluator import RunEvaluator
from hybridsim.runner.search.fitting.search import fit_recording
from hybridsim.runner.search.ranges import read_ranges, typical_values
from hybridsim.runner.search.values import campaign_of

RINGING = {
    "step": "10 ms",
    "duration": "6 s",
    "parameters": {"k": 10, "c": 1, "m": 1, "other": 1},
    "blocks": {
        "v": {"type": "integrator", "input": "-(k * x + c * v) / m"},
        "x": {"type": "integrator", "input": "v", "initial": 1},
        "unseen": {"type": "integrator", "input": "other"},
    },
    "log": ["x", "unseen"],
}
OVER = {"k": (2, 200), "c": (0, 4)}
TRUTH, START = {"k": 37.0, "c": 0.8}, 112.3456


def ringing(time):
    decay, rate = TRUTH["c"] / 2, np.sqrt(TRUTH["k"] - TRUTH["c"] ** 2 / 4)
    time = np.maximum(time, 0)
    return np.exp(-decay * time) * (np.cos(rate * time) + decay / rate * np.sin(rate * time))


def saved(time, **columns):
    table = np.column_stack([time, *columns.values()])
    np.savetxt("test.csv", table, delimiter=",", header=",".join(["time", *columns]), comments="")
    return "test.csv"


def recording(seed=0, noise=0.02, memory=0.0):
    """From the closed form. With `memory` the noise is filtered, and keeps its size."""
    time = np.arange(-0.5, 5, 1 / 64)
    white = np.random.default_rng(seed).standard_normal(len(time))
    filtered = lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)
    return saved(START + time, x=ringing(time) + noise * filtered)


def covered(seeds, memory):
    """How many intervals hold the truth, for k, c and the start."""
    ranges = read_ranges(campaign_of(RINGING, {}, None, None), {"k": (30, 45), "c": (0.3, 2)})
    count = np.zeros(3, int)
    with RunEvaluator(RINGING, typical_values(ranges), jobs=1, traced=["x"]) as evaluator:
        for seed in seeds:
            opened = open_recording(recording(seed, memory=memory), None, None)
            found = fit_recording(
                evaluator, ranges, as_run(opened, {"x": opened.channel("x")}), None, 256, None
            )
            intervals = [*found.intervals.values(), found.start_interval]
            truths = [*TRUTH.values(), START]
            count += [low < x < high for x, (low, high) in zip(truths, intervals, strict=True)]
    return count


def test_finds_the_values_and_the_start_of_a_closed_form():
    found = fit(RINGING, recording(noise=0), OVER)
    assert found.values == pytest.approx(TRUTH, rel=1e-3)
    assert found.start == pytest.approx(START, abs=1e-4)
    assert (found.status, found.indistinguishable, found.undetermined) == ("fitted", [], [])
    assert found.yaml.startswith("parameters:\n  k: 3")
    assert "fitted" in report(found, out="fit.html").read_text(encoding="utf-8")


def test_the_jobs_change_nothing_and_a_given_start_is_kept():
    one, two = (
        fit(RINGING, recording(), {"k": (30, 45), "c": (0, 2)}, start=START, jobs=jobs)
        for jobs in (1, 2)
    )
    assert one.summary() == two.summary()
    assert (one.start, one.start_interval, one.warnings) == (START, None, [])


def test_intervals_hold_the_truth_although_the_noise_is_filtered():
    # Intervals for white noise would be three times too narrow here, and hold it half the time.
    assert covered(range(7), memory=0.8).sum() >= 18


def test_recovers_the_contact_of_a_docking():
    truth = {"contact_stiffness": 1.37e5, "contact_damping": 1450, "friction": 0.17}
    short = {"duration": "2.5 s", "standoff": "0 mm"}
    test = run("docking/truth", set=truth | short)
    noise = np.random.default_rng(0).standard_normal(test["force"].shape) * [2, 2, 2, 0.2, 0.2, 0.2]
    columns = {f"force[{i}]": own[37:] for i, own in enumerate((test["force"] + noise).T)}
    over = {"contact_stiffness": (3e4, 4e5), "contact_damping": (300, 6000), "friction": (0, 0.4)}
    found = fit("docking/truth", saved(test.time[37:] + 61.2345, **columns), over, set=short)
    assert found.values == pytest.approx(truth, rel=0.02)
    assert found.start == pytest.approx(61.2345, abs=1e-3)
    assert found.warnings == []


def test_names_what_the_recording_cannot_tell():
    found = fit(RINGING, recording(), OVER | {"m": (0.5, 2), "other": (0, 2)})
    assert (found.indistinguishable, found.undetermined) == ([["k", "c", "m"]], ["other"])
    assert found.intervals["m"] == (0.5, 2)
    assert found.values["k"] / found.values["m"] == pytest.approx(TRUTH["k"], rel=0.01)
    assert found.start_interval == pytest.approx((START, START), abs=0.01)
    assert any("`other` changes nothing" in warning for warning in found.warnings)


def test_a_dead_time_is_found_unless_the_start_hides_it():
    late = {
        "step": "10 ms",
        "duration": "3 s",
        "parameters": {"wait": "0.1 s", "rate": 1},
        "blocks": {
            "y": {"type": "integrator", "input": "rate * (1 - y)"},
            "x": {"type": "delay", "time": "wait", "input": "y"},
        },
        "log": ["x"],
    }
    time = np.arange(0, 3, 0.02)
    noise = 0.002 * np.random.default_rng(0).standard_normal(len(time))
    test = saved(time, x=1 - np.exp(-2.5 * np.maximum(time - 0.37, 0)) + noise)
    over = {"wait": (0.01, 1), "rate": (0.5, 9)}
    found = fit(late, test, over, start=0)
    assert found.values == {
        "wait": pytest.approx(0.37, abs=1e-3),
        "rate": pytest.approx(2.5, rel=0.01),
    }
    assert fit(late, test, over).indistinguishable == [["wait", "(start)"]]


def test_a_period_is_found_in_whole_steps():
    sampled = {
        "step": "10 ms",
        "duration": "3 s",
        "parameters": {"every": "0.1 s", "rate": 1},
        "blocks": {
            "push": {"type": "hold", "period": "every", "input": "rate * (1 - x)"},
            "x": {"type": "integrator", "input": "push"},
        },
        "log": ["x"],
    }
    time, samples = np.arange(0, 3, 0.02), np.arange(20)
    exact = np.interp(time, 0.23 * samples, 1 - (1 - 0.23 * 6) ** samples)
    test = saved(time, x=exact + 0.002 * np.random.default_rng(0).standard_normal(len(time)))
    found = fit(sampled, test, {"every": (0.21, 0.25), "rate": (3, 8)}, start=0, runs=256)
    assert found.values == {"every": 0.23, "rate": pytest.approx(6, rel=0.01)}


def test_a_second_valley_that_is_as_deep_is_named():
    found = fit(RINGING, recording(), {"other": (-9, 9), "c": (0, 4)}, set={"k": "other**2"})
    assert abs(found.values["other"]) == pytest.approx(np.sqrt(TRUTH["k"]), rel=0.01)
    assert any("other values match as well" in warning for warning in found.warnings)


def test_a_range_that_misses_the_truth_is_no_fit():
    found = fit(RINGING, recording(), {"k": (2, 15), "c": (0, 4)}, start=START, runs=256)
    assert found.status == "failed"
    near = fit(RINGING, recording(), {"k": (2, 36), "c": (0, 4)}, start=START, runs=256)
    assert any("`k` is at the upper end" in warning for warning in near.warnings)
    assert any("more than white noise" in warning for warning in near.warnings)


def test_a_run_that_fails_is_never_the_best():
    limited = RINGING | {
        "blocks": RINGING["blocks"]
        | {"guard": {"type": "expression", "value": "sqrt(35 - k + 0 * x)"}}
    }
    limited["log"] = ["x", "guard"]
    found = fit(limited, recording(), OVER, start=START, runs=256)
    assert 30 < found.values["k"] <= 35
    assert any("runs failed" in warning for warning in found.warnings)
    with pytest.raises(InputError, match=r"runs in these ranges failed\. The first: diverged"):
        fit(limited, recording(), {"k": (40, 50)}, runs=128)


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(label, done, total):
        if done > 100:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stopped:
        fit(RINGING, recording(), OVER, progress=interrupt)
    result = stopped.value.result
    assert result.status == "interrupted"
    assert result.values["k"] == pytest.approx(TRUTH["k"], rel=0.1)
    assert np.isnan(result.intervals["k"]).all()
    assert report(result, out="fit.html").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": {"kk": (1, 2)}}, "Did you mean `k`"),
        ({"over": {}}, "at least one value"),
        ({"runs": 20}, "Give `--runs 256` at least"),
        ({"start": START - 100, "runs": 256}, "shares too few samples"),
        ({"columns": {"v": "x"}}, "logged signal"),
        ({"set": {"blocks.unseen.input": 1}, "over": {"other": (0, 1)}}, "changes nothing"),
    ],
)
def test_bad_input_says_what_to_change(options, message):
    with pytest.raises(InputError, match=message):
        fit(RINGING, recording(), **{"over": OVER} | options)
