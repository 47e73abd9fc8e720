"""Where stability is lost along one parameter."""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ...diagram.errors import InputError
from ...diagram.slots import Array
from ..operating.analyzer import Analyzer
from ..operating.solution import Solution
from ..results import Crossing, Limit, Side
from .sweep import Sweep, SweptParameter, growth_of, paper_margin_of

_TOLERANCE = 1e-7
_OFFSETS = (1e-5, 1e-3, 1e-2)  # of the spacing of the values tried
_INSIDE = 1e-3


def quantity(value: float, unit: str | None) -> str:
    """Write a value with four digits, all of which are shown."""
    return f"{value:#.4g}".rstrip(".") + (f" {unit}" if unit and unit != "1" else "")


def _root(
    axis: SweptParameter, excess: Callable[[float], float], inside: float, outside: float
) -> float:
    """Where `excess` turns positive. For whole steps, the last value before it does."""
    if not axis.granularity:
        from scipy.optimize import brentq

        span = abs(outside - inside)
        root = brentq(excess, inside, outside, xtol=1e-9 * span, rtol=_TOLERANCE, disp=False)
        is_zero = inside * outside <= 0 and abs(root) < _OFFSETS[0] * span
        return 0.0 if is_zero else float(root)
    good, bad = round(inside / axis.granularity), round(outside / axis.granularity)
    while abs(bad - good) > 1:
        middle = (good + bad) // 2
        good, bad = (good, middle) if excess(middle * axis.granularity) > 0 else (middle, bad)
    return good * axis.granularity


class _LimitSearch:
    """The operating points along one parameter, to which each search for a root adds more."""

    def __init__(self, sweep: Sweep, axis: SweptParameter) -> None:
        self.sweep, self.axis = sweep, axis
        found, (low, high) = sweep.along(axis, {}), axis.values[[0, -1]]
        if not any(found):
            raise sweep.refusal(f"the range of `{axis.name}` from {low:g} to {high:g}")
        self.known = dict(zip(axis.values.tolist(), found, strict=True))
        if axis.present is not None and low < axis.present < high:
            self.known[axis.present] = sweep.analyzer.nominal
        self.scanned = sorted(self.known)

    def solved(self, value: float) -> Solution:
        if (solution := self.known.get(value)) is None:
            nearest = min(filter(self.known.get, self.known), key=lambda v: abs(v - value))
            solution = self.sweep.solve({self.axis.name: value}, self.known[nearest])
            self.known[value] = solution
        return solution

    def crossings(self, excess: Callable[[Solution], float]) -> list[Crossing]:
        """Where `excess` turns positive."""

        def at(value: float) -> float:
            # Right on a limit, the equilibrium may be at infinity.
            granularity, span = self.axis.granularity, ends[1] - ends[0]
            *offsets, last = (
                [0.0, granularity] if granularity else [0.0, *(span * a for a in _OFFSETS)]
            )
            for offset in offsets:
                with suppress(InputError):
                    return excess(self.solved(value + offset)) or -1e-300
            return excess(self.solved(value + last))

        found = []
        for ends in pairwise(filter(self.known.get, self.scanned)):
            good, bad = sorted(ends, key=at)
            if at(good) < 0 < at(bad):
                try:
                    value = _root(self.axis, at, good, bad)
                except InputError:
                    continue  # the operating point ends in between, so this is no crossing
                tried = [v for v in filter(self.known.get, self.known) if ends[0] <= v <= ends[1]]
                beyond = [v for v in tried if at(v) > 0]
                lost = self.solved(min(beyond, key=lambda v: abs(v - value)))
                poles = lost.deciding.stability.poles
                frequency = float(abs(poles[0].imag)) if poles.size else 0.0
                side: Side = "upper" if bad > good else "lower"
                found.append(Crossing(value, side, frequency, lost.deciding is not lost))
        return found

    def nearest(self, crossings: list[Crossing]) -> Crossing | None:
        """The crossing nearest to the present value, by ratio where there is one."""
        present = self.scanned[0] if self.axis.present is None else self.axis.present
        present = min(max(present, self.scanned[0]), self.scanned[-1])
        if self.scanned[0] > 0:
            return min(crossings, key=lambda c: abs(math.log(c.value / present)), default=None)
        return min(crossings, key=lambda c: abs(c.value - present), default=None)


def find_limit(
    analyzer: Analyzer, name: str, low: float, high: float, points: int, follows: bool = False
) -> Limit:
    """With `follows`, runs only confirm the limits of the followed point, unless one disagrees."""
    axis, sweep = SweptParameter.of(analyzer, name, low, high, points), Sweep(analyzer, follows)
    line = _LimitSearch(sweep, axis)
    crossings = line.crossings(growth_of)
    for crossing in crossings if not follows or analyzer.runs_quickly else ():
        inside = {name: _just_inside(axis, crossing)}
        try:
            solution = analyzer.solve(inside)
        except InputError:
            solution = None
        if follows and not growth_of(solution) <= 0:
            return find_limit(analyzer, name, low, high, points)
        sweep.warnings_at(inside, solution)
    warnings = [sweep.warnings_at({name: value}, line.known[value]) for value in line.scanned]
    chosen = line.nearest(crossings)
    sweep.follows = True  # from here on nothing is judged
    paper = line.nearest(
        line.crossings(lambda solution: 1 / (paper_margin_of(solution) or 1e-300) - 1)
    )
    values = np.array(line.scanned)
    rates = np.array([growth_of(line.known[value]) for value in line.scanned])

    texts = [_sentence(axis, crossing) for crossing in crossings]
    if not crossings:
        texts.append(_no_limit(axis, values, rates))
    if any(s and s.deciding is not s for s in line.known.values()):
        alone = line.nearest(line.crossings(lambda solution: solution.stability.growth_rate))
        if alone is None:
            texts.append("The contact alone would have no limit here.")
        elif not any(math.isclose(alone.value, c.value, rel_tol=1e-5) for c in crossings):
            texts.append(f"The contact alone would hold to {quantity(alone.value, axis.unit)}.")
    lost = values[np.isnan(rates)]
    for crossing in crossings:
        lost = lost[~np.isclose(lost, crossing.value, rtol=1e-4, atol=0)]
    if lost.size:
        where = f"{lost[-1]:g}"
        if lost.size > 1:
            where = f"{lost.size} values from {lost[0]:g} to {where}"
        texts.append(f"At {where} there is no valid operating point, and so no verdict.")
    return Limit(
        parameter=name,
        unit=axis.unit,
        present=axis.present,
        value=chosen.value if chosen else None,
        side=chosen.side if chosen else None,
        crossings=crossings,
        paper=paper.value if paper else None,
        description=" ".join(texts),
        values=values,
        growth_rates=rates,
        point_warnings=warnings,
        warnings=sweep.summary(),
    )


def _just_inside(axis: SweptParameter, crossing: Crossing) -> float:
    """A value on the stable side of a crossing."""
    if axis.granularity:
        return crossing.value
    margin = _INSIDE * (abs(crossing.value) or float(np.ptp(axis.values)))
    return crossing.value + (margin if crossing.side == "lower" else -margin)


def _sentence(axis: SweptParameter, crossing: Crossing) -> str:
    side, beyond = ("an upper", "above") if crossing.side == "upper" else ("a lower", "below")
    how = (
        f"rings and grows, at {crossing.frequency:.4g} rad/s" if crossing.frequency else "runs away"
    )
    limit = quantity(crossing.value, axis.unit)
    when = ", before contact" if crossing.before_contact else ""
    return f"`{axis.name}` has {side} limit of {limit}: {beyond} it the loop {how}{when}."


def _no_limit(axis: SweptParameter, values: Array, rates: Array) -> str:
    values, rates = values[~np.isnan(rates)], rates[~np.isnan(rates)]
    state = "unstable" if rates.min() > 0 else "stable" if rates.max() < 0 else "at best undamped"
    if rates.min() <= 0 < rates.max():
        return f"Stability changes along `{axis.name}` only where the operating point is lost."
    return (
        f"There is no limit of `{axis.name}` in this range: the diagram is "
        f"{'stable or undamped' if rates.min() < 0 == rates.max() else state} at all "
        f"{len(values)} values tried from {values[0]:g} to {values[-1]:g}. Try a wider range"
        + (", or another parameter." if state == "unstable" else ".")
    )
