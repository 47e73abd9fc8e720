"""What can be checked of a report without a browser."""

import base64
import csv
import html
import json
import re
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import COMMAND, cli, diagram, simulate, write

from hybridsim.runner import InputError, batch, compare, report, run
from hybridsim.runner.pages import thinning
from hybridsim.runner.pages.render.spreadsheet import inert
from hybridsim.runner.pages.reports import report_of

DECAY = """
parameters: {rate: 2}
blocks: {x: {type: integrator, input: -rate * x, initial: 1}}
log: {x: {signal: x, unit: m}}
metrics: {last: final(x)}
requirements: {small: last < 0.2}
"""


def plots_in(path):
    """The x and y of each trace, by figure."""
    found = re.findall(r'<script type="application/json">(.*?)</script>', Path(path).read_text())
    return [
        [
            [np.frombuffer(base64.b64decode(a["bdata"])) for a in (plot["xs"][t["x"]], t["y"])]
            for t in plot["data"]
        ]
        for plot in map(json.loads, found)
    ]


def verdict_in(path):
    found = re.search(r'<div class="verdict \w+">(.*?)</div>', Path(path).read_text(), re.S)
    return " ".join(html.unescape(re.sub("<.*?>", "", found[1])).split())


def rows_in(path, **options):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **options))


def test_a_spike_of_one_sample_survives_in_the_report_of_ten_million():
    text = """
    blocks:
      x: {type: expression, value: "sin(t) + 50 * (abs(t - 7654.321) < 0.0005)"}
    log: [x]
    """
    simulate(text, step="1 ms", duration="10000 s", out="long.h5")
    with h5py.File("long.h5") as file:
        assert file.attrs["samples"] == 10**7 + 1
    page = report("long.h5")
    (((times, values),),) = plots_in(page)
    assert times[values > 40] == pytest.approx([7654.321])
    assert (times[0], times[-1]) == (0, 10000) and values.min() < -0.999999
    assert page.stat().st_size < 10e6
    Path("long.h5").unlink()


def test_many_long_signals_share_the_size_of_one_page():
    logs = ", ".join(f"s{i}: 'sin({i + 1} * t) * [1, 2, 3, 4, 5, 6]'" for i in range(20))
    result = simulate(f"log: {{{logs}}}", step="1 ms", duration="20 s")
    assert report(result, out="wide.html").stat().st_size < 10e6


@pytest.mark.parametrize("count", [51, 1000, 1013])
def test_thinning_keeps_each_elements_extremes_and_ends_across_chunks(count, monkeypatch):
    monkeypatch.setattr(thinning, "CHUNK_VALUES", 300)
    values = np.random.default_rng(count).normal(size=(count, 3))
    values[20:25, 1] = np.nan
    curves = thinning.thinned(np.arange(count), values, count, 50)
    for (rows, kept), column in zip(curves, values.T, strict=True):
        assert len(rows) <= 52 and np.all(np.diff(rows) >= 0)
        assert {0, count - 1, np.nanargmin(column), np.nanargmax(column)} <= set(rows)
        np.testing.assert_array_equal(kept, column[rows])


def test_a_diverged_run_gives_every_kind_of_report():
    assert cli("run", diagram(DECAY), "--set", "rate=-1e6", "--out", "a.h5").code == 3
    for ending in ("html", "png", "csv"):
        assert cli("report", "a.h5", "--out", f"a.{ending}").code == 0
    assert (
        verdict_in("a.html").startswith("diverged") and "not judged" in Path("a.html").read_text()
    )


def test_an_aborted_run_names_its_limit():
    guard = "blocks: {safety: {type: guard, max_force: 5 N, inputs: {force: 10 * t}}}\nlog: [t]"
    guard = guard.replace("[t]", "{time_again: t}")
    assert cli("run", diagram(guard), "--report", "a.html").code == 3
    assert re.match("aborted .*max_force", verdict_in("a.html"))


def test_a_killed_run_shows_the_samples_that_were_written():
    name = diagram(DECAY + "log_period: 100 s\nstop_when: t < 0", step="1 ms", duration="1e8 s")
    with subprocess.Popen([*COMMAND, "run", name, "--out", "a.h5"]) as process:
        try:
            while process.poll() is None and _samples("a.h5") < 3:
                time.sleep(0.05)
        finally:
            process.kill()
    assert cli("report", "a.h5").code == 0
    assert verdict_in("a.html").startswith("unfinished The run was killed")
    assert plots_in("a.html")[0][0][1][0] == 1


def _samples(path):
    try:
        with h5py.File(path, locking=False) as file:
            return file.attrs["samples"]
    except (OSError, KeyError, RuntimeError):
        return 0


def test_a_log_without_a_sample_or_its_plugin_still_gives_a_report():
    simulate(DECAY, out="a.h5")
    with h5py.File("a.h5", "r+") as file:
        file.attrs.update(samples=0, status="running")
        source = file["provenance/sources/0"]
        source[()] = source[()].replace(b"integrator", b"own_plugin")
    for ending in ("html", "pdf", "csv"):
        report("a.h5", out=f"a.{ending}")
    assert "no sample" in verdict_in("a.html") and "--plugin" in Path("a.html").read_text()


def test_the_csv_of_a_run_has_units_and_every_digit():
    text = "log: {x: {signal: exp(t), unit: m}, f: {signal: 't * ones(6)', unit: 'N, N·m'}}"
    result = simulate(text, out="a.h5")
    header, *rows = rows_in(report("a.h5", out="a.csv"))
    assert header[:3] + header[-1:] == ["time (s)", "x (m)", "f[0] (N)", "f[5] (N·m)"]
    np.testing.assert_array_equal(
        np.array(rows, float), np.c_[result.time, result["x"], result["f"]]
    )


def test_the_csv_of_a_batch_has_a_row_for_each_draw():
    diagram(DECAY)
    write("c.yaml", "diagram: diagram.yaml\nruns: 20\nvary: {rate: {uniform: [1, 3]}}")
    header, *rows = rows_in(report(batch("c.yaml", out="b.h5", jobs=1), out="b.csv"))
    assert len(rows) == 20
    for row in (dict(zip(header, row, strict=True)) for row in rows):
        last = np.exp(-float(row["rate"]))
        assert float(row["diagram.last (m)"]) == pytest.approx(last, rel=1e-6)
        assert row["diagram.status"] == ("passed" if last < 0.2 else "failed")


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", " \r=1", "a;=1", "＝1"])
def test_a_csv_cell_never_becomes_a_formula(text):
    result = simulate(DECAY)
    hostile = replace(result, signals={text: np.full(101, -np.inf)}, units={text: text})
    for delimiter in ",;":
        rows = rows_in(report(hostile, out="a.csv", force=True), delimiter=delimiter)
        assert not any(cell.lstrip().startswith(tuple("=+-@＝")) for row in rows for cell in row)
    assert inert("a - b") == "a - b"


def test_print_has_the_same_figures_and_takes_dollar_signs_as_text():
    diagram(DECAY, "truth.yaml")
    write("slow.yaml", "extends: truth.yaml\nparameters: {rate: 1}")
    comparison = replace(compare("truth.yaml", "slow.yaml"), title=r"$\nosuch{$ <b>")
    assert report(comparison, out="a.pdf").read_bytes().startswith(b"%PDF")
    assert report(comparison, out="a.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_plots_the_error_against_the_swept_value():
    diagram(DECAY, "truth.yaml")
    write("twice.yaml", "extends: truth.yaml\nblocks: {x: {initial: 1 + rate}}")
    described = report_of(compare("truth.yaml", "twice.yaml", sweep={"rate": [3, 1, 2]}))
    (errors,) = described.page_sections()[0].items[1].panels[0].series
    assert errors.x.tolist() == errors.y.tolist() == [1, 2, 3]


def test_a_recording_can_be_the_reference():
    write("test.csv", "time (s),x (m)\n0,1\n0.4,0.5\n1,0.25\n")
    assert cli("compare", "test.csv", diagram(DECAY), "--report", "a.html").code == 1
    assert verdict_in("a.html").startswith("failed")  # it ends at 0.25, and the limit is 0.2
    ((recorded, _, error),) = plots_in("a.html")
    assert recorded[1].tolist() == [1, 0.5, 0.25]
    assert error[1] == pytest.approx(np.exp(-2 * recorded[0]) - recorded[1], abs=1e-6)


def test_a_result_shows_itself_in_a_notebook_without_a_script():
    cell = simulate(DECAY, set={"title": "<i>mine</i>"})._repr_html_()
    assert "&lt;i&gt;mine" in cell and "last &lt; 0.2" in cell and "<script" not in cell
    assert base64.b64decode(re.search('base64,(.*?)"', cell)[1]).startswith(b"\x89PNG")


def test_a_name_that_cannot_be_written_is_refused_before_the_run():
    write("taken.html", "mine")
    for name, words in (("taken.html", "--force"), ("a.docx", ".html, .pdf, .png or .csv")):
        outcome = cli("run", diagram(DECAY), "--report", name)
        assert outcome.code == 2 and words in outcome.err
    assert Path("taken.html").read_text() == "mine" and not Path("runs").exists()


def test_a_report_that_fails_leaves_the_old_file():
    write("a.csv", "mine")
    with pytest.raises(InputError, match="only a run or a batch"):
        report(compare(diagram(DECAY), diagram(DECAY, "b.yaml")), out="a.csv", force=True)
    assert Path("a.csv").read_text() == "mine" and not list(Path().glob(".*"))


def test_a_file_without_results_is_refused_with_the_cure():
    assert "hybridsim run diagram.yaml --report" in cli("report", diagram(DECAY)).err
    assert "not an HDF5 file" in cli("report", write("a.h5", "text")).err
    assert "no file" in cli("report", "missing.h5").err
    simulate(DECAY, out="b.h5")
    with h5py.File("b.h5", "r+") as file:
        del file["time"]
        file["time"] = [b"text"] * 101
    assert "damaged" in cli("report", "b.h5").err and not Path("b.html").exists()


def test_a_result_is_reported_from_another_folder(tmp_path, monkeypatch):
    result = run(diagram(DECAY), out="a.h5")
    monkeypatch.chdir(tmp_path.parent)
    assert len(plots_in(report(result, out=tmp_path / "a.html"))[0][0][0]) == 101
