"""Whatever stops a batch, its file opens, and resumes to the contents of an unbroken one."""

import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from campaigns import DECAY, campaign, differing, forked, mixed
from helpers import COMMAND, cli, write

from hybridsim.runner import InputError, Interrupted, batch, load_plugin, read_batch, replay
from hybridsim.runner.campaign.running import pools

KEEP = "keep: {envelopes: [x], runs: [3], failed: 1}"
RATE = "vary: {rate: {uniform: [1, 2]}}\n"
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="forks, and uses its signals")


def control_c(label, done, total):
    if done:
        signal.raise_signal(signal.SIGINT)


def edit(file, old, new):
    Path(file).write_text(Path(file).read_text().replace(old, new))


def test_control_c_leaves_a_file_that_resumes():
    file = mixed(KEEP)
    batch(file, out="whole.h5")
    with pytest.raises(Interrupted) as caught:
        batch(file, out="broken.h5", progress=control_c)
    part = caught.value.result
    assert part.status == "interrupted" and 0 < part.done < 150
    assert part.summary()["done"] == len(part["model"]["last"]) == part.done
    with pytest.raises(InputError, match="pending"):
        replay("broken.h5", 149)
    seen = []
    batch(file, out="broken.h5", resume=True, progress=lambda _, done, __: seen.append(done))
    assert seen[0] >= part.done
    assert differing("whole.h5", "broken.h5") == []
    assert sorted(os.listdir()) == ["broken.h5", "campaign.yaml", "model.yaml", "whole.h5"]


@needs_fork
def test_killed_at_20_random_moments_it_opens_each_time_and_resumes(monkeypatch):
    monkeypatch.setattr(pools.Threads, "chunk_seconds", 1e-3)  # so that it is mostly writing
    file, chance, progress = mixed(KEEP, runs=3000), random.Random(1), []
    batch(file, out="whole.h5")
    for _ in range(20):
        with forked(lambda tell: batch(file, out="broken.h5", resume=True, progress=tell)) as child:
            time.sleep(chance.uniform(0, 0.03))
            os.kill(child, signal.SIGKILL)
        with h5py.File("broken.h5") as opened:
            progress.append(np.count_nonzero(opened["results/model/status"]))
    assert progress == sorted(progress) and progress[0] < 3000
    batch(file, out="broken.h5", resume=True)
    assert differing("whole.h5", "broken.h5") == []


@needs_fork
def test_a_second_writer_is_refused_and_a_reader_is_not():
    file = campaign(RATE, duration="1e9 s")
    with forked(lambda tell: batch(file, out="busy.h5", jobs=1, progress=tell)) as child:
        os.kill(child, signal.SIGSTOP)
        for option in ("--resume", "--force"):
            outcome = cli("batch", file, "--out", "busy.h5", option)
            assert outcome.code == 2 and "another process is writing" in outcome.err
        assert read_batch("busy.h5").summary()["status"] == "running"


@needs_fork
def test_a_disk_that_fills_leaves_a_file_that_resumes():
    import resource

    file = mixed(runs=2000)
    size = batch(file, out="whole.h5").path.stat().st_size

    def limited(most):
        def limit():
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))

        command = [*COMMAND, "batch", file, "--out", "broken.h5", "--resume"]
        done = subprocess.run(command, preexec_fn=limit, capture_output=True, text=True)
        assert done.returncode == 2 and "cannot write `broken.h5`" in done.stderr, done.stderr
        assert "Traceback" not in done.stderr
        return done.stderr

    assert "--out broken.h5 --resume" in limited(size - 50_000)
    done = read_batch("broken.h5").done
    assert 0 < done < 2000
    limited(size // 8)  # with no room even to begin again, what there is stays
    assert read_batch("broken.h5").done == done
    batch(file, out="broken.h5", resume=True)
    assert differing("whole.h5", "broken.h5") == []


def test_runs_whose_reasons_were_lost_are_run_again():
    file = mixed()
    batch(file, out="whole.h5"), batch(file, out="broken.h5")
    with h5py.File("broken.h5", "r+") as opened:
        opened["results/model/reasons"].resize((5,))
    batch(file, out="broken.h5", resume=True)
    assert differing("whole.h5", "broken.h5") == []


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_an_extended_batch_equals_one_that_was_long_from_the_start(sampling):
    file = mixed(f"sampling: {sampling}\n{KEEP}", runs=60)
    batch(file, out="whole.h5", runs=100)
    batch(file, out="grown.h5", runs=37)
    assert batch(file, out="grown.h5", resume=True).runs == 37
    edit(file, "runs: 60", "runs: 70  # more")
    assert batch(file, out="grown.h5", resume=True).runs == 70
    batch(file, out="grown.h5", runs=100, resume=True)
    assert differing("whole.h5", "grown.h5") == []


@pytest.mark.parametrize(
    ("sampling", "runs", "words"),
    [("latin_hypercube", 50, "anew"), ("grid", 50, "anew"), ("random", 30, "only grow")],
)
def test_some_batches_cannot_change_their_size(sampling, runs, words):
    file = campaign(f"{RATE}sampling: {sampling}")
    batch(file, out="batch.h5")
    with pytest.raises(InputError, match=words):
        batch(file, out="batch.h5", runs=runs, resume=True)
    assert batch(file, out="batch.h5", resume=True).done == 40


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("campaign.yaml", "[1, 2]", "[1, 3]", "`vary.rate.uniform` was [1, 2] and is now [1, 3]"),
        ("campaign.yaml", "seed: 4", "seed: 5", "`seed` was 4 and is now 5"),
        ("campaign.yaml", "seed: 4", "seed: 4\nsampling: sobol", "`sampling` was random"),
        ("campaign.yaml", "seed: 4", "seed: 4\nmetrics: {m: last}", "`metrics` has been added"),
        ("campaign.yaml", "{spare: 1}", "{spare: 2}", "`parameters.spare` was 1 and is now 2"),
        ("model.yaml", "0.2 m", "0.3 m", "in the diagram `model`, `requirements.small` was"),
        ("part.yaml", "out: 1", "out: 2", "`outputs.out` was 1 and is now 2 in `part.yaml`"),
        ("cases.csv", "3", "4", "the table of `cases` has changed"),
    ],
)
def test_resuming_with_a_change_is_refused_and_names_it(file, old, new, words):
    write("part.yaml", "outputs: {out: 1}"), write("cases.csv", "start\n2\n3\n")
    model = DECAY.replace("blocks:", "blocks:\n  part: {type: part.yaml}")
    name = campaign(RATE + "seed: 4\nset: {spare: 1}\ncases: cases.csv", model)
    before = batch(name, out="batch.h5").path.read_bytes()
    edit(file, old, new)
    outcome = cli("batch", name, "--out", "batch.h5", "--resume")
    assert outcome.code == 2 and words in outcome.err
    assert Path("batch.h5").read_bytes() == before


def test_resuming_with_a_changed_plugin_is_refused():
    code = "class Source:\n    outputs = ['y']\n    def step(self, t):\n        return 1\n"
    load_plugin(Path(write("own_source.py", code)).absolute())
    file = campaign("", "blocks: {a: {type: source}}", runs=1)
    batch(file, out="batch.h5")
    edit("own_source.py", "return 1", "return 2")
    with pytest.raises(InputError, match=r"the plugin `own_source\.py` has changed"):
        batch(file, out="batch.h5", resume=True)


def test_comments_titles_and_the_working_folder_are_no_change(monkeypatch):
    batch(campaign(RATE), out="batch.h5")
    edit("model.yaml", "blocks:", "# a remark\ntitle: New\nblocks:")
    edit("campaign.yaml", "runs", "confidence: 95%\nkeep: {runs: 2}\nruns")
    os.mkdir("elsewhere"), monkeypatch.chdir("elsewhere")
    result = batch("../campaign.yaml", out="../batch.h5", resume=True)
    assert (result.confidence, list(result["model"].logs)) == (0.95, [2])
