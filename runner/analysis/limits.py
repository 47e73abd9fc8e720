"""Where stability is lost, along one parameter or over two."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from ..diagram.errors import InputError
from ..diagram.slots import Array
from ..log.recorder import Progress
from .analyzer import Analyzer
from .operating import Solution
from .ranges import present_value
from .results import Crossing, Limit, StabilityMap

_WIDE = 30  # a range with a larger ratio between its ends is spaced by ratios
_TOLERANCE = 1e-7


def quantity(value: float, unit: str | None) -> str:
    """With four digits, all of which are shown."""
    return f"{value:#.4g}".rstrip(".") + (f" {unit}" if unit and unit != "1" else "")


@dataclass(frozen=True)
class Axis:
    name: str
    unit: str | None
    present: float | None
    values: Array
    grain: float
    logarithmic: bool

    @classmethod
    def of(cls, analyzer: Analyzer, name: str, low: float, high: float, points: int) -> Axis:
        (present, unit), grain = (
            present_value(analyzer.diagram, name),
            analyzer.grain(name, low, high),
        )
        logarithmic = low > 0 and high > _WIDE * low
        values = (np.geomspace if logarithmic else np.linspace)(low, high, points)
        if grain:
            ends = math.ceil(low / grain - 1e-9), math.floor(high / grain + 1e-9)
            values = np.unique(np.clip(np.rint(values / grain), *ends)) * grain
        return cls(name, unit, present, values, grain, logarithmic)

    def outwards(self) -> list[range]:
        """The indices in two runs, each leading away from the present value."""
        start = 0 if self.present is None else int(np.searchsorted(self.values, self.present))
        return [range(start, len(self.values)), range(start - 1, -1, -1)]


class _Walk:
    """Solves one point after another, each from the last that had a solution."""

    def __init__(self, analyzer: Analyzer) -> None:
        self.analyzer, self.error = analyzer, InputError("")

    def solve(self, changes: dict[str, float], near: Solution | None) -> Solution | None:
        try:
            solution = self.analyzer.solve(changes, near)
            _ = solution.stability
        except InputError as error:
            self.error = error
            return None
        return solution

    def along(
        self, axis: Axis, fixed: dict[str, float], start: Solution | None
    ) -> list[Solution | None]:
        found: list[Solution | None] = [None] * len(axis.values)
        for indices in axis.outwards():
            near = start
            for i in indices:
                found[i] = self.solve(fixed | {axis.name: float(axis.values[i])}, near)
                near = found[i] or near
        return found

    def refusal(self, what: str) -> InputError:
        cause = f"{what} has no valid operating point: {self.error.cause}"
        return InputError(
            cause, self.error.place, self.error.hint or "try a range nearer the present value"
        )


def _growth(solution: Solution | None) -> float:
    return solution.stability.growth_rate if solution else math.nan


def _paper_margin(solution: Solution | None) -> float:
    return (
        solution.build.paper.margin(solution.point)
        if solution and solution.build.paper
        else math.nan
    )


def _root(axis: Axis, excess: Callable[[float], float], inside: float, outside: float) -> float:
    """Where `excess` turns positive. For whole steps, the last value before it does."""
    if not axis.grain:
        span = abs(outside - inside)
        return float(brentq(excess, inside, outside, xtol=1e-9 * span, rtol=_TOLERANCE, disp=False))
    good, bad = round(inside / axis.grain), round(outside / axis.grain)
    while abs(bad - good) > 1:
        middle = (good + bad) // 2
        good, bad = (good, middle) if excess(middle * axis.grain) > 0 else (middle, bad)
    return good * axis.grain


def find_limit(analyzer: Analyzer, name: str, low: float, high: float, points: int) -> Limit:
    axis, walk = Axis.of(analyzer, name, low, high, points), _Walk(analyzer)
    found = walk.along(axis, {}, None)
    if not any(found):
        raise walk.refusal(f"the range of `{name}` from {low:g} to {high:g}")
    known = dict(zip(axis.values.tolist(), found, strict=True))
    if axis.present is not None and low < axis.present < high:
        known[axis.present] = analyzer.nominal

    def solved(value: float) -> Solution:
        if (solution := known.get(value)) is None:
            nearest = min((v for v in known if known[v]), key=lambda v: abs(v - value))
            solution = known[value] = analyzer.solve({name: value}, known[nearest])
        return solution

    def roots(excess: Callable[[Solution | None], float]) -> list[tuple[float, float, bool]]:
        """Each with a value just on its bad side, and whether that is above it."""
        pairs = []
        for ends in pairwise(scanned):
            good, bad = sorted(ends, key=lambda v: excess(known[v]))
            if excess(known[good]) <= 0 < excess(known[bad]):
                try:
                    value = _root(axis, lambda v: excess(solved(v)) or -1e-300, good, bad)
                except InputError:
                    continue  # the operating point ends in between, so this is no crossing
                beyond = (
                    v for v, s in known.items() if excess(s) > 0 and (v - good) * (bad - good) > 0
                )
                pairs.append((value, min(beyond, key=lambda v: abs(v - value)), bad > good))
        return pairs

    scanned = sorted(known)
    crossings = [
        Crossing(value, "upper" if upper else "lower", abs(solved(bad).stability.poles[0].imag))
        for value, bad, upper in roots(_growth)
    ]
    present = axis.values[0] if axis.present is None else axis.present

    def distance(value: float) -> float:
        return (
            abs(math.log(value / present))
            if value * present > 0 and present < math.inf
            else abs(value - min(present, 2 * abs(high)))
        )

    chosen = min(crossings, key=lambda crossing: distance(crossing.value), default=None)
    paper = [value for value, *_ in roots(lambda s: 1 / _paper_margin(s) - 1)]
    rates = np.array([_growth(known[value]) for value in scanned])
    return Limit(
        *(name, axis.unit, axis.present, chosen and chosen.value, chosen and chosen.side),
        *(crossings, min(paper, key=distance, default=None)),
        *(_described(axis, crossings, np.array(scanned), rates), np.array(scanned), rates),
    )


def _described(axis: Axis, crossings: list[Crossing], values: Array, rates: Array) -> str:
    valid = ~np.isnan(rates)
    low, high = (f"{value:g}" for value in values[valid][[0, -1]])
    texts = [
        f"`{axis.name}` has {'an' if c.side == 'upper' else 'a'} {c.side} limit of "
        f"{quantity(c.value, axis.unit)}: {'above' if c.side == 'upper' else 'below'} it the "
        + (
            f"loop rings and grows, at {c.frequency:.4g} rad/s."
            if c.frequency
            else "loop runs away."
        )
        for c in crossings
    ]
    if not crossings:
        worst = rates[valid]
        state = "unstable" if worst.min() > 0 else "stable" if worst.max() < 0 else "not unstable"
        if worst.min() <= 0 < worst.max():
            state = "stable in places and unstable in others, with no operating point in between,"
        texts = [
            f"There is no limit of `{axis.name}` in this range: the diagram is {state} at all "
            f"{valid.sum()} values tried from {low} to {high}. Try a wider range"
            + (", or another parameter." if state == "unstable" else ".")
        ]
    if not valid.all():
        lost = values[~valid]
        where = (
            f"{lost[0]:g}"
            if lost.size == 1
            else f"{lost.size} values from {lost[0]:g} to {lost[-1]:g}"
        )
        texts.append(f"At {where} there is no valid operating point, and so no verdict.")
    return " ".join(texts)


def find_map(
    analyzer: Analyzer,
    ranges: Sequence[tuple[str, float, float]],
    points: int,
    progress: Progress | None = None,
) -> StabilityMap:
    x, y = (Axis.of(analyzer, *limits, points) for limits in ranges)
    growth, margin = np.full((2, len(y.values), len(x.values)), np.nan)
    walk, done = _Walk(analyzer), 0
    for rows in y.outwards():
        start = None
        for row in rows:
            found = walk.along(x, {y.name: float(y.values[row])}, start)
            growth[row], margin[row] = list(map(_growth, found)), list(map(_paper_margin, found))
            start = next((found[i] for run in x.outwards() for i in run if found[i]), start)
            if progress:
                progress("map", done := done + len(found), growth.size)
    if np.isnan(growth).all():
        raise walk.refusal("the map")
    boundary = [
        *_edges(growth, x.values, y.values),
        *(p[::-1] for p in _edges(growth.T, y.values, x.values)),
    ]
    return StabilityMap(
        parameters=(x.name, y.name),
        units=(x.unit, y.unit),
        present=(x.present, y.present),
        logarithmic=(x.logarithmic, y.logarithmic),
        x=x.values,
        y=y.values,
        stable=growth < 0,
        growth_rate=growth,
        paper_margin=margin if analyzer.build.paper else None,
        boundary=np.reshape(boundary, (-1, 2)),
    )


def _edges(growth: Array, along: Array, across: Array) -> list[tuple[float, float]]:
    """Where the growth rate, taken as linear between neighbours in a row, passes zero."""
    first, second = growth[:, :-1], growth[:, 1:]
    crossed = (np.minimum(first, second) <= 0) & (np.maximum(first, second) > 0)
    return [
        (
            along[i] + (along[i + 1] - along[i]) * first[j, i] / (first[j, i] - second[j, i]),
            across[j],
        )
        for j, i in np.argwhere(crossed)
    ]
