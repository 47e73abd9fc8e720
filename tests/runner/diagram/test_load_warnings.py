"""A warning from loading reaches every command and every file, once."""

from pathlib import Path

import pytest
from helpers import cli, diagram, write

from hybridsim.runner import read_batch, read_log

DOUBTFUL = """
parameters: {a: 1}
blocks:
  x: {type: transfer_function, numerator: [1], denominator: [1, 3 -0.5], input: a}
log: [x]
metrics: {last: final(x)}
"""
WORDS = "is read as an operator"
COMMANDS = [
    ["run", "d.yaml"],
    ["check", "d.yaml"],
    ["compare", "d.yaml", "--sweep", "a=1,2"],
    ["batch", "c.yaml"],
    ["analyze", "d.yaml"],
]


@pytest.fixture(autouse=True)
def files():
    diagram(DOUBTFUL, "d.yaml", duration="50 ms")
    write("c.yaml", "diagram: {one: d.yaml, two: d.yaml}\nruns: 3\nvary: {a: {uniform: [1, 2]}}")


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_a_command_warns_once(command):
    assert cli(*command).err.count(WORDS) == 1
    assert WORDS in cli(*command, "--json").out


@pytest.mark.parametrize(
    ("command", "name", "read"), [("run", "d.yaml", read_log), ("batch", "c.yaml", read_batch)]
)
def test_the_file_and_its_report_keep_it(command, name, read):
    cli(command, name, "--out", "out.h5")
    assert [WORDS in warning for warning in read("out.h5").warnings] == [True]
    cli("report", "out.h5", "--out", "page.html")
    assert Path("page.html").read_text(encoding="utf-8").count(WORDS) == 1
