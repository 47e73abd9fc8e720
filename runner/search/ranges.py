"""The ranges of `--over`, and the values in them at points of the unit cube."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ..analysis.operating.analyzer import granularity_of
from ..analysis.stability.sweep import present_value, read_range
from ..campaign.design.definition import Campaign
from ..diagram import overrides
from ..diagram.errors import InputError
from ..diagram.slots import Array

Over: TypeAlias = Mapping[str, Sequence[Any]] | Sequence[Sequence[Any]]
"""{name: (low, high)}, or a list of (name, low, high). An end may be text with a unit."""

_DIGITS = 6
_WIDE = 30  # a range with a larger ratio between its ends is searched by ratios


@dataclass(frozen=True)
class SearchRange:
    """A value to find, in SI. It must be a multiple of `granularity`, unless that is 0."""

    name: str
    low: float
    high: float
    unit: str | None
    present: float | None
    granularity: float

    @property
    def logarithmic(self) -> bool:
        return self.low > 0 and self.high > _WIDE * self.low

    def values(self, shares: Array) -> Array:
        """The values at shares of the range, from 0 at `low` to 1 at `high`."""
        low, high, size = self.low, self.high, self.granularity
        values = _spaced(low, high, shares, self.logarithmic)
        if size:
            ends = math.ceil(low / size - 1e-9), math.floor(high / size + 1e-9)
            return _rounded(np.clip(np.rint(values / size), *ends) * size, 15)
        return values

    def short_values(self, shares: Array) -> Array:
        """Like `values`, with few enough digits to type."""
        if self.granularity:
            return self.values(shares)
        return between(self.low, self.high, shares, self.logarithmic)

    def written(self, value: float) -> str:
        """A value as a diagram takes it, with every digit that it has."""
        has_unit = self.unit and self.unit != "1" and "," not in self.unit
        return repr(value).removesuffix(".0") + (f" {self.unit}" if has_unit else "")

    def share_of_present(self) -> float:
        """The share that is nearest to the diagram's own value, or else the middle."""
        if self.present is None:
            return 0.5
        return self.share_of(min(max(self.present, self.low), self.high))

    def share_of(self, value: float) -> float:
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def between(low: float, high: float, shares: Array, by_ratios: bool) -> Array:
    """Values at shares of a range, rounded so that what is printed is exactly what was run."""
    narrowness = max(abs(low), abs(high)) / (high - low) if high > low else 1
    digits = _DIGITS + max(round(math.log10(narrowness)), 0)
    values = np.clip(_rounded(_spaced(low, high, shares, by_ratios), digits), low, high)
    return np.where(shares <= 0, low, np.where(shares >= 1, high, values))


def _spaced(low: float, high: float, shares: Array, by_ratios: bool) -> Array:
    values = low * (high / low) ** shares if by_ratios else low + shares * (high - low)
    return np.where(shares >= 1, high, np.clip(values, low, high))


def _rounded(values: Array, digits: int) -> Array:
    return np.reshape([float(f"{value:.{digits}g}") for value in values.flat], values.shape)


def read_ranges(campaign: Campaign, over: Over | None) -> list[SearchRange]:
    """Reads `--over` against the first of a campaign's diagrams that has each name."""
    if isinstance(over, Mapping):
        over = [(k, *ends) if np.iterable(ends) else (k, ends) for k, ends in over.items()]
    if not over:
        hint = "add, for example, `--over gain 1 100`"
        raise InputError("`--over` must name at least one value to find", None, hint)
    ranges: dict[str, SearchRange] = {}
    for given in over:
        if isinstance(given, str) or len(given) != 3:
            hint = 'quote an end that has a space, as in `--over gap "1 mm" "5 mm"`'
            raise InputError("`--over` takes a parameter and the two ends of its range", None, hint)
        if (name := given[0]) in ranges:
            raise InputError(f"`--over` has `{name}` twice", None, "remove one")
        if name in campaign.design.kinds:
            hint = "remove it from the campaign, or find a factor by which the diagram scales it"
            cause = f"the campaign varies `{name}`, so `--over` cannot choose it"
            raise InputError(cause, campaign.design.places[name], hint)
        diagrams = campaign.diagrams.values()
        diagram = next((d for d in diagrams if overrides.path_of(name, d.document)), None)
        if diagram is None:
            raise overrides.not_in_any(name, [d.document for d in diagrams], None)
        _, low, high = read_range(diagram, given, "--over")
        present, unit = present_value(diagram, name)
        try:
            size = granularity_of(diagram, name, low, high)
        except InputError:
            size = 0.0  # the runs will say what is wrong with these values
        if size and math.ceil(low / size - 1e-9) >= math.floor(high / size + 1e-9):
            cause = f"`{name}` must be a multiple of {size:g}, and its range has fewer than two"
            raise InputError(cause, None, "widen it")
        ranges[name] = SearchRange(name, low, high, unit, present, size)
    return list(ranges.values())


def values_at(ranges: Sequence[SearchRange], points: Array) -> dict[str, Array]:
    """The values at points of the unit cube, which have a column for each range."""
    return {own.name: own.values(shares) for own, shares in zip(ranges, points.T, strict=True)}


def typical_values(ranges: Sequence[SearchRange]) -> dict[str, Array]:
    """The middle and the ends of each range, as `over` for a `RunEvaluator`."""
    return {own.name: own.values(np.array([0.5, 0, 1])) for own in ranges}
