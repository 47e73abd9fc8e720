"""Figures of logged signals over time: of one run, or of several laid over a reference."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...diagram.slots import Array
from ...log.differences import difference
from ...log.result import RunResult
from ..figures import DASHES, TIME, Axis, Figure, Panel, Series
from ..style import AXIS_COLOURS, COLOURS, REFERENCE
from ..thinning import ElementGroup, groups_of, samples_of, thinned
from .vector_axes import axis_names, written_signals

_REPORT_POINTS = 140_000  # at 22 bytes each, this keeps a page with its library under 10 MB
_CURVE_POINTS = 10_000
_MOST_CURVES = 21  # of one signal and one run
_MOST_PANELS = 7  # more elements than this go on in another figure
_SHORT_LOG = 5_000  # samples
_MOST_WHOLE_POINTS = 1_500_000  # of short logs, beyond which a browser crawls

Curves = list[tuple[Array, Array]]


def shapes_of(run: RunResult) -> dict[str, tuple[int, ...]]:
    with samples_of(run) as samples:
        return {name: values.shape[1:] for name, values in samples.signals.items()}


def points_per_curve(runs: Sequence[RunResult]) -> int:
    shapes = [shape for run in runs for shape in shapes_of(run).values()]
    curves = sum(min(math.prod(shape), _MOST_CURVES) for shape in shapes)
    if len(runs) > 1:
        curves += len(shapes)  # for the errors
    points = max(50, min(_CURVE_POINTS, _REPORT_POINTS // max(curves, 1)))
    longest = _longest(runs)
    is_short = longest <= _SHORT_LOG and longest * curves <= _MOST_WHOLE_POINTS
    return max(points, longest) if is_short else points


def thinning_note(runs: Sequence[RunResult], points: int) -> list[str]:
    if (count := _longest(runs)) <= points:
        return []
    return [
        f"Each curve shows about {points:,} of its {count:,} samples: the lowest and the "
        "highest of each stretch of time, so no peak is lost."
    ]


def _longest(runs: Sequence[RunResult]) -> int:
    counts = [0]
    for run in runs:
        with samples_of(run) as samples:
            counts.append(samples.count)
    return max(counts)


def run_figures(run: RunResult, points: int) -> list[Figure]:
    figures, written = [], written_signals(run._origin)
    for name, shape in shapes_of(run).items():
        curves, panels = _curves(run, name, points), []
        groups = groups_of(name, shape, _unit(run, name), _MOST_CURVES)
        for group in groups:
            axes = axis_names(group, shape, written.get(name, name))
            series = [
                _axis_series(axes[element], *curves[element])
                if axes
                else element_series(label.removeprefix(name), *curves[element], element)
                for element, label in group.elements.items()
            ]
            height = 1 if len(groups) == 1 else 0.75
            panels.append(Panel(Axis(group.name, group.unit), series, height=height))
        figures.append(Figure(name, TIME, panels, "time", _left_out(shape, _MOST_CURVES)))
    return figures


def _axis_series(axis: str, x: Array, y: Array) -> Series:
    return Series(axis, x, y, AXIS_COLOURS[axis], dash=DASHES["xyzw".index(axis)])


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
    figures, written = [], {label: written_signals(run._origin) for label, run in runs.items()}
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
        expressions = " ".join(written[label].get(name, name) for label in owners)
        for group in _in_figures(groups_of(name, shape, unit, _MOST_CURVES), shape):
            # Against a reference that is zero throughout, the error is the curve itself.
            differs = errors and any(curves[first][i][1].any() for i in group.elements)
            labels = panel_names(name, group, shape, expressions)
            height = (
                0.4 if len(labels) > 4 else 0.5 if len(labels) > 1 else 0.9 if differs else 1.47
            )
            panels = [
                Panel(
                    Axis(element_label, group.unit),
                    [run_series(k, *curves[k][element], numbers[k]) for k in owners],
                    height=height,
                )
                for element, element_label in labels.items()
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


def panel_names(
    name: str, group: ElementGroup, shape: tuple[int, ...], written: str
) -> dict[int, str]:
    """Names the panel of each element, briefly: the figure's title has the signal's name."""
    indices = {i: label.removeprefix(name) or name for i, label in group.elements.items()}
    return axis_names(group, shape, written) or indices


def _in_figures(groups: list[ElementGroup], shape: tuple[int, ...]) -> Iterator[ElementGroup]:
    for group in groups:
        elements = list(group.elements.items())
        if len(elements) <= _MOST_PANELS:
            yield group
            continue
        for start in range(0, len(elements), _MOST_PANELS):
            part = elements[start : start + _MOST_PANELS]
            span = f"[{start}:{start + len(part)}]" if len(shape) == 1 else f", from {part[0][1]}"
            yield replace(group, name=group.name + span, elements=dict(part))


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
