"""The manual stays true: its commands run, its links lead somewhere, its reference is current."""

import re
import runpy
import shlex

import pytest
from helpers import ROOT, cli, write

from hybridsim.runner import load_plugin, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


def test_the_tutorial_runs_as_written():
    commands = 0
    for language, text in code_blocks("tutorial.md"):
        if language == "yaml":
            write(text.splitlines()[0].removeprefix("# "), text)
        if language == "python":
            exec(text, {})
        for line in text.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line, comments=True)
            allowed = re.findall(r"\d", line.partition("# exit status")[2]) or ["0"]
            outcome = cli(*arguments)
            assert (program, str(outcome.code) in allowed) == ("hybridsim", True), outcome
            commands += 1
    assert commands > 10


def test_the_readmes_diagram_gives_the_peak_force_of_an_elastic_impact():
    (text,) = (text for language, text in code_blocks("../README.md") if language == "yaml")
    result = run(write("bump.yaml", text))
    assert (result.status, result.accuracy) == ("passed", "resolved")
    assert result.metrics["peak_force"] == pytest.approx(0.05 * (2e5 * 1000) ** 0.5, rel=1e-3)


def test_every_command_and_every_page_is_listed():
    listed = (ROOT / "docs/commands.md").read_text("utf-8").partition("## ")[0]
    commands = {file.stem for file in (ROOT / "runner/cli/commands").glob("[!_]*.py")}
    assert commands - set(re.findall(r"`(\w+)[ `]", listed)) == set()
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_first_diagram_of_the_manual_runs():
    assert run(write("drop.yaml", code_blocks("diagrams.md")[0][1])).status == "passed"


def test_the_examples_of_blocks_load():
    code = [text for language, text in code_blocks("writing-blocks.md") if language == "python"]
    assert load_plugin(write("mine.py", "\n".join(code))) == [
        "torque_lag",
        "bumper",
        "running_peak",
    ]


def test_the_block_reference_is_current():
    wanted = runpy.run_path(str(ROOT / "docs/make_blocks.py"))["page"]()
    assert (ROOT / "docs/blocks.md").read_text("utf-8") == wanted, "run docs/make_blocks.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_python_examples_run(capsys):
    pytest.importorskip("pandas")
    exec("\n".join(text for _, text in code_blocks("python.md")), {})
    printed = capsys.readouterr().out
    assert "contact at 0.57" in printed
    # The integral of the squared error is ζ + 1 / (4 ζ), which is least at 0.5.
    assert "best damping ratio: 0.50" in printed
