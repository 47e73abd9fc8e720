"""The report of a search for the worst cases."""

import math
import re
from collections.abc import Iterator

import numpy as np

from hybridsim.blocks.text import counted

from ...search.cases import FoundCase
from ...search.worst_result import WorstClause, WorstResult
from ..content import Code, Item, PageOnly, Report, Section, Table, Verdict
from ..figures import Axis, Figure, Guide, Panel, Series, drawable
from ..style import BLUE, ORANGE, VERMILION
from ..wording import margin_text, number, sentence, value_text, with_unit
from .appendix import Appendix

_PLOTTED_CLAUSES, _PLOTTED_VALUES, _PLOTTED_RUNS = 3, 12, 5000


def worst_report(result: WorstResult) -> Report:
    sections = [
        Section("Least margins", [_margins(result)]),
        Section("Worst cases", list(_cases(result))),
        Section("The runs of the search", [PageOnly(lambda: _figures(result))]),
        *Appendix(result._origins).sections({}, "Parameters before the search", result._origin),
    ]
    return Report("Worst cases", result.title, _verdict(result), sections, result.warnings)


def _verdict(result: WorstResult) -> Verdict:
    broken = [f"`{name}`" for name, own in result.worst.items() if not own.met]
    runs, (passed, corners) = counted(result.runs, "run"), result.corners
    lines = [
        f"In {runs}, the search found values that break {', '.join(broken)}."
        if broken
        else f"In {runs}, the search found no values that break a requirement."
    ]
    if corners:
        lines.append(f"{passed:,} of {counted(corners, 'corner')} passed.")
    if result.failed:
        lines.append(
            f"{counted(result.failed, 'run')} diverged, aborted, had invalid values or had too "
            "long a step, which counts as a failure."
        )
    if any(clause.doubtful for own in result.worst.values() for clause in own.clauses):
        lines.append("Some doubtful runs show the least margins: search again with a shorter step.")
    lines.append("This is a search and no proof: a worse case may exist.")
    return Verdict(result.status, " ".join(lines))


def _margins(result: WorstResult) -> Table:
    rows = []
    for name, own in result.worst.items():
        for clause in own.clauses:
            margin = clause.case.margin
            is_met = margin >= 0 and (own.met or clause.case is not own.case)
            word = "met" if is_met else "NOT MET"
            rows.append(
                [f"{name}: {clause.text}", *_cells(clause), "" if own.case.failure else word]
            )
            if clause.doubtful:
                rows.append(["  in a doubtful run", *_cells(clause.doubtful), "doubtful"])
        if own.case.failure:
            rows.append([f"{name}, in a run that failed", "", "none", "NOT MET"])
    return Table(["Requirement", "worst value", "margin", ""], rows, numeric=[1, 2])


def _cells(clause: WorstClause) -> list[str]:
    value = "" if math.isnan(clause.value) else f"{number(clause.value)} {clause.unit}"
    return [value.strip(), margin_text(clause.case.margin, clause.unit)]


def _cases(result: WorstResult) -> Iterator[Item]:
    """Each distinct case once, with those that break something first."""
    cases: dict[str, tuple[FoundCase, list[str], dict[str, None]]] = {}
    named = [(case, sentence(case.failure or "")[:-1]) for case in result.failures]
    for name, own in sorted(result.worst.items(), key=lambda item: item[1].met):
        for clause in own.clauses:
            changes = len(np.unique(clause.margins[~np.isnan(clause.margins)])) > 1
            text = f" ({clause.text})" if len(own.clauses) > 1 else ""
            if changes or not own.met:
                named.append((clause.case, f"`{name}`{text}"))
            if clause.doubtful:
                named.append((clause.doubtful.case, f"`{name}`{text}, in a doubtful run"))
    for case, name in named:
        _, names, commands = cases.setdefault(repr(case.values), (case, [], {}))
        names.append(name)
        commands |= dict.fromkeys(case.commands.values())
    header = ["Case", *(with_unit(name, unit) for name, unit in result.units.items())]
    rows = [
        [str(i), *(value_text(case.values[name]) for name in result.units)]
        for i, (case, _, _) in enumerate(cases.values(), 1)
    ]
    table = Table(header, rows, numeric=range(1, len(header)))
    # A command shows the values too, so the terminal needs the table only where there is none.
    yield PageOnly(lambda: [table]) if all(own for *_, own in cases.values()) else table
    for i, (_, names, commands) in enumerate(cases.values(), 1):
        yield f"Case {i}: {'; '.join(names)}"
        if commands:
            yield Code("\n".join(commands))


def _figures(result: WorstResult) -> Iterator[Item]:
    """The margins that come nearest to 0 for their spread, against each number that is varied."""
    clauses = [
        (name, clause)
        for name, own in result.worst.items()
        for clause in own.clauses
        if _spread(clause)
    ]
    clauses.sort(key=lambda pair: pair[1].case.margin / _spread(pair[1]))
    numbers = [k for k, v in result.tried.items() if v.ndim == 1 and v.dtype.kind == "f"]
    for varied in numbers[:_PLOTTED_VALUES] if clauses else ():
        panels = [_panel(result, varied, *pair) for pair in clauses[:_PLOTTED_CLAUSES]]
        yield Figure(f"Margins against {varied}", Axis(varied, result.units[varied]), panels)


def _spread(clause: WorstClause) -> float:
    finite = clause.margins[np.isfinite(clause.margins)]
    return float(np.ptp(finite)) if len(finite) else 0.0


def _panel(result: WorstResult, varied: str, name: str, clause: WorstClause) -> Panel:
    every = 1 + len(clause.margins) // _PLOTTED_RUNS
    x, y = result.tried[varied][::every], drawable(clause.margins[::every])
    worst = np.array([clause.case.values[varied]]), drawable([clause.case.margin])
    series = [
        Series("a run", x, y, BLUE, "points", point_count=len(x)),
        Series("the worst", *worst, VERMILION, "points", marker="diamond"),
    ]
    if clause.doubtful:
        shown = drawable(clause.doubtful.margins[::every])
        series.append(
            Series("doubtful", x, shown, ORANGE, "points", marker="x", point_count=len(x))
        )
    # The clauses of one requirement differ in the metric that they start with.
    first = re.search(r"[^\W\d][\w.]*", clause.text)
    label = f"{name}: {first[0]}" if first and len(result.worst[name].clauses) > 1 else name
    return Panel(Axis(label, clause.unit), series, [Guide("y", 0, "the limit")], height=0.7)
