"""The probability of a rare failure, as a product of larger ones: Au and Beck's subset simulation.

Each level keeps the tenth of its runs that is nearest to failing. Markov chains from those fill the
next level, with preconditioned Crank-Nicolson moves, which work in any number of dimensions.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import stdtrit

from ..campaign.results.statistics import pass_rate_lower_bound
from ..diagram.slots import Array

KEPT = 0.1
SMALLEST = 1e-12  # below this probability no further level is tried
_ACCEPTED = 0.4  # the share of moves at which the size of a move aims
_NOISES = 2**31

Margins = Callable[[Array, NDArray[np.int64]], Array]
"""Runs points of standard normal space, each with a noise. A run that fails gives -inf."""


@dataclass(frozen=True)
class Population:
    """The runs of one level. Each descends from one of the first level, its `root`."""

    points: Array
    noises: NDArray[np.int64]
    margins: Array
    roots: NDArray[np.intp]

    def __len__(self) -> int:
        return len(self.margins)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(array[rows] for array in vars(self).values()))

    @property
    def failing(self) -> NDArray[np.bool_]:
        return np.isneginf(self.margins)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))


@dataclass(frozen=True)
class Probability:
    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class SubsetLevel:
    """The `probability` of getting this near to failure, and how many of its `runs` failed."""

    probability: float
    runs: int
    failed: int


def counted_probability(failed: int, runs: int, confidence: float) -> Probability:
    """From independent draws, with Clopper and Pearson's interval."""
    sure = (1 + confidence) / 2
    lower, passing = (pass_rate_lower_bound(k, runs, sure) for k in (failed, runs - failed))
    return Probability(failed / runs, lower, 1 - passing)


class SubsetSimulation:
    """Goes down from a `first` level of independent draws. `estimate` holds after every level."""

    def __init__(self, first: Population, run: Margins, rng: Generator, has_noise: bool) -> None:
        self._run, self._rng, self._has_noise = run, rng, has_noise
        self.population, self._roots, self._move = first, len(first), 0.6
        self.levels = [SubsetLevel(1.0, len(first), int(first.failing.sum()))]

    @property
    def probability(self) -> float:
        return self.levels[-1].probability

    @property
    def has_arrived(self) -> bool:
        return bool(self.population.failing.mean() >= KEPT)

    def nearest(self) -> NDArray[np.bool_] | None:
        """The runs that lead to the next level, or None if their margins show no way on."""
        margins = self.population.margins
        threshold = np.sort(margins)[max(round(KEPT * len(margins)) - 1, 0)]
        for chosen in (margins <= threshold, margins < threshold):  # many may be equal
            if 0 < chosen.mean() <= 0.9 and self.probability > SMALLEST:
                return chosen
        return None

    def descend(self, chosen: NDArray[np.bool_], runs: int) -> None:
        """Makes the next level from the `chosen` runs and at most `runs` new ones."""
        chains = self.population[self._rng.permutation(np.flatnonzero(chosen))[:runs]]
        # Up to the first run that is left out, which makes the share of the chosen unbiased.
        threshold = np.nextafter(self.population.margins[~chosen].min(), -np.inf)
        parts = [chains]
        for _ in range(runs // len(chains)):
            parts.append(self._moved(parts[-1], threshold))
        population = Population.joined(parts)
        probability = self.probability * float(chosen.mean())
        level = SubsetLevel(probability, len(population), int(population.failing.sum()))
        self.population, self.levels = population, [*self.levels, level]

    def estimate(self, confidence: float) -> Probability:
        population, level = self.population, self.levels[-1]
        if len(self.levels) == 1:
            return counted_probability(level.failed, level.runs, confidence)
        if not level.failed:
            reached = self._spread(level.probability, population.roots, confidence).upper
            apart = len(np.unique(population.roots))
            return Probability(0.0, 0.0, reached * counted_probability(0, apart, confidence).upper)
        value = level.probability * level.failed / level.runs
        return self._spread(value, population.roots[population.failing], confidence)

    def _spread(self, value: float, roots: NDArray[np.intp], confidence: float) -> Probability:
        """The roots are independent, so the variance follows from each one's share of the value.

        That takes in the correlation along the chains, and also that between the levels.
        """
        shares = np.bincount(roots) / len(roots)
        squares = float(shares @ shares)
        variance = max(squares - 1 / self._roots, 0) / max(1 - squares, 0.25)
        freedom = max(1 / squares - 1, 1)
        factor = math.exp(stdtrit(freedom, (1 + confidence) / 2) * math.sqrt(variance))
        return Probability(value, value / factor, min(value * factor, 1.0))

    def _moved(self, chains: Population, threshold: float) -> Population:
        rng, move, count = self._rng, self._move, len(chains)
        points = math.sqrt(1 - move**2) * chains.points
        points += move * rng.standard_normal(points.shape)
        # A noise has no neighbours. It is kept, or drawn anew.
        anew = rng.random(count) < (0 if not self._has_noise else 0.5 if points.size else 1)
        noises = np.where(anew, new_noises(rng, count), chains.noises)
        margins = self._run(points, noises)
        taken = margins <= threshold
        if not anew.all():
            self._move = min(move * math.exp(taken[~anew].mean() - _ACCEPTED), 1.0)
        tried = replace(chains, points=points, noises=noises, margins=margins)
        return Population.joined([chains, tried])[np.arange(count) + count * taken]


def new_noises(rng: Generator, count: int) -> NDArray[np.int64]:
    return rng.integers(_NOISES, size=count)
