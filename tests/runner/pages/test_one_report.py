"""The terminal, the page and the PDF say the same of a result."""

import html
import re
import subprocess
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import pytest
from helpers import cli, diagram, needs, write

from hybridsim.runner import InputError, analyze, batch, compare, inspect, read_log, report, run
from hybridsim.runner.pages.content import Code, PageOnly, Report, Section, Table
from hybridsim.runner.pages.render.terminal import items_text, print_report
from hybridsim.runner.pages.reports import report_of
from hybridsim.runner.pages.wording import number, percent

DECAY = """
parameters: {rate: 2}
blocks: {x: {type: integrator, input: -rate * x, initial: 1}}
log: {x: {signal: x, unit: m}}
metrics: {last: final(x), first: max(x)}
requirements: {small: last < 0.2, begun: first > 0.5}
"""
CAMPAIGN = "diagram: diagram.yaml\nruns: 40\nvary: {rate: {uniform: [1, 3]}}\n"


def squeezed(text):
    return re.sub(r"[\s`]", "", text)


def page_text(path):
    body = re.sub(r"<(script|style|details)\b.*?</\1>", "", Path(path).read_text(), flags=re.S)
    return html.unescape(re.sub("<.*?>", "", body))


def statements(described):
    """Each sentence and each cell, apart from what only a page has room for."""
    if described.verdict:
        yield from (described.verdict.word, described.verdict.text)
    for item in (item for section in described.sections for item in section.items):
        if isinstance(item, Table):
            yield from (c for r in item.rows for i, c in enumerate(r) if i not in item.page_only)
        elif not isinstance(item, PageOnly):
            yield item.text if isinstance(item, Code) else item


RESULTS = {
    "run": lambda: run("diagram.yaml", set={"rate": 1}),
    "comparison": lambda: compare("diagram.yaml", "slow.yaml"),
    "batch": lambda: batch(write("c.yaml", CAMPAIGN), out="b.h5", jobs=1),
    "analysis": lambda: analyze("diagram.yaml", limit=("rate", -1, 3), points=5),
    "robot": lambda: inspect("robots/ground_arm.urdf"),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_every_format_carries_every_statement(kind, monkeypatch):
    monkeypatch.setenv("COLUMNS", "400")
    diagram(DECAY)
    write("slow.yaml", "extends: diagram.yaml\nparameters: {rate: 1}")
    result = RESULTS[kind]()
    with redirect_stdout(StringIO()) as terminal:
        print_report(report_of(result))
    pdf = [needs("pdftotext"), "-raw", report(result, out="a.pdf"), "-"]
    shown = {
        "terminal": terminal.getvalue(),
        "page": page_text(report(result, out="a.html")),
        "PDF": subprocess.run(pdf, capture_output=True, text=True, check=True).stdout,
    }
    wanted = [text for text in statements(report_of(result)) if text]
    assert len(wanted) >= 8
    for name, text in shown.items():
        assert [one for one in wanted if squeezed(one) not in squeezed(text)] == [], name


def test_a_run_that_diverged_meets_no_requirement_anywhere():
    options = [diagram(DECAY), "--set", "rate=-1e6"]  # `first > 0.5` holds until it diverges
    alone = cli("run", *options, "--out", "a.h5", "--report", "a.html")
    compared = cli("compare", diagram(DECAY, "b.yaml"), *options, "--report", "b.html")
    for text in (alone.out, compared.out, page_text("a.html"), page_text("b.html")):
        assert "begun:first>0.5notjudged" in squeezed(text)
        assert not re.search(r"\bmet\b", text, re.I)
    unmet = {"small": False, "begun": False}
    assert cli("run", *options, "--json").json["requirements"] == unmet
    assert read_log("a.h5").requirements == unmet


@pytest.mark.parametrize("sampling", ["grid", "random"])
def test_only_drawn_runs_get_a_confidence(sampling):
    diagram(DECAY)
    outcome = cli("batch", write("c.yaml", f"{CAMPAIGN}sampling: {sampling}"), "--report", "a.html")
    for text in (outcome.out, page_text("a.html")):
        words = " ".join(text.split())
        drawn = sampling == "random"
        assert ("confidence" in words, "sure" in words) == (drawn, drawn)
        assert ("no probability" in words) != drawn
        if not drawn:
            passed = (np.exp(-np.linspace(1, 3, 40)) < 0.2).sum()
            assert (
                f"{passed} of 40 grid runs passed" in words and "failures go with rate ↓" in words
            )


def test_the_condition_shown_is_the_one_that_was_judged():
    diagram(DECAY)
    write("strict.yaml", "extends: diagram.yaml\nrequirements: {small: last < 0.1}")
    lines = list(map(squeezed, cli("compare", "diagram.yaml", "strict.yaml").out.splitlines()))
    assert {"small:last<0.2met", "small:last<0.1NOTMET"} <= set(lines)
    changed = cli("run", "diagram.yaml", "--set", "requirements.small=last < 0.01").out
    assert "small:last<0.01NOTMET" in squeezed(changed)


@pytest.mark.parametrize(
    ("share", "runs", "text"),
    [(0.29, 100, "29.0%"), (2 / 3, 3, "66.6%"), (1 - 1e-6, 10**6, "99.9999%"), (1, 7, "100.0%")],
)
def test_a_percentage_is_never_rounded_up(share, runs, text):
    assert percent(share, runs) == text


def test_numbers_keep_their_digits_and_lose_a_needless_exponent():
    values = [-0.0, 1.23456e-7, 9999.6, 123456.0, 2.5e7, np.nan]
    assert list(map(number, values)) == ["0", "1.235e-07", "10000", "123500", "2.5e+07", "no value"]


def test_a_wide_table_fits_the_terminal_and_folds_no_number(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    values = [f"{i}.23456789e-12" for i in range(1, 10)]
    table = Table(["name", *"abcdefghi"], [["a long name " * 6, *values]], numeric=range(1, 10))
    text = items_text([table])
    assert max(map(len, text.splitlines())) <= 60
    assert re.findall(r"\d\S+", text) == values


def test_the_terminal_makes_nothing_that_only_a_page_shows(capsys):
    section = Section("Plots", [PageOnly(lambda: pytest.fail("it was made"), sketch="#..")])
    print_report(Report("Run", "\x1b[2Jtitle", None, [section]))
    assert capsys.readouterr().out == " [2Jtitle\n\n#..\n"


def test_a_plain_run_loads_nothing_that_draws():
    code = f"""
from hybridsim.runner.cli import main
try:
    main(["run", {diagram(DECAY)!r}])
except SystemExit:
    print(*__import__("sys").modules)
"""
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "hybridsim.runner.pages.render.terminal" in loaded
    assert not re.findall(r"\b(?:plotly|matplotlib|jinja2|scipy|pages\.drawing)\b", loaded)


def test_a_strangers_class_with_one_of_our_names_has_no_report():
    with pytest.raises(InputError, match="no report for a `Comparison`"):
        report(type("Comparison", (), {})())
