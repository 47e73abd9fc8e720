"""Each run of a batch is the run that a diagram would make alone, however it is scheduled."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from campaigns import DECAY, campaign, differing, mixed
from helpers import cli, diagram, write

from hybridsim.runner import InputError, batch, load_plugin, read_batch, replay, run
from hybridsim.runner.campaign.design.definition import Campaign
from hybridsim.runner.campaign.results.outcomes import STATUSES
from hybridsim.runner.engine.native import lanes

KEEP = "keep: {envelopes: [x, pair], runs: [3], failed: 2}"
PLUGIN = """
    class Doubler:
        outputs = ["output"]

        def __init__(self, gain: float = 2.0):
            self.gain = gain

        def step(self, t, input):
            if input > 1.8:
                raise ValueError("too much")
            return self.gain * input
    """


def bits(values):
    return np.nan_to_num(np.array(list(values)), nan=-1.25).tobytes()


def test_metrics_follow_the_closed_form():
    result = batch(campaign("vary: {rate: {uniform: [1, 3]}, offset: {normal: [0, 0.1]}}"))
    rate, offset = result.parameters["rate"], result.parameters["offset"]
    last = (1 + offset[:, 0] + 2 * offset[:, 2]) * np.exp(-rate)
    assert result["model"]["last"] == pytest.approx(last, rel=1e-7)
    assert np.array_equal(result.passed, last < 0.2)
    assert result["model"].margins["small"] == pytest.approx(0.2 - last, abs=1e-7)


def test_the_file_does_not_depend_on_the_jobs_or_the_lanes(monkeypatch):
    file = mixed(KEEP)
    assert set(batch(file, out="one.h5", jobs=1)["model"].status) == {1, 2, 3, 4, 5}
    for jobs in (2, 4):
        assert differing("one.h5", batch(file, jobs=jobs).path) == []
    monkeypatch.setattr(lanes, "_OPERATIONS_PER_CALL", 5000)  # so that it stops within runs
    assert differing("one.h5", batch(file).path) == []
    if lanes.vector_width() > 2:  # and so an x86 that can run code for these older ones
        for processor, width in (("x86-64", 2), ("sandybridge", 4)):
            monkeypatch.setenv("HYBRIDSIM_CPU", processor)
            assert lanes.vector_width() == width
            assert differing("one.h5", batch(file).path) == []


def test_replay_gives_every_kind_of_run_bit_for_bit_from_the_file_alone():
    result = batch(mixed(), out="batch.h5")
    Path("model.yaml").unlink(), Path("campaign.yaml").unlink()
    own = result["model"]
    for code in (1, 2, 3, 4):
        for row in np.flatnonzero(own.status == code)[:4]:
            again = replay("batch.h5", int(row))
            assert again.status == STATUSES[code]
            assert bits(again.metrics.values()) == bits(v[row] for v in own.metrics.values())
            assert code < 3 or again.reason.startswith(own.reasons[row])


def test_the_log_of_a_replayed_run_replays_with_its_noise():
    own = batch(mixed(), out="batch.h5")["model"]
    row = np.flatnonzero(own.passed)[-1]
    first = cli("replay", "batch.h5", row, "--out", "run.h5", "--json")
    assert (first.code, first.json["metrics"]["last"]) == (0, own["last"][row])
    assert replay("run.h5").metrics["last"] == own["last"][row]


def test_a_plain_run_with_the_drawn_values_agrees():
    changes = {"force_noise": 0, "duration": 1}
    result = batch("campaigns/flexible_joint", runs=3, set=changes)
    values = {name: drawn[2] for name, drawn in result.parameters.items()}
    for label, own in result.results.items():
        plain = run(f"flexible_joint/{label}", set=values | changes)
        assert list(plain.metrics.values()) == pytest.approx(
            [metric[2] for metric in own.metrics.values()], rel=1e-9, abs=1e-12
        )


def test_diagrams_share_draws_and_noise_but_runs_and_seeds_do_not():
    model = "blocks: {hiss: {type: noise, std: 1}}\nmetrics: {last: final(hiss)}\nseed: {}"
    diagram(model.replace("{}", "5"), "a.yaml")
    diagram(
        model.replace("{}", "6").replace("blocks: {", "blocks: {z: {type: noise, std: 1}, "),
        "b.yaml",
    )
    file = write("c.yaml", "diagram: [a.yaml, b.yaml]\nruns: 200\nseed: 1")
    first, second = batch(file), batch(file, set={"seed": 2})
    assert np.array_equal(first["a"]["last"], first["b"]["last"])
    assert len({*first["a"]["last"], *second["a"]["last"]}) == 400


@pytest.mark.parametrize("sampling", ["random", "latin_hypercube", "sobol"])
def test_two_seeds_have_no_draw_in_common(sampling):
    file = campaign(f"sampling: {sampling}\nvary: {{rate: {{uniform: [1, 3]}}}}", runs=200)
    assert (
        len({r for seed in (1, 2) for r in batch(file, set={"seed": seed}).parameters["rate"]})
        == 400
    )


def test_settings_and_paths_into_the_file_can_be_varied():
    text = """
        vary:
          step: {choice: [10 ms, 20 ms]}
          solver: {choice: [euler, heun]}
          duration: {choice: [0.2, 1, 2]}
          blocks.x.initial: {uniform: [1, 2]}
        """
    result = batch(campaign(text))
    step, solver, duration, start = result.parameters.values()
    factor = 1 - 2 * step + (solver == "heun") * 2 * step**2
    assert result["model"]["last"] == pytest.approx(start * factor ** np.round(duration / step))


def test_a_derived_parameter_and_a_matrix_can_be_varied():
    model = """
        parameters: {a: 1, b: 2 * a, m: [[1, 2, 3], [4, 5, 6]]}
        metrics: {out: "final(b + m[0, 2] * t + 10 * m[1, 0])"}
        """
    text = "vary: {b: {uniform: [5, 6]}, m: {normal: [0, 1]}}\nmetrics: {seen: 'm[0, 2]'}"
    result = batch(campaign(text, model))
    b, m = result.parameters.values()
    assert result["model"]["out"] == pytest.approx(b + m[:, 0, 2] + 10 * m[:, 1, 0])
    assert np.array_equal(result.metrics["seen"], m[:, 0, 2])
    assert replay(result.path, 7).metrics["out"] == result["model"]["out"][7]


def test_files_are_found_from_the_campaign_and_kept_for_replay():
    for name, gain in (("one", 1), ("two", 2)):
        write(f"study/parts/{name}.yaml", f"outputs: {{out: {gain}}}")
    model = "blocks: {part: {type: parts/one.yaml}}\nmetrics: {out: final(part)}"
    diagram(model, "study/model.yaml")
    text = """
        diagram: ../model
        runs: 9
        vary: {blocks.part.type: {choice: [../parts/one.yaml, ../parts/two.yaml]}}
        """
    result = batch(write("study/campaigns/c.yaml", text))
    shutil.rmtree("study")
    second = result.parameters["blocks.part.type"] == "../parts/two.yaml"
    assert np.array_equal(result["model"]["out"], 1 + second)
    assert replay(result.path, int(second.argmax())).metrics["out"] == 2


def test_an_invalid_draw_is_recorded_with_its_reason():
    result = batch(mixed())
    own, lag = result["model"], result.parameters["lag"]
    assert np.array_equal(own.status == 5, lag < 0)
    assert list(own.reasons) == np.flatnonzero(own.status >= 3).tolist()
    row = int(np.argmin(lag))
    assert own.reasons[row] == f"`time` must be a finite number at least 0, not {lag[row]:g}"
    with pytest.raises(InputError, match=f"run {row} is an invalid draw: `time` must be"):
        replay(result.path, row)
    assert np.isnan(result.metrics["scaled"][own.status >= 3]).all()


def test_a_delay_over_the_limit_spoils_only_its_own_run():
    model = "parameters: {lag: 0}\nblocks: {late: {type: delay, time: lag, input: t}}\n"
    text = "vary: {lag: {choice: [0.25, 0.5, 1e9]}}"
    result = batch(campaign(text, model + "metrics: {last: final(late)}", runs=20))
    lag, own = result.parameters["lag"], result["model"]
    assert np.array_equal(own.status == 5, lag == 1e9)
    assert own["last"][lag < 1] == pytest.approx(1 - lag[lag < 1])


def test_envelopes_are_the_extremes_of_the_runs_that_did_not_diverge():
    result = batch(
        mixed("keep: {envelopes: [pair], runs: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]}", 12)
    )
    own = result["model"]
    assert 3 in own.status
    samples = np.full((12, 101, 2), np.nan)
    for row, log in own.logs.items():
        if own.status[row] != 3:
            samples[row, : len(log["time"])] = log["pair"]
    envelope = own.envelopes["pair"]
    assert envelope.time == pytest.approx(np.linspace(0, 1, 101))
    assert np.array_equal(envelope.lower, np.fmin.reduce(samples), equal_nan=True)
    assert np.array_equal(envelope.upper, np.fmax.reduce(samples), equal_nan=True)


def test_an_envelope_misses_no_peak_between_its_times():
    model = "parameters: {high: 1}\nlog: {spike: high if abs(t - 0.5003) < 1e-5 else 0}"
    text = "vary: {high: {uniform: [1, 2]}}\nkeep: {envelopes: spike}"
    result = batch(campaign(text, model, step="0.1 ms"))
    envelope = result["model"].envelopes["spike"]
    assert envelope.time[np.flatnonzero(envelope.upper)] == pytest.approx([0.5])
    assert envelope.upper.max() == result.parameters["high"].max()


def test_logs_are_kept_of_chosen_runs_and_of_the_first_failed():
    result = batch(campaign("vary: {rate: {uniform: [1, 3]}}\nkeep: {runs: 39, failed: 3}"))
    logs = result["model"].logs
    assert list(logs) == [*np.flatnonzero(~result.passed)[:3], 39]
    rate = result.parameters["rate"][39]
    assert logs[39]["x"] == pytest.approx(np.exp(-rate * logs[39]["time"]), rel=1e-7)


def test_a_diagram_with_a_host_block_runs_one_at_a_time():
    load_plugin(write("doubler.py", PLUGIN))
    model = """
        parameters: {level: 1}
        blocks: {twice: {type: doubler, input: level * t}}
        log: {twice: twice}
        metrics: {last: final(twice)}
        """
    text = """
        vary: {level: {uniform: [1, 2]}, blocks.twice.gain: {choice: [2, 3]}}
        keep: {envelopes: twice}
        """
    result = batch(campaign(text, model, runs=16))
    (level, gain), own = result.parameters.values(), result["model"]
    assert np.array_equal(own.status, np.where(level > 1.8, 4, 1))
    assert own["last"][own.passed] == pytest.approx((gain * level)[own.passed])
    assert "too much" in own.reasons[level.argmax()]
    assert own.envelopes["twice"].upper[50] == pytest.approx((gain * level).max() / 2)
    assert replay(result.path, 3).metrics["last"] == own["last"][3]


def test_the_layout_is_plain_hdf5():
    batch(mixed(), out="batch.h5")
    with h5py.File("batch.h5") as file:
        assert (file.attrs["format"], file.attrs["kind"], file.attrs["status"]) == (
            1,
            "batch",
            "failed",
        )
        assert file["parameters/lag"].attrs["unit"] == "s"
        for name in ("parameters/gain", "results/model/metrics/peak", "metrics/scaled"):
            assert file[name].shape == file["results/model/status"].shape == (150,)
        assert file["results/model/reasons"].dtype.names == ("run", "cause")
    assert read_batch("batch.h5").done == 150


def test_a_study_or_labels_name_the_diagrams():
    diagram(DECAY, "study/truth.yaml")
    write("study/slow.yaml", "extends: truth.yaml\nparameters: {rate: 1}")
    rest = "\nruns: 2\nvary: {start: {uniform: [1, 2]}}"
    assert list(batch(write("a.yaml", "diagram: study" + rest)).results) == ["truth", "slow"]
    result = batch(write("b.yaml", "diagram: {z: study/slow, a: study/truth}" + rest))
    assert list(result.results) == ["z", "a"]
    assert replay(result.path, 1, diagram="a").metrics["last"] == result["a"]["last"][1]
    for arguments, words in (
        ([1], "add `--diagram` with one of: z, a"),
        ([], "say which run"),
        ([2, "--diagram", "a"], "no run 2"),
        ([1, "--diagram", "b"], "unknown diagram `b`"),
        ([1, "--diagram", "a", "--out", result.path, "--force"], "is an input of this command"),
    ):
        outcome = cli("replay", result.path, *arguments)
        assert outcome.code == 2 and words.lower() in outcome.err.lower()


def test_a_warning_of_a_block_comes_once_with_its_number_of_runs():
    model = """
        parameters: {moment: 1}
        models: {craft: {type: free_body, mass: 1, inertia: [1, 1, moment]}}
        blocks: {body: {type: robot, model: craft}}
        """
    result = batch(campaign("vary: {moment: {uniform: [1, 3]}}", model, duration=0))
    (warning,), impossible = result.warnings, result.parameters["moment"] > 2
    assert f"in {impossible.sum()} runs of `model`, such as run {impossible.argmax()}:" in warning


def test_a_switch_can_be_varied():
    model = "parameters: {on: true}\nmetrics: {out: 5 if on else 7}"
    result = batch(campaign("vary: {on: {choice: [True, false]}}", model, duration=0))
    assert np.array_equal(result["model"]["out"], 7 - 2 * (result.parameters["on"] == "true"))


def test_a_study_is_found_beside_a_campaign_of_the_same_name():
    text = "diagram: flexible_joint\nruns: 2\nvary: {wall_stiffness: {uniform: [900, 1000]}}\n"
    write("flexible_joint.yaml", text)
    write("other.yaml", text)
    for name in ("flexible_joint.yaml", "other.yaml"):
        assert list(Campaign(name, {}).diagrams) == ["truth", "dae", "ode"]
