"""Figures of logged signals over time: of one run, or of several laid over a reference."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...diagram.slots import Array
from ...log.differences import difference
from ...log.result import RunResult
from ..figures import DASHES, TIME, Axis, Figure, Panel, Series
from ..style import COLOURS, REFERENCE
from ..thinning import ElementGroup, groups_of, samples_of, thinned

_REPORT_POINTS = 140_000  # at 22 bytes each, this keeps a page with its library under 10 MB
_CURVE_POINTS = 10_000
_MOST_CURVES = 21  # of one signal and one run
_MOST_PANELS = 4  # more elements than this share one panel

Curves = list[tuple[Array, Array]]


def shapes_of(run: RunResult) -> dict[str, tuple[int, ...]]:
    with samples_of(run) as samples:
        return {name: values.shape[1:] for name, values in samples.signals.items()}


def points_per_curve(runs: Sequence[RunResult]) -> int:
    shapes = [shape for run in runs for shape in shapes_of(run).values()]
    curves = sum(min(math.prod(shape), _MOST_CURVES) for shape in shapes)
    if len(runs) > 1:
        curves += len(shapes)  # for the errors
    return max(50, min(_CURVE_POINTS, _REPORT_POINTS // max(curves, 1)))


def run_figures(run: RunResult, points: int) -> list[Figure]:
    figures = []
    for name, shape in shapes_of(run).items():
        curves, groups = (
            _curves(run, name, points),
            groups_of(name, shape, _unit(run, name), _MOST_CURVES),
        )
        panels = [
            Panel(
                Axis(group.name, group.unit),
                [
                    element_series(label.removeprefix(name), *curves[element], element)
                    for element, label in group.elements.items()
                ],
                height=1 if len(groups) == 1 else 0.75,
            )
            for group in groups
        ]
        figures.append(Figure(name, TIME, panels, "time", _left_out(shape, _MOST_CURVES)))
    return figures


def element_series(label: str, x: Array, y: Array, number: int) -> Series:
    """Styles one of several curves, which differ in dashes as well as in colour."""
    dash = DASHES[number % len(DASHES)]
    return Series(label, x, y, COLOURS[number % len(COLOURS)], dash=dash)


def run_series(label: str, x: Array, y: Array, number: int) -> Series:
    """Styles a run's curve. The reference is broad and grey, so it shows under one that matches."""
    if number == 0:
        return Series(label, x, y, REFERENCE, weight=4.5)
    return element_series(label, x, y, number - 1)


def overlay_figures(runs: Mapping[str, RunResult], points: int) -> list[Figure]:
    """Each signal of the first run, with those of the others on top and their errors below."""
    shapes = {label: shapes_of(run) for label, run in runs.items()}
    numbers = {label: number for number, label in enumerate(runs)}
    figures = []
    for name in dict.fromkeys(name for own in shapes.values() for name in own):
        owners = [label for label in runs if name in shapes[label]]
        first, shape = owners[0], shapes[owners[0]][name]
        owners = [label for label in owners if shapes[label][name] == shape]
        curves = {label: _curves(runs[label], name, points) for label in owners}
        errors = {
            label: found
            for label in (owners[1:] if numbers[first] == 0 else ())
            if (found := difference(runs[label], runs[first], name))
        }
        unit = next(filter(None, (_unit(runs[label], name) for label in owners)), "")
        for group in groups_of(name, shape, unit, _MOST_CURVES):
            # Against a reference that is zero throughout, the error is the curve itself.
            differs = errors and any(curves[first][i][1].any() for i in group.elements)
            panels = [
                Panel(
                    Axis(element_label, group.unit),
                    [run_series(k, *curves[k][element], numbers[k]) for k in owners],
                    height=0.5 if len(group.elements) > 1 else 0.9 if differs else 1.47,
                )
                for element, element_label in group.elements.items()
            ]
            if len(panels) > _MOST_PANELS:
                shared = sorted(
                    (series for panel in panels for series in panel.series),
                    key=lambda series: numbers[series.label],
                )
                panels = [
                    Panel(Axis(group.name, group.unit), shared, height=1.65 if differs else 2.2)
                ]
            if differs:
                series = [
                    run_series(label, *_error(*found, group, points), numbers[label])
                    for label, found in errors.items()
                ]
                words = "error" if len(group.elements) == 1 else "|error|"
                panels.append(Panel(Axis(words, group.unit), series, height=0.5))
            figures.append(Figure(group.name, TIME, panels, "time", _left_out(shape, _MOST_CURVES)))
    return figures


def _error(time: Array, errors: Array, group: ElementGroup, points: int) -> tuple[Array, Array]:
    """Gives the curve of an error: signed for a scalar, and the length for a vector."""
    columns = errors.reshape(len(time), -1)[:, list(group.elements)]
    with np.errstate(over="ignore", invalid="ignore"):
        values = columns[:, 0] if columns.shape[1] == 1 else np.linalg.norm(columns, axis=1)
    return thinned(time, values, len(time), points)[0]


def _curves(run: RunResult, name: str, points: int) -> Curves:
    with samples_of(run) as samples:
        return thinned(samples.time, samples.signals[name], samples.count, points)


def _unit(run: RunResult, name: str) -> str:
    return run.units.get(name, "")


def _left_out(shape: tuple[int, ...], most: int) -> str:
    size = math.prod(shape)
    return f"The first {most} of {size} elements. The CSV has them all." if size > most else ""
