"""A recording from outside the diagram's folder shows in no error, and in a log only as played."""

import os
from pathlib import Path

import h5py
import pytest
from helpers import cli, diagram, write

from hybridsim.runner import InputError, batch, check, replay, run

TABLE = "Operator secret\nt,f (kN),secret,x\n0,0,987654321,1\n1,4,987654321,2\n"


def playing(settings="column: f", file="../a.csv"):
    text = f"""
        parameters: {{gain: 1}}
        blocks:
          m: {{type: recording, file: {file}, {settings}}}
          n: {{type: recording, file: {file}, column: [x, -x], start: 0.5 s}}
        log: {{m: gain * m, n: n}}
        metrics: {{last: final(m)}}
        """
    return diagram(text, "study/d.yaml", step="250 ms")


def stored(path):
    found = []
    with h5py.File(path) as file:
        file.visititems(lambda _, item: found.append(item) if hasattr(item, "dtype") else None)
        return b"".join(item[()].tobytes() for item in found if "sources" in item.name)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("secret=one\nsecret=two\n", ""),
        ("secret,more secret\n1,2\n", ""),
        (TABLE, "column: secrte"),
        (TABLE, ""),
        ("t,f\n0,0\n1,`secret\n2,0\n", ""),
        ("t (secret),f\n0,0\n1,0\n", ""),
        ("t,f (secret)\n0,0\n1,0\n", ""),
        ("time secret,time b\n0,0\n1,0\n", ""),
        ("t,f,x\n0,0,0\n#secret,1,1\n1,0,0\n", "column: f"),
        ("Secret units: kN\nt,f,x\n0,0,0\n1,0,0\n", "column: f"),
    ],
)
def test_errors_and_warnings_do_not_quote_it(text, settings):
    write("a.csv", text)
    outcome = cli("check", playing(settings))
    assert "a.csv" in outcome.err and "not quoted" in outcome.err
    assert "secret" not in (outcome.out + outcome.err).lower()


def test_a_log_keeps_only_what_is_played_and_replays():
    write("a.csv", TABLE)
    assert check(playing()).outside_files == ["a.csv"]
    first = run(playing(), out="first.h5")
    assert b"secret" not in stored("first.h5") and b"987654321" not in stored("first.h5")
    os.remove("a.csv")
    again = replay("first.h5")
    assert again["m"].tolist() == [0, 1000, 2000, 3000, 4000] and again.units["n"] == ""
    assert again["n"].tolist() == first["n"].tolist()


def test_a_file_inside_is_kept_whole_and_a_link_does_not_bring_one_in():
    write("study/data/a.csv", TABLE)
    run(playing(file="data/a.csv"), out="inside.h5")
    assert TABLE.encode() in stored("inside.h5")
    Path("study/link.csv").symlink_to(Path(write("a.csv", TABLE)).absolute())
    assert check(playing(file="link.csv")).outside_files == ["study/link.csv"]


def test_a_batch_resumes_and_replays_from_the_extract():
    write("a.csv", TABLE)
    varied = "gain: {uniform: [1, 2]}, blocks.n.start: {uniform: [0, 0.5]}"
    campaign = write("c.yaml", f"diagram: {playing()}\nvary: {{{varied}}}")
    batch(campaign, runs=2, out="b.h5")
    gains = batch(campaign, runs=4, out="b.h5", resume=True)["d"].metrics["last"] / 4000
    assert b"secret" not in stored("b.h5")
    assert replay("b.h5", run=3)["m"][-1] == pytest.approx(4000 * gains[3])
    write("a.csv", TABLE.replace("1,4", "1,5"))
    with pytest.raises(InputError, match=r"`a\.csv` has changed"):
        batch(campaign, runs=6, out="b.h5", resume=True)
