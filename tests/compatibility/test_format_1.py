"""The files in format_1/ were stored by the first release. They are never written again."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import cli
from pytest import approx

from hybridsim.runner import batch, read_batch, read_log, replay, run


@pytest.fixture(autouse=True)
def stored_files(own_folder):
    shutil.copytree(Path(__file__).with_name("format_1"), ".", dirs_exist_ok=True)


def test_the_log_opens_whole():
    log = read_log("run.h5")
    assert (log.status, log.requirements, log.units["position"]) == (
        "passed",
        {"arrives": True},
        "m",
    )
    assert log.time == approx(np.arange(11) / 10)
    assert log["position"] == approx(np.outer(1 - np.exp(-2 * log.time), [1, -0.5]), abs=1e-8)
    assert cli("report", "run.h5", "--out", "run.csv").code == 0


@pytest.mark.parametrize("again", [lambda: run("diagram.yaml"), lambda: replay("run.h5")])
def test_the_diagram_and_the_replay_give_the_stored_numbers_noise_included(again):
    stored, result = read_log("run.h5"), again()
    assert result["measured"] == approx(stored["measured"], abs=1e-12)
    assert result.metrics == approx(stored.metrics, abs=1e-12)


def test_the_batch_opens_whole():
    stored = read_batch("batch.h5")
    left = np.exp(-stored.parameters["rate"])
    assert stored.metrics["left"] == approx(left, abs=1e-8)
    assert stored.passed.tolist() == (left < 0.2).tolist()
    assert (list(stored["lag"].envelopes), len(stored["lag"].logs)) == (["position"], 1)
    assert replay("batch.h5", 7).metrics["spread"] == approx(stored["lag"]["spread"][7], abs=1e-12)


def test_the_campaign_gives_the_stored_draws_and_extends_the_stored_batch():
    stored, fresh = (
        read_batch("batch.h5")["lag"]["spread"],
        batch("campaign.yaml", runs=20, out="new.h5"),
    )
    assert fresh["lag"]["spread"][:12] == approx(stored, abs=1e-12)
    extended = batch("campaign.yaml", runs=20, out="batch.h5", resume=True)
    assert extended["lag"]["spread"] == approx(fresh["lag"]["spread"], abs=1e-12)
