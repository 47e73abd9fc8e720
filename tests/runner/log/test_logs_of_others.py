"""A log that someone else made is only data: its texts and names act on nothing."""

import json
import socket
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from campaigns import campaign
from helpers import cli, simulate, write

from hybridsim.runner import batch

RAMP = "blocks: {x: {type: integrator, input: 1}}\nlog: [x]"
TIMING = "\nstep: 10 ms\nduration: 1 s"
LINK = "blocks: {x: {type: udp, port: 47001, clock: peer, receive: {a: int8}}}\nlog: {x: x.a}"
READERS = [("replay", "log.h5"), ("report", "log.h5"), ("compare", "log.h5", "log.h5")]


@pytest.fixture(autouse=True)
def log(tmp_path, monkeypatch, own_folder):
    """It lies two folders down, so that a name that climbs would still land in `tmp_path`."""
    (inner := tmp_path / "a" / "b").mkdir(parents=True)
    monkeypatch.chdir(inner)
    simulate(RAMP, out="log.h5")
    Path("diagram.yaml").unlink()
    for module, name in ((socket, "socket"), (subprocess, "Popen")):
        monkeypatch.setattr(getattr(module, name), "__init__", forbidden)


def forbidden(*_, **__):
    pytest.fail("a socket or a process was opened")


def store(text, name="diagram.yaml"):
    with h5py.File("log.h5", "r+") as file:
        del file["provenance/sources/0"]
        file["provenance/sources/0"] = np.bytes_(text + TIMING)
        file["provenance/sources/0"].attrs["name"] = name
        file["provenance"].attrs.update(diagram=name, links=json.dumps({"": {name: name}}))


@pytest.mark.parametrize("name", ["../../up.yaml", "..\\..\\up.yaml", "{}/top.yaml", "\x1b[2J.."])
def test_its_names_choose_no_place_to_write(tmp_path, name):
    name = name.format(tmp_path)
    store(f"title: {json.dumps(name)}\n{RAMP}", name)
    with h5py.File("log.h5", "r+") as file:
        file.attrs.update(label=name, title=name, reason=name)
    before = Path("log.h5").read_bytes()
    for command in READERS:
        outcome = cli(*command)
        assert outcome.code == 0 and "\x1b" not in outcome.out + outcome.err
    written = {path for path in tmp_path.rglob("*") if path.is_file()}
    (replayed,) = written - {Path("log.h5").absolute(), Path("log.html").absolute()}
    assert replayed.parent == Path("runs").absolute() and Path("log.h5").read_bytes() == before


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("blocks: {x: {type: marker}}", "marker"),
        ("blocks: {x: {type: marker.py}}", "marker.py"),
        ("blocks: {x: {type: expression, value: \"__import__('marker')\"}}", "diagram.yaml"),
        ("title: !!python/module:marker ''", "diagram.yaml"),
        ("extends: beside.yaml", "not among the stored files"),
        (LINK, "is damaged"),  # for it has no record of the link
    ],
)
def test_its_diagram_runs_no_code_and_reads_no_file(monkeypatch, text, words):
    write("marker.py", "open('marked', 'w').close()")
    write("beside.yaml", RAMP)
    monkeypatch.syspath_prepend(Path.cwd())
    store(text)
    replayed, *others = (cli(*command) for command in READERS)
    assert replayed.code == 2 and words in replayed.err
    assert [outcome.code for outcome in others] == [0, 0] and not Path("marked").exists()


def test_a_batch_file_opens_no_link_without_permission():
    batch(campaign("vary: {rate: {uniform: [1, 2]}}", runs=2), out="batch.h5")
    with h5py.File("batch.h5", "r+") as file:
        (sources,) = (group["sources"] for group in file["provenance/diagrams"].values())
        name = sources["0"].attrs["name"]
        del sources["0"]
        sources["0"] = np.bytes_(f"parameters: {{rate: 1}}\n{LINK}{TIMING}")
        sources["0"].attrs["name"] = name
    outcome = cli("replay", "batch.h5", 0)
    assert outcome.code == 2 and "--allow-host" in outcome.err


@pytest.mark.parametrize("kind", ["link", "link_behind_soft_link", "raw_file", "virtual"])
def test_it_leads_into_no_other_file(kind):
    with h5py.File("other.h5", "w") as other:
        other["x"] = np.ones(101)
    with h5py.File("log.h5", "r+") as file:
        del file["signals/x"]
        if kind == "link":
            file["signals/x"] = h5py.ExternalLink("other.h5", "x")
        elif kind == "link_behind_soft_link":
            file["aside/door"] = h5py.ExternalLink("other.h5", "/")
            file["signals/x"] = h5py.SoftLink("/aside/door/x")
        elif kind == "raw_file":
            file.create_dataset("signals/x", (101,), "f8", external=[("other.h5", 0, 808)])
        else:
            layout = h5py.VirtualLayout((101,), "f8")
            layout[:] = h5py.VirtualSource("other.h5", "x", (101,))
            file.create_virtual_dataset("signals/x", layout)
    for command in READERS:
        outcome = cli(*command)
        assert outcome.code == 2 and "points to another file" in outcome.err
