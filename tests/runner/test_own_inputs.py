"""No command writes over a file that it reads, whatever `--force` says."""

from pathlib import Path

import pytest
from helpers import cli, diagram, write

from hybridsim.runner import InputError, batch, compare, report, run

PLAYED = """
    extends: base.yaml
    blocks:
      x: {type: recording, file: data.csv, column: x}
    log: [x]
    metrics: {last: final(x)}
"""


@pytest.fixture(autouse=True)
def files():
    for name in ("data.csv", "other.csv"):
        write(name, "time,x\n0,0\n1,2\n")
    write("base.yaml", "parameters: {a: 1}")
    diagram(PLAYED, "e.yaml")
    diagram(PLAYED, "e.svg")
    diagram(PLAYED, "e.fmu")
    write("c.yaml", "diagram: e.yaml\nruns: 2")
    write("mine.py", "class Mine:\n  outputs = ['y']\n  def step(self, t): return 1")
    Path("link.h5").symlink_to("e.yaml")


def contents():
    return {path: path.read_bytes() for path in Path().glob("*.*")}


@pytest.mark.parametrize(
    "line",
    [
        "run e.yaml --out e.yaml",
        "run e --out ./sub/../e.yaml",
        "run e.yaml --out link.h5",
        "run e.yaml --out base.yaml",
        "run e.yaml --out data.csv",
        "run e.yaml --report data.csv",
        "run e.yaml --plugin mine.py --out mine.py",
        "batch c.yaml --out c.yaml",
        "batch c.yaml --out e.yaml",
        "batch c.yaml --report data.csv",
        "compare e.yaml other.csv --report other.csv",
        "compare e.yaml log.html --report log.html",
        "analyze e.yaml --report data.csv",
        "replay e.h5 --out e.h5",
        "report log.html",
        "draw e.svg --out e.svg",
        "export e.fmu --out e.fmu",
    ],
)
def test_a_command_refuses_to_replace_its_input(line):
    Path("sub").mkdir()
    for name in {"e.h5", "log.html"} & set(line.split()):
        run("e.yaml", out=name)
    before = contents()
    outcome = cli(*line.split(), "--force")
    assert outcome.code == 2 and "is an input of this command" in outcome.err
    assert contents() == before


def test_the_functions_refuse_it_too():
    result, before = run("e.yaml"), contents()
    for call in (
        lambda: run("e.yaml", out="e.yaml", force=True),
        lambda: batch("c.yaml", out="data.csv", force=True),
        lambda: report(result, out="data.csv", force=True),
        lambda: report(compare("e.yaml", "other.csv"), out="other.csv", force=True),
    ):
        with pytest.raises(InputError, match="is an input"):
            call()
    assert contents() == before


def test_the_input_of_an_earlier_command_may_be_replaced():
    run("e.yaml", out="e.h5")
    assert cli("replay", "e.h5").code == 0
    assert cli("run", "e.yaml", "--out", "e.h5", "--force").code == 0
