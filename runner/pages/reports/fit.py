"""The report of a diagram's fit to a recording."""

import math
from collections.abc import Iterator

from hybridsim.blocks.text import counted

from ...diagram.slots import Array
from ...search.fitting.result import FitResult
from ..content import Code, Item, PageOnly, Report, Section, Table, Verdict
from ..figures import TIME, Axis, Figure, Panel, Series
from ..style import BLUE, GREY
from ..thinning import thinned
from ..wording import number, percent, with_unit
from .appendix import Appendix

_PLOTTED_SIGNALS, _PLOTTED_POINTS = 12, 3000


def fit_report(result: FitResult) -> Report:
    sections = [
        Section("Values", [_values(result)]),
        Section("What is left of the signals", [_signals(result)]),
        Section("The recording and the run", [PageOnly(lambda: _figures(result))]),
        Section("To paste into the diagram", [Code(result.yaml)]),
        *Appendix({result.label: result._origin}).sections({}, "Parameters before the fit"),
    ]
    return Report("Fit", result.title, _verdict(result), sections, result.warnings)


def _verdict(result: FitResult) -> Verdict:
    used, runs = counted(result.samples[0], "sample"), counted(result.runs, "run")
    if result.status == "interrupted":
        return Verdict(result.status, f"These are the best values of {runs}, without intervals.")
    if result.status == "failed":
        return Verdict(
            result.status,
            f"In {runs}, no values in these ranges made the diagram match the recording. Do not "
            "use the nearest, which are below. Check the ranges, the columns and their units.",
        )
    lines = [f"These values are the best of {runs}, on {used}."]
    unsettled = [*result.undetermined, *(n for group in result.indistinguishable for n in group)]
    if unsettled:
        lines.append(f"The recording does not settle {', '.join(f'`{n}`' for n in unsettled)}.")
        return Verdict("partly fitted", " ".join(lines))
    return Verdict(result.status, " ".join(lines))


def _values(result: FitResult) -> Table:
    rows = [
        [
            with_unit(own.name, own.unit),
            *_cells(result.values[own.name], result.intervals[own.name]),
        ]
        for own in result._ranges
    ]
    if result.start_interval:
        rows.append(["recorded time of t = 0 (s)", *_cells(result.start, result.start_interval)])
    return Table(["Name", "value", f"{result.confidence:.0%} sure"], rows, numeric=[1, 2])


def _cells(value: float, interval: tuple[float, float]) -> list[str]:
    """With as many digits as tell the ends apart."""
    if not math.isfinite(width := interval[1] - interval[0]):
        return [number(value, 6), "" if math.isnan(width) else "any"]
    digits = max(math.ceil(math.log10(max(abs(value) / width, 1))) + 2, 4) if width else 6
    return [number(value, digits), " to ".join(number(end, digits) for end in interval)]


def _signals(result: FitResult) -> Table:
    rows = [
        [
            with_unit(name, own.unit),
            percent(own.explained, 10_000),
            number(own.residual, 3),
            number(own.noise, 3),
        ]
        for name, own in result.signals.items()
    ]
    return Table(
        ["Signal", "explained", "rms left", "of which white noise"], rows, numeric=[1, 2, 3]
    )


def _figures(result: FitResult) -> Iterator[Item]:
    recorded, run = result._recorded, result._run
    used, shown = result._used, run.time <= recorded.time[-1]
    left = recorded.values[used] - run.at(recorded.time[used])
    for i, (name, own) in enumerate(list(result.signals.items())[:_PLOTTED_SIGNALS]):
        both = [
            Series("recorded", *_thinned(recorded.time, recorded.values[:, i]), GREY, weight=1),
            Series("fitted", *_thinned(run.time[shown], run.values[shown, i]), BLUE),
        ]
        rest = Series("", *_thinned(recorded.time[used], left[:, i]), GREY, weight=1)
        panels = [
            Panel(Axis(name, own.unit), both),
            Panel(Axis("left", own.unit), [rest], height=0.5),
        ]
        yield Figure(name, TIME, panels, link="time")


def _thinned(time: Array, values: Array) -> tuple[Array, Array]:
    return thinned(time, values, len(time), _PLOTTED_POINTS)[0]
