"""The range of a parameter that a user gives, and the operating points along it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...diagram import overrides
from ...diagram.errors import InputError, nearest
from ...diagram.load import Diagram
from ...diagram.options import in_si
from ...diagram.slots import Array
from ..operating.analyzer import Analyzer
from ..operating.solution import Solution
from .caveats import caveats, kind_of

_WIDE = 30  # a range with a larger ratio between its ends is spaced by ratios


def present_value(diagram: Diagram, name: str) -> tuple[float | None, str | None]:
    """A parameter's value, if the diagram gives it one, and its unit."""
    if (found := diagram.find(name)) is None:
        if (path := overrides.path_of(name, diagram.document)) is None:
            hint = nearest(name, overrides.settable_names(diagram.document))
            raise InputError(f"the diagram has no parameter `{name}`", None, hint)
        if path[0] == "parameters":
            raise InputError(f"there is no element `{name}`", None, "elements count from 0")
        return (diagram.step, "s") if name == "step" else (None, None)
    if found.value.dtype.kind == "U":
        raise InputError(f"`{name}` is text, so it has no range", None, "name a number")
    if found.value.size > 1:
        first = f"{name}{[0] * found.value.ndim}"
        hint = f"name one element, as in `{first}`, or scale it by a scalar parameter"
        raise InputError(f"`{name}` has {found.value.size} elements", None, hint)
    return found.value.item(), found.unit


def read_range(diagram: Diagram, given: Sequence[Any], option: str) -> tuple[str, float, float]:
    if isinstance(given, str) or len(given) != 3:
        raise InputError(f"`{option}` takes a parameter and the two ends of its range")
    name, *ends = given
    unit = present_value(diagram, name)[1]
    low, high = sorted(in_si(end, unit, option, diagram, name) for end in ends)
    if not -math.inf < low < high < math.inf:
        cause = f"the range of `{name}` needs two different finite ends, not {low:g} and {high:g}"
        raise InputError(cause)
    return name, low, high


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


class Sweep:
    """Solves one point after another, and gathers their warnings.

    Each point is what `analyze` gives for its values. If the sweep only `follows`, each is
    continued from its neighbour instead, which takes no run.
    """

    def __init__(self, analyzer: Analyzer, follows: bool = False) -> None:
        self.analyzer, self.follows, self.error = analyzer, follows, InputError("")
        self._warned: dict[str, list[tuple[dict[str, float], str]]] = {}

    def solve(self, changes: dict[str, float], near: Solution | None = None) -> Solution:
        analyzer = self.analyzer
        solution = analyzer.follow(changes, near) if self.follows else analyzer.solve(changes)
        _ = solution.growth_rate  # which may be refused too
        return solution

    def along(self, axis: SweptParameter, fixed: dict[str, float]) -> list[Solution | None]:
        found: list[Solution | None] = [None] * len(axis.values)
        for indices in axis.outwards():
            near = None
            for i in indices:
                try:
                    found[i] = near = self.solve(fixed | {axis.name: float(axis.values[i])}, near)
                except InputError as error:
                    self.error = error
        return found

    def warnings_at(self, changes: dict[str, float], solution: Solution | None) -> list[str]:
        """The warnings of one point. Unless it is unstable anyway, they go into `summary`."""
        warnings = caveats(solution) if solution else []
        for warning in warnings if growth_of(solution) <= 0 else ():
            self._warned.setdefault(kind_of(warning), []).append((changes, warning))
        return warnings

    def summary(self) -> list[str]:
        """Each kind of warning once, with where it holds, if the present values do not have it."""
        known, lines = set(map(kind_of, caveats(self.analyzer.nominal))), []
        for cases in (cases for kind, cases in self._warned.items() if kind not in known):
            spans = []
            for name in cases[0][0]:
                low, high = (f"{end(at[name] for at, _ in cases):.4g}" for end in (min, max))
                spans.append(f"`{name}` {'at' if low == high else f'from {low} to'} {high}")
            count = "1 point" if len(cases) == 1 else f"{len(cases)} points"
            lines.append(f"at {count} with {' and '.join(spans)}, {cases[0][1]}")
        return lines

    def refusal(self, what: str) -> InputError:
        cause = f"{what} has no valid operating point: {self.error.cause}"
        hint = self.error.hint or "try a range nearer the present value"
        return InputError(cause, self.error.place, hint)


def growth_of(solution: Solution | None) -> float:
    return solution.growth_rate if solution else math.nan


def paper_margin_of(solution: Solution | None) -> float:
    if solution and solution.build.paper:
        return solution.build.paper.margin(solution.point)
    return math.nan
