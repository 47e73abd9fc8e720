"""The figures of a batch. Counts come from every run; a scatter plot shows a sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybridsim.blocks.text import counted

from ...campaign.results.result import BatchResult
from ...campaign.results.runs import Scored
from ...campaign.results.statistics import ranks
from ...diagram.slots import Array
from ..content import Item, Table
from ..figures import TIME, Axis, Figure, Panel, Series, drawable
from ..style import BLUE, GREY, INK, VERMILION
from ..thinning import groups_of
from .signals import element_series, panel_names
from .vector_axes import written_signals

_SCATTERED, _MOST_PARAMETERS, _BANDS, _ENVELOPE_POINTS = 1500, 16, 12, 1000

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class _Varied:
    """One thing that a campaign varies, with its value in each draw."""

    axis: Axis
    values: NDArray[Any]


def _varied(batch: BatchResult) -> Iterator[_Varied]:
    for name, values in batch.parameters.items():
        for index in np.ndindex(*values.shape[1:]):
            column, label = values[:, *index], f"{name}{list(index)}" if index else name
            wide = column.dtype.kind == "f" and 0 < 8 * column.min() < column.max()
            skewed = wide and np.median(column) < 0.8 * (column.min() + column.max()) / 2
            yield _Varied(Axis(label, batch.parameter_units.get(name), bool(skewed)), column)


def _styled(batch: BatchResult, label: str, x: Array, y: Array) -> Series:
    """Colours a curve as in a comparison, where the first of several diagrams is the reference."""
    number, several = list(batch.results).index(label), len(batch.results) > 1
    if not several:
        return element_series("", x, y, 0)
    if number == 0:
        return Series(label, x, y, GREY, weight=1)
    return replace(element_series(label, x, y, number - 1), hollow=True)


def _scatter(x: Array, y: Array, passed: Flags) -> list[Series]:
    """Plots a random sample of the runs, in which a rare outcome is kept whole."""
    series = []
    for label, chosen, colour in (("passed", passed, BLUE), ("failed", ~passed, VERMILION)):
        runs = np.flatnonzero(chosen)
        most = max(_SCATTERED // 10, _SCATTERED * len(runs) // len(passed))
        if len(runs) > most:
            runs = np.sort(np.random.default_rng(0).choice(runs, most, replace=False))
        notes = [f"run {run}" for run in runs]
        points = Series(
            label, x[runs], y[runs], colour, "points", notes=notes, point_count=len(passed)
        )
        if len(runs):
            series.append(replace(points, marker="x") if label == "failed" else points)
    return series


def _deciding_metric(batch: BatchResult) -> tuple[Axis, Array] | None:
    """The metric that follows the margin of the most often missed requirement most closely."""
    owners: dict[str, Scored] = {"": batch, **dict(reversed(batch.results.items()))}
    owners = {label: owner for label, owner in owners.items() if owner.metrics}
    if not owners:
        return None
    tallies = {
        (k, name): met.sum() for k, o in owners.items() for name, met in o.requirements.items()
    }
    label, requirement = min(tallies, key=tallies.__getitem__, default=(next(iter(owners)), ""))
    owner = owners[label]

    def closeness(name: str) -> float:
        pairs = np.c_[owner.metrics[name], owner.margins[requirement]][:20_000]
        pairs = pairs[np.isfinite(pairs).all(axis=1)]
        if len(pairs) < 3 or not np.ptp(pairs, axis=0).all():
            return 0.0
        return abs(np.corrcoef(ranks(pairs[:, 0]), ranks(pairs[:, 1]))[0, 1])

    name = max(owner.metrics, key=closeness) if requirement else next(iter(owner.metrics))
    prefix = f"{label}." if label and len(batch.results) > 1 else ""
    return Axis(prefix + name, owner.metric_units[name]), owner.metrics[name]


def _pass_rates(values: Array, passed: Flags) -> tuple[Array, Array]:
    """Gives the pass rate in bands of about as many runs each, or at each value of a grid."""
    levels = np.unique(values)
    if len(levels) > 2 * _BANDS:
        count = int(np.clip(len(values) // 15, 2, _BANDS))
        levels = np.unique(np.quantile(values, np.arange(count) / count, method="lower"))
    band = np.searchsorted(levels, values, "right") - 1
    runs = np.bincount(band)
    return np.bincount(band, values) / runs, 100 * np.bincount(band, passed) / runs


def outcome_figures(batch: BatchResult, drivers: Sequence[dict[str, Any]]) -> list[Item]:
    order = {driver["parameter"]: rank for rank, driver in enumerate(drivers)}
    varied = sorted(_varied(batch), key=lambda one: order.get(one.axis.name, len(order)))
    numbers = [one for one in varied if one.values.dtype.kind != "U"]
    passed, metric = batch.passed, _deciding_metric(batch)
    items: list[Item] = []
    for one in numbers[:_MOST_PARAMETERS]:
        rate = Series("", *_pass_rates(one.values, passed), INK, "marked line", point_count=1000)
        panels = [Panel(Axis("passed", "%", limits=(-8, 108)), [rate], height=0.45)]
        if metric:
            panels.insert(0, Panel(metric[0], _scatter(one.values, metric[1], passed), height=0.9))
        items.append(Figure(f"Against {one.axis.name}", one.axis, panels))
    if len(numbers) > 1:
        x, y = numbers[:2]
        maps = {f"Against {x.axis.name} and {y.axis.name}": passed}
        if len(batch.requirements) > 1:  # each of the campaign's own has a region of its own
            maps |= {f"Where {name} is met": met for name, met in batch.requirements.items()}
        items[:0] = [
            Figure(title, x.axis, [Panel(y.axis, _scatter(x.values, y.values, met), height=1.42)])
            for title, met in maps.items()
        ]
    rows = [
        [one.axis.name, choice, f"{passed[one.values == choice].sum():,} of {count:,}"]
        for one in varied
        if one.values.dtype.kind == "U"
        for choice, count in zip(*np.unique(one.values, return_counts=True), strict=True)
    ]
    items.append(Table(["Parameter", "Choice", "Passed"], rows[:100], numeric=[2]))
    notes = []
    if len(batch.results) > 1 or batch.requirements:
        notes.append(
            "A draw passes if it does so in every diagram, and meets the campaign's requirements."
        )
    if batch.done > _SCATTERED:
        notes.append(
            f"The points are a sample of about {_SCATTERED:,} draws, with more of a rare outcome. "
            "The rates count all."
        )
    if (hidden := len(numbers) - _MOST_PARAMETERS) > 0:
        notes.append(f"The CSV has {counted(hidden, 'more parameter')}.")
    return [*items, " ".join(notes)] if notes else items


def histograms(batch: BatchResult) -> list[Figure]:
    plots = [
        _histogram(Axis(name, unit), {"": batch.metrics[name]}, batch)
        for name, unit in batch.metric_units.items()
    ]
    units = {n: unit for own in batch.results.values() for n, unit in own.metric_units.items()}
    for name, unit in units.items():
        owners = {label: own for label, own in batch.results.items() if name in own.metrics}
        values = {label: own.metrics[name][own.completed] for label, own in owners.items()}
        plots.append(_histogram(Axis(name, unit), values, batch))
    return [plot for plot in plots if plot]


def _histogram(axis: Axis, columns: dict[str, Array], batch: BatchResult) -> Figure | None:
    known = {label: values[np.isfinite(drawable(values))] for label, values in columns.items()}
    notes = []
    lacking = [
        f"{batch.done - len(values):,} of {counted(batch.done, 'run')}"
        + (f" of `{label}`" if len(known) > 1 else "")
        for label, values in known.items()
        if len(values) < batch.done
    ]
    if lacking:
        notes.append(f"Left out, since they have no value: {', '.join(lacking)}.")
    # A diagram in which the metric never changes would dwarf the others.
    fixed = {
        label: values[0] for label, values in known.items() if len(values) and not np.ptp(values)
    }
    if any(len(values) and label not in fixed for label, values in known.items()):
        known = {label: values for label, values in known.items() if label not in fixed}
        notes += [f"In `{label}` it is always {value:.4g}." for label, value in fixed.items()]
    if not (everything := np.concatenate(list(known.values()))).size:
        return None
    low, high, bins = everything.min(), everything.max(), int(np.clip(batch.done**0.5, 8, 50))
    if high - low <= 1e-12 * abs(high):
        low, high, bins = low - (abs(low) or 1) / 10, high + (abs(low) or 1) / 10, 15
    log = bool(0 < 100 * low < high and np.median(everything) < high / 10)
    edges = (np.geomspace if log else np.linspace)(low, high, bins + 1)
    series = []
    for label, values in known.items():
        counts = np.histogram(values, edges)[0].astype(float)
        bars = _styled(batch, label, edges, counts) if label else Series("", edges, counts)
        series.append(replace(bars, kind="bars"))
    panel = Panel(Axis("runs"), series, height=0.8)
    return Figure(axis.name, replace(axis, log=log), [panel], note=" ".join(notes))


def envelope_figures(batch: BatchResult) -> list[Figure]:
    plots = []
    written = {label: written_signals(own._origin) for label, own in batch.results.items()}
    for name in dict.fromkeys(name for own in batch.results.values() for name in own.envelopes):
        found = {
            k: own.envelopes[name] for k, own in batch.results.items() if name in own.envelopes
        }
        first = next(iter(found.values()))
        found = {k: e for k, e in found.items() if e.lower.shape[1:] == first.lower.shape[1:]}
        shape = first.lower.shape[1:]
        expressions = " ".join(written[label].get(name, name) for label in found)
        for group in groups_of(name, shape, first.unit, 7):
            panels = []
            for element, label in panel_names(name, group, shape, expressions).items():
                bands = [
                    _band(batch, k, e.time, e.lower, e.upper, element) for k, e in found.items()
                ]
                height = 1.0 if len(group.elements) == 1 else 0.5
                panels.append(Panel(Axis(label, group.unit), bands, height=height))
            note = "From the lowest to the highest value of any run that did not diverge."
            plots.append(Figure(group.name, TIME, panels, "time", note))
    return plots


def _band(
    batch: BatchResult, label: str, time: Array, lower: Array, upper: Array, element: int
) -> Series:
    """Draws an envelope. A long one is thinned outwards, so it still holds every run."""
    starts = np.arange(0, len(time), max(1, -(-len(time) // _ENVELOPE_POINTS)))
    low, high = (
        extreme.reduceat(values.reshape(len(time), -1)[:, element], starts) if len(time) else time
        for extreme, values in ((np.fmin, lower), (np.fmax, upper))
    )
    return replace(_styled(batch, label, time[starts], high), kind="band", low=low)
