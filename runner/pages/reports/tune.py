"""The report of tuning: the values to paste, and what they change."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hybridsim.blocks.text import counted

from ...search.tune_result import TunedFigures, TuneResult
from ..content import Code, Item, PageOnly, Report, Section, Table, Verdict
from ..figures import Axis, Figure, Guide, Marker, Panel, Series, drawable
from ..style import BLUE, GREY, VERMILION
from ..wording import margin_text, number, percent, with_unit
from .appendix import Appendix


def tune_report(result: TuneResult) -> Report:
    stages = {"before": result.before, "after": result.after}
    shown = {name: figures for name, figures in stages.items() if figures}
    sections = [
        Section("Values", [_values(result), Code(result.yaml)] if result.values else []),
        Section("Before and after", list(_changes(result, shown)) if shown else []),
        Section("The values that were tried", [PageOnly(lambda: _figures(result))]),
        *Appendix(result._origins).sections({}, "Parameters before tuning", result._origin),
    ]
    return Report("Tuning", result.title, _verdict(result), sections, result.warnings)


def _verdict(result: TuneResult) -> Verdict:
    lines, after, runs = [], result.after, counted(result.runs, "run")
    if result.status == "interrupted":
        lines.append(f"These are the best values of the first {runs}.")
        if after and not after.corners and result.before and result.before.corners:
            lines.append("They have been run in only a few hard cases.")
    elif not after:
        lines.append(f"In {runs}, the search found no values.")
    elif result.status == "failed":
        lines.append(f"In {runs}, the search found no values that meet every requirement.")
    else:
        where = " in the worst cases that it found" if after.corners else ""
        met = f"meet every requirement{where}" if after.met else f"minimise `{result.minimized}`"
        lines.append(f"In {runs}, the search found values that {met}.")
        if after.met and result.minimized:
            lines.append(f"Of those, these minimise `{result.minimized}`.")
    if after and after.draws:
        lines.append(f"{after.draws[0]:,} of {counted(after.draws[1], 'fresh draw')} passed.")
    if result.unstable and after:
        lines.append(f"It rejected {counted(result.unstable, 'set')} of values as unstable.")
    return Verdict(result.status, " ".join([*lines, *result.advice]))


def _values(result: TuneResult) -> Table:
    rows = [
        [
            with_unit(own.name, own.unit),
            "" if own.present is None else number(own.present),
            number(result.values[own.name]),
            f"{number(own.low)} to {number(own.high)}",
        ]
        for own in result.ranges
    ]
    return Table(["Value", "before", "after", "range"], rows, numeric=[1, 2, 3])


def _objective_axis(result: TuneResult) -> Axis:
    if result.minimized:
        return Axis(result.minimized, result.units[result.minimized])
    return Axis("least margin, as a share of its limit")


def _changes(result: TuneResult, stages: dict[str, TunedFigures]) -> Iterator[Item]:
    both, numeric = list(stages.values()), range(1, len(stages) + 1)
    rows = [[_objective_axis(result).label, *(margin_text(own.objective, "") for own in both)]]
    for name, pairs in (
        ("corners that pass", [own.corners for own in both]),
        ("fresh draws that pass", [own.draws for own in both]),
    ):
        if any(pairs):
            rows.append([name, *(f"{p[0]:,} of {p[1]:,}" if p else "" for p in pairs)])
    if any(own.draws for own in both):
        bounds = (percent(o.lower_bound or 0, o.draws[1]) if o.draws else "" for o in both)
        rows.append([f"pass rate, at least ({100 * result.confidence:g}% sure)", *bounds])
    if any(own.failed for own in both):
        rows.append(["runs that count as failures", *(f"{own.failed:,}" for own in both)])
    yield Table(["", *stages], rows, numeric=numeric)
    last = both[-1]
    rows = [
        [
            f"{name}: {text}",
            *(margin_text(own.margins[name][text], result.units[text]) for own in both),
            "met" if margin > 0 or last.met[name] else "NOT MET",
        ]
        for name, margins in last.margins.items()
        for text, margin in margins.items()
    ]
    yield Table(["Least margin of", *stages, ""], rows, numeric=numeric)


def _figures(result: TuneResult) -> Iterator[Item]:
    y, passing, incomplete = drawable(result.objectives), result.passing, result.incomplete
    kinds: list[tuple[str, Any, str, Marker]] = [
        ("meets all", passing & ~incomplete, BLUE, "circle"),
        ("does not", ~passing & ~incomplete, VERMILION, "x"),
        ("has a failed run or a missing margin", incomplete, GREY, "diamond"),
    ]
    shown, notes = np.isfinite(y), []
    if (shown & incomplete).any():
        notes.append(
            "Values with a failed run or a missing margin are placed by their other margins."
        )
    if not shown.all():
        notes.append(f"Not shown: {counted(int((~shown).sum()), 'set')} of values with no result.")
    for own in result.ranges if shown.any() else ():
        x = result.tried[own.name]
        series = [
            Series(label, x[rows], y[rows], colour, "points", marker=marker, point_count=len(y))
            for label, rows, colour, marker in kinds
            if (rows & shown).any()
        ]
        guides = [Guide("x", result.values[own.name], "chosen")] if result.values else []
        panel = Panel(_objective_axis(result), series, guides)
        axis = Axis(own.name, own.unit, own.logarithmic)
        yield Figure(f"Against {own.name}", axis, [panel], note=" ".join(notes))
