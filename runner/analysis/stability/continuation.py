"""Follows the operating point along the values of a parameter."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...diagram.errors import InputError
from ...diagram.slots import Array
from ..operating.analyzer import Analyzer
from ..operating.solution import Solution
from .ranges import present_value

_WIDE = 30  # a range with a larger ratio between its ends is spaced by ratios


@dataclass(frozen=True)
class SweptParameter:
    """A parameter, and the values at which it is tried."""

    name: str
    unit: str | None
    present: float | None
    values: Array
    granularity: float
    logarithmic: bool

    @classmethod
    def of(
        cls, analyzer: Analyzer, name: str, low: float, high: float, points: int
    ) -> SweptParameter:
        present, unit = present_value(analyzer.diagram, name)
        granularity = analyzer.granularity(name, low, high)
        logarithmic = low > 0 and high > _WIDE * low
        values = (np.geomspace if logarithmic else np.linspace)(low, high, points)
        if granularity:
            ends = math.ceil(low / granularity - 1e-9), math.floor(high / granularity + 1e-9)
            values = np.unique(np.clip(np.rint(values / granularity), *ends)) * granularity
        return cls(name, unit, present, values, granularity, logarithmic)

    def outwards(self) -> list[range]:
        """The indices in two runs, each leading away from the present value."""
        start = 0 if self.present is None else int(np.searchsorted(self.values, self.present))
        return [range(start, len(self.values)), range(start - 1, -1, -1)]


class Continuation:
    """Solves one point after another, each from the last that had a solution."""

    def __init__(self, analyzer: Analyzer) -> None:
        self.analyzer, self.error = analyzer, InputError("")

    def solve(self, changes: dict[str, float], near: Solution | None) -> Solution | None:
        try:
            solution = self.analyzer.solve(changes, near)
            _ = solution.growth_rate
        except InputError as error:
            self.error = error
            return None
        return solution

    def along(
        self, axis: SweptParameter, fixed: dict[str, float], start: Solution | None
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


def growth_of(solution: Solution | None) -> float:
    return solution.growth_rate if solution else math.nan


def paper_margin_of(solution: Solution | None) -> float:
    if solution and solution.build.paper:
        return solution.build.paper.margin(solution.point)
    return math.nan
