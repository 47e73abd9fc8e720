"""All values that a campaign's `vary` and `cases` allow, as a box that can be searched."""

from itertools import accumulate, product

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import ndtr

from ..campaign.design import distributions
from ..campaign.design.draws import Design
from ..campaign.design.variables import Variable
from ..diagram.slots import Array
from ..engine.build import Draws
from .proposals import sobol_points
from .ranges import between

_DEVIATIONS = 3  # at which a range without an end is cut


class VaryBox:
    """Gives the values at points of the unit cube, whose faces are the ends of the ranges.

    Unlike draws, these are spread evenly, however unlikely some are. `axes` has the columns of
    each name, and `assumptions` says where the box is more than the campaign states.
    """

    def __init__(self, design: Design) -> None:
        self._design, self.assumptions = design, list[str]()
        sizes = {v.name: v.distribution.dimensions for v in design.variables}
        sizes |= {"cases": 1} if design.cases else {}
        ends = zip(sizes.items(), accumulate(sizes.values()), strict=True)
        self.axes = {name: slice(end - size, end) for (name, size), end in ends}
        self.dimensions = sum(sizes.values())
        self.ends: dict[str, tuple[Array, Array]] = {}
        self._options = np.zeros(self.dimensions, int)  # of an axis that has only so many
        self._directions = np.zeros(self.dimensions, bool)  # which have no ends
        self._fixed = np.zeros(self.dimensions, bool)
        for variable in design.variables:
            own, distribution = self.axes[variable.name], variable.distribution
            if isinstance(distribution, distributions.Numeric):
                low, high = self.ends[variable.name] = self._ends(variable, distribution)
                self._fixed[own] = low == high
            elif isinstance(distribution, distributions.Choice):
                self._options[own] = len(distribution.options)
            else:
                self._directions[own.start + 1 : own.stop] = True
        if design.cases:
            self._options[-1] = design.case_count
        if design.copula:
            self.assumptions.append(
                "`correlation` is left out: the search takes every combination as possible"
            )

    def values(self, points: Array) -> Draws:
        chosen = np.minimum(points * self._options, self._options - 1).astype(int)
        draws = {k: case.values.value[chosen[:, -1]] for k, case in self._design.cases.items()}
        for variable in self._design.variables:
            name, distribution = variable.name, variable.distribution
            shares = np.ascontiguousarray(points[:, self.axes[name]])
            if isinstance(distribution, distributions.Numeric):
                by_ratios = isinstance(distribution, distributions.LogUniform)
                columns = zip(*self.ends[name], shares.T, strict=True)
                flat = np.column_stack([between(*column, by_ratios) for column in columns])
                draws[name] = flat.reshape(-1, *distribution.shape)
            elif isinstance(distribution, distributions.Choice):
                draws[name] = distribution.options[chosen[:, self.axes[name].start]]
            else:
                draws[name] = distribution.values(shares)
        return draws

    def snapped(self, points: Array) -> Array:
        """Moves points that give the same values onto one another."""
        options = np.maximum(self._options, 1)
        middles = (np.minimum(np.floor(points * options), options - 1) + 0.5) / options
        return np.where(self._fixed, 0.5, np.where(self._options > 0, middles, points.round(6)))

    def corners(self, most: int, rng: Generator) -> Array:
        """Every corner, with every option, or `most` that are spread evenly if there are more."""
        counts: NDArray[np.int64] = np.where(self._options > 0, self._options, 2)
        counts[self._fixed] = 1
        if np.log2(counts).sum() <= np.log2(most) + 1e-9 and not self._directions.any():
            numbers = np.array(list(product(*map(range, counts))), float)
            return self.snapped(numbers / np.maximum(counts - 1, 1))
        spread = sobol_points(self.dimensions, most, rng)
        points = np.where(self._directions | (self._options > 0), spread, spread.round())
        # The axis before those of a direction is its length, which has only an outer end.
        points[:, np.roll(self._directions, -1) & ~self._directions] = 1
        return self.snapped(points)

    def _ends(self, variable: Variable, own: distributions.Numeric) -> tuple[Array, Array]:
        tails = np.outer(ndtr([-_DEVIATIONS, _DEVIATIONS]), np.ones(own.dimensions))
        low, high = own.values(tails).reshape(2, -1)
        floor = 0 if isinstance(own, distributions.LogNormal) else -np.inf
        has_low, has_high = own.lower > floor, own.upper < np.inf
        low, high = np.where(has_low, own.lower, low), np.where(has_high, own.upper, high)
        ends = {"`min`": has_low.all(), "`max`": has_high.all()}
        if missing := [key for key, is_given in ends.items() if not is_given]:
            unit = f" {variable.kind.unit}" if variable.kind.unit not in (None, "", "1") else ""
            self.assumptions.append(
                f"{variable.place}: `{variable.name}` is unbounded, so it is searched from "
                f"{low.min():.4g} to {high.max():.4g}{unit}, which leaves out as much as lies "
                f"beyond {_DEVIATIONS} standard deviations. For other ends, give it "
                + " and ".join(missing)
            )
        return low, high
