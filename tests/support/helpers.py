"""What many tests need. Every test runs in an empty folder of its own."""

import io
import json
import os
import shutil
import sys
import textwrap
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from hybridsim.runner import InputError, run
from hybridsim.runner.cli import main

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-P", "-m", "hybridsim.runner.cli"]


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return str(path)


def diagram(text, name="diagram.yaml", step="10 ms", duration="1 s"):
    """Write a diagram. The step and the duration go last, so that line numbers stay."""
    return write(name, f"{textwrap.dedent(text)}\nstep: {step}\nduration: {duration}\n")


def simulate(text, step="10 ms", duration="1 s", **options):
    return run(diagram(text, step=step, duration=duration), **options)


def refusal(text, **options):
    """The message with which a diagram is refused."""
    with pytest.raises(InputError) as caught:
        simulate(text, **options)
    return str(caught.value)


def at(result, name, time):
    return result[name][np.argmin(np.abs(result.time - time))]


def needs(program):
    """The path of a program. Without it the test is skipped, except in CI."""
    path = shutil.which(program)
    if path is None and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed")
    assert path, f"{program} is not installed"
    return path


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def cli(*arguments):
    """Run a command in this process. Use `COMMAND` for one of its own."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as caught:
        main([str(argument) for argument in arguments])
    return Outcome(caught.value.code or 0, out.getvalue(), err.getvalue())
