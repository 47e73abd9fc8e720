"""A command whose output has lost its reader, or its disk."""

import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout

import pytest
from helpers import COMMAND, cli, diagram

from hybridsim.runner import read_log
from hybridsim.runner.cli import main, progress

RAMP = "blocks: {x: {type: integrator, input: 1}}\nlog: [x]\nmetrics: {top: max(x)}"


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return open(writer, "w")


def test_python_has_nothing_to_add_as_it_exits(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    with closed_pipe() as pipe:
        ended = subprocess.run([*COMMAND, "--version"], stdout=pipe, stderr=subprocess.PIPE)
    assert (ended.returncode, ended.stderr) == (0, b"")


@pytest.mark.parametrize("options", [[], ["--json"]])
@pytest.mark.parametrize(("limit", "code"), [(2, 0), (0, 1)])
def test_a_closed_pipe_changes_neither_the_run_nor_its_status(monkeypatch, options, limit, code):
    monkeypatch.setattr(progress, "_LINE_SECONDS", 0)
    name = diagram(f"{RAMP}\nrequirements: {{low: top < {limit}}}", step="10 µs")
    with (
        closed_pipe() as out,
        closed_pipe() as err,
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main(["run", name, "--out", "log.h5", *options])
    assert ended.value.code == code and read_log("log.h5").steps == 100_000


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is full")
def test_output_that_is_lost_to_a_full_disk_is_an_error(capsys):
    with open("/dev/full", "w") as full, redirect_stdout(full), pytest.raises(SystemExit) as ended:
        main(["--version"])
    assert ended.value.code == 2 and "cannot write the standard output" in capsys.readouterr().err


@pytest.mark.parametrize("module", ["starlette", "uvicorn"])
def test_view_without_its_extra_prints_the_line_that_installs_it(monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    outcome = cli("view", diagram(RAMP), "--no-browser")
    assert outcome.code == 2 and 'pip install "hybridsim[view]"' in outcome.err


def test_an_ordinary_stop_is_not_shown_as_the_cause_of_a_failure():
    outcome = cli("run", diagram(f"{RAMP}\nstop_when: x > 0.5\nrequirements: {{low: top < 0}}"))
    assert outcome.code == 1 and outcome.err.startswith("stopped") and "failed" not in outcome.err
