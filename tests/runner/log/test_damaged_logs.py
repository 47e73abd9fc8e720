"""Every reader of a log names the file and its fault."""

import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import cli

from hybridsim.runner import InputError, read_log, run

RAMP = """
blocks: {x: {type: integrator, input: 1}}
log: [x]
metrics: {top: max(x)}
step: 1 ms
duration: 10 ms
"""
READERS = [("report", "bad.h5"), ("compare", "good.h5", "bad.h5")]
REPLAY = ("replay", "bad.h5")


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    folder = tmp_path_factory.mktemp("good")
    (folder / "ramp.yaml").write_text(RAMP)
    return run(folder / "ramp.yaml", out=folder / "good.h5", realtime=True).path


@pytest.fixture(autouse=True)
def copies(good, own_folder):
    for name in ("good.h5", "bad.h5"):
        shutil.copy(good, name)


def refused(words, commands):
    for command in commands:
        outcome = cli(*command)
        assert outcome.code == 2 and "bad.h5" in outcome.err and words in outcome.err, command
    assert sorted(path.name for path in Path().iterdir()) == ["bad.h5", "good.h5"]


@pytest.mark.parametrize("length", [0, 100, 3000])
def test_a_truncated_log(length):
    Path("bad.h5").write_bytes(Path("good.h5").read_bytes()[:length])
    refused("damaged or cut short", [*READERS, REPLAY])


@pytest.mark.parametrize("signature", [b"TREE", b"HEAP", b"SNOD", b"GCOL", b"OHDR"])
def test_a_log_whose_structure_is_broken(signature):
    data = Path("good.h5").read_bytes()
    Path("bad.h5").write_bytes(data.replace(signature, bytes(4), 1))
    refused("is damaged", [*READERS, REPLAY])


def test_a_broken_index_of_samples_is_found_when_they_are_read():
    data = Path("good.h5").read_bytes()
    Path("bad.h5").write_bytes(re.sub(b"TREE\x01", bytes(5), data))
    refused("is damaged", READERS)
    with pytest.raises(InputError, match="is damaged"):
        read_log("bad.h5")["x"]


def test_a_newer_format():
    with h5py.File("bad.h5", "r+") as file:
        file.attrs["format"] = 2
    refused("has format 2, and this version reads format 1", [*READERS, REPLAY])


@pytest.mark.parametrize("name", ["time", "signals/x", "timing/compute"])
@pytest.mark.parametrize("stored", [1.0, np.full(11, b"a"), np.zeros((11, 0)), h5py.SoftLink("/a")])
def test_a_dataset_that_is_no_column(name, stored):
    with h5py.File("bad.h5", "r+") as file:
        del file[name]
        file[name] = stored
    refused("is damaged", READERS)


@pytest.mark.parametrize(
    ("group", "key", "value", "commands"),
    [
        ("/", "samples", "many", READERS),
        ("/", "samples", -5, READERS),
        ("/", "samples", 12, READERS),
        ("/", "status", [1, 2], READERS),
        ("timing", "compute_p99", "slow", READERS),
        ("provenance", "links", "[", [*READERS, REPLAY]),
        ("provenance", "run", -5, [REPLAY]),
    ],
)
def test_an_impossible_attribute(group, key, value, commands):
    with h5py.File("bad.h5", "r+") as file:
        file[group].attrs[key] = value
    refused("is damaged", commands)


def test_a_small_file_that_claims_a_vast_length():
    with h5py.File("bad.h5", "r+") as file:
        file.attrs["samples"] = 10**12
        for name in ("time", "signals/x"):
            file[name].resize((10**12,))
    refused("does not hold the 1,000,000,000,000 rows", READERS)
