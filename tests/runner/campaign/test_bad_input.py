"""A mistake in a campaign is named before any run starts, and leaves no file."""

import os
import shutil
import sys
from types import SimpleNamespace

import h5py
import pytest
from campaigns import DECAY, campaign, refusal
from helpers import cli, diagram, write

from hybridsim.runner import InputError, batch, read_batch, replay, run

RATE = "vary: {rate: {uniform: [1, 2]}}\n"
THREE = "vary: {rate: &u {uniform: [1, 2]}, start: *u, offset.0: *u}\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("vary: {rat: {uniform: [1, 2]}}", [":1:8", "named `rat`", "did you mean `rate`"]),
        ("vary: {spare: {uniform: [1, 2]}}", [":1:8", "varying `spare` changes nothing"]),
        ("vary: {offset.1: {uniform: [1, 2]}}", ["changes nothing"]),
        ("vary: {name: {choice: [a, b]}}", ["changes nothing"]),
        ("vary: {rate: {choice: [1, 1]}}", ["changes nothing"]),
        ("vary: {rate: {uniform: [2, 1]}}", [":1:24", "impossible", "must rise"]),
        ("vary: {rate: {uniform: [2, 2]}}", ["impossible", "equal"]),
        ("vary: {rate: {uniform: [2, inf]}}", ["impossible", "finite"]),
        ("vary: {rate: {loguniform: [0, 1]}}", ["impossible", "above 0"]),
        ("vary: {rate: {lognormal: [-1, 1]}}", ["impossible", "above 0"]),
        ("vary: {rate: {normal: [1, -1]}}", ["impossible", "deviation"]),
        ("vary: {rate: {triangular: [1, 3, 2]}}", ["impossible", "[low, mode, high]"]),
        ("vary: {rate: {uniform: [1, 2], min: 3}}", ["impossible", "leave nothing"]),
        ("vary: {rate: {normal: [1, 1], min: 3, max: 2}}", ["impossible"]),
        ("vary: {rate: {normal: [1, 1], min: 300}}", ["impossible"]),
        ("vary: {duration: {uniform: [-2, -1]}}", ["campaign.yaml:1:8", "at least 0"]),
        ("vary: {rate: {uniform: [1,5, 2]}}", ["[low, high]", "point"]),
        ("vary: {rate: {unifrom: [1, 2]}}", ["did you mean `uniform`"]),
        ("vary: {rate: [1, 2]}", ["needs a distribution"]),
        ("vary: {rate: {uniform: [1, 2], weights: [1]}}", ["unknown key `weights`"]),
        ("vary: {rate: {choice: [1, 2], weights: [1, 0]}}", ["2 numbers above 0"]),
        ("vary: {rate: {uniform: [1, 2], points: 3}}", ["is for a grid"]),
        ("vary: {start: {uniform: [1 kg, 2 kg]}}", ["campaign.yaml:1:8", "is in m, not in kg"]),
        ("vary: {start: {uniform: [1 m, 2 s]}}", ["does not fit"]),
        ("vary: {start: {uniform: [1, 2000 mm]}}", ["could be in mm or in SI"]),
        ("vary: {start: {normal: [1 m, 5%]}}", ["does not fit"]),
        ("vary: {rate: {uniform: [1 Hz, 2 Hz]}}", ["could mean"]),
        ("vary: {solver: {choice: [rk4, rk5]}}", ["campaign.yaml:1:8", "rk5"]),
        ("vary: {seed: {choice: [1, 2]}}", ["cannot be varied"]),
        ("vary: {offset: {orientation: 10}}", ["radians"]),
        (RATE + "set: {rate: 3}", ["both set and varied"]),
        (RATE + "set: {strat: 3}", [":2:7", "did you mean `start`"]),
        (RATE + "set: {start: 3 kg}", ["campaign.yaml:2:14", "not in kg"]),
        (RATE + "sampling: sobel", ["did you mean `sobol`"]),
        (RATE + "confidence: 90", ["below 1"]),
        (RATE + "seed: -1", ["whole number"]),
        (RATE + "format: 2", ["format 2", "upgrade"]),
        (RATE + "metrics: {m: model.lst}", ["did you mean `model.last`"]),
        (RATE + "metrics: {a: b, b: a}", ["a -> b -> a"]),
        (RATE + "requirements: {r: last < 2 kg}", ["does not fit"]),
        (RATE + "keep: {envelopes: [y]}", ["unknown logged signal `y`"]),
        (THREE + "correlation: [[rate, strt, 0.5]]", ["did you mean `start`"]),
        (THREE + "correlation: [[rate, start, 1.5]]", ["below 1"]),
        (THREE + "correlation: [[rate, start, 0.9], [rate, offset.0, 0.9]]", ["cannot all hold"]),
        ("sampling: grid\nvary: {offset: {uniform: [0, 1], points: 1000}}", ["over the limit"]),
    ],
)
def test_a_mistake_is_named(text, words):
    message = refusal(text)
    assert all(word.lower() in message.lower() for word in words), message
    assert sorted(os.listdir()) == ["campaign.yaml", "model.yaml"]


@pytest.mark.parametrize(
    ("runs", "words"),
    [(None, "no `runs`"), ("0", "from 1"), ("2.5", "whole"), ("1e30", "limit of 100,000,000")],
)
def test_the_number_of_runs_is_bounded(runs, words):
    assert words in refusal(RATE, runs=runs)


def test_a_name_may_be_idle_in_all_diagrams_but_one():
    diagram(DECAY, "a.yaml")
    diagram(DECAY.replace("-rate", "-spare"), "b.yaml")
    result = batch(write("c.yaml", "diagram: [a, b]\nruns: 5\nvary: {spare: {uniform: [1, 2]}}"))
    assert [len(set(result[label]["last"])) for label in "ab"] == [1, 5]


def test_a_batch_that_would_not_fit_on_the_disk_says_so_first(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**9))
    assert "the batch would take 3.5 GB" in refusal(RATE, runs=10**8)
    assert sorted(os.listdir()) == ["campaign.yaml", "model.yaml"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--out", "old.h5"], "--resume"),
        (["--out", "old.h5", "--resume"], "not an HDF5 file"),
        (["--resume"], "needs the file"),
        (["--jobs", 0], "from 1"),
        (["--runs", -3], "from 1"),
        (["--set", "rat=1"], "did you mean `rate`"),
    ],
)
def test_bad_options_exit_with_2_and_lose_nothing(options, words):
    write("old.h5", "precious")
    outcome = cli("batch", campaign(RATE), *options)
    assert outcome.code == 2 and words.lower() in outcome.err.lower()
    assert sorted(os.listdir()) == ["campaign.yaml", "model.yaml", "old.h5"]
    assert os.path.getsize("old.h5") == 8


def test_one_kind_of_file_is_not_taken_for_another():
    with pytest.raises(InputError, match="a diagram, not a campaign"):
        batch("flexible_joint/dae")
    log = run(diagram(DECAY), out="log.h5").path
    with pytest.raises(InputError, match="holds a run, not a batch"):
        batch(campaign(RATE), out=log, resume=True)
    with pytest.raises(InputError, match="holds one run"):
        replay(log, 3)


@pytest.mark.parametrize("lost", ["parameters/rate", "results/model/status", "provenance/diagrams"])
def test_a_damaged_file_is_refused(lost):
    batch(campaign(RATE), out="batch.h5")
    with h5py.File("batch.h5", "r+") as file:
        del file[lost]
    for use in (
        lambda: replay("batch.h5", 0),
        lambda: batch("campaign.yaml", out="batch.h5", resume=True),
    ):
        with pytest.raises(InputError, match="damaged"):
            use()


def test_a_newer_file_is_refused_by_name():
    batch(campaign(RATE), out="batch.h5")
    with h5py.File("batch.h5", "r+") as file:
        file.attrs["format"] = 2
    with pytest.raises(InputError, match="format 2"):
        read_batch("batch.h5")


def test_a_missing_extra_prints_the_line_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install "hybridsim[cluster]"' in refusal(RATE, scheduler="never reached")
