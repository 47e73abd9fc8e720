"""Chooses the points that a search runs next, from a smooth model of the runs so far.

A run may take seconds, and contact makes its metrics jump. So a search has no use for gradients,
and cannot afford the generations of a population. scipy evolves one on the model instead.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from scipy.interpolate import RBFInterpolator
from scipy.optimize import differential_evolution
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..campaign.design.sampling import Sobol
from ..diagram.slots import Array

Cost: TypeAlias = Callable[[Array], Array]
"""Gives, for each row of a table of outcomes, the number that a search makes least."""

_FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS = 16, 200
_LEADERS = 128  # the best points, among which other valleys are looked for
_VALLEYS = 4
_WIDEST, _NARROWEST = 0.5, 1e-6  # steps, as shares of a range
_MOST_TRIES, _TRIES_IN_ALL = 48, 8192
_POPULATION, _GENERATIONS = 40, 20


def sobol_points(dimensions: int, count: int, rng: Generator) -> Array:
    return Sobol(dimensions, int(rng.integers(2**32))).points(0, count)


def propose(points: Array, table: Array, cost: Cost, count: int, rng: Generator) -> Array:
    """Up to `count` points of the unit cube at which the cost may be lower than at any so far.

    `table` has the outcomes at `points`. A row of NaN marks a point to stay away from.
    """
    usable = ~np.isnan(table).all(axis=1)
    costs = cost(table[usable])
    if len(costs) < 2 or costs.min() == costs.max():
        return np.empty((0, points.shape[1]))
    best, *others = _valleys(points[usable], costs)
    # A narrow valley may turn out deeper than the best, so a third of the runs go to another.
    elsewhere = int(rng.binomial(count, 1 / 3)) if others else 0
    found = []
    if elsewhere:
        other = others[rng.integers(len(others))]
        found.append(_Neighbourhood(points, table, other, cost).tried(elsewhere, rng))
    if count > elsewhere:
        near = _Neighbourhood(points, table, best, cost)
        found += [near.evolved(rng), near.tried(count - elsewhere - 1, rng)]
    return np.vstack(found)


def _valleys(points: Array, costs: Array) -> Array:
    """The best point, and then others that are better than their neighbours."""
    leaders = np.argsort(costs, kind="stable")[:_LEADERS]
    neighbours = min(len(points), 2 * points.shape[1] + 3)
    _, near = KDTree(points).query(points[leaders], neighbours)
    lowest = points[leaders[(costs[near] >= costs[leaders, None]).all(axis=1)]]
    apart = cdist(lowest, lowest, "chebyshev") > 0.01
    return lowest[[apart[i, :i].all() for i in range(len(lowest))]][:_VALLEYS]


class _Neighbourhood:
    """Radial basis functions through the outcomes at the points nearest to a `centre`."""

    def __init__(self, points: Array, table: Array, centre: Array, cost: Cost) -> None:
        self.centre, self._cost, self._tree = centre, cost, KDTree(points)
        self._usable = usable = np.asarray(~np.isnan(table).all(axis=1))
        dimensions, distances = len(centre), np.linalg.norm(points[usable] - centre, axis=1)
        wanted = np.clip((dimensions + 1) * (dimensions + 8), _FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS)
        near = np.argsort(distances, kind="stable")[:wanted]
        # The steps shrink as the runs gather, so the search needs no memory of them.
        self.spacing = float(distances[near[min(dimensions + 1, len(near) - 1)]])
        self.spacing = min(max(self.spacing, _NARROWEST), _WIDEST)
        self._reach = max(float(distances[near[-1]]), _NARROWEST)
        known = (points[usable][near] - centre) / self._reach, _finite(table[usable][near])
        self._model = _interpolated(*known)
        leaders = np.argsort(cost(table[usable]), kind="stable")[: 8 * dimensions]
        self._leaders = points[usable][leaders] - centre

    def expected(self, points: Array) -> Array:
        """The cost by the model, or inf where the nearest run was one to stay away from."""
        costs = self._cost(self._model((points - self.centre) / self._reach))
        if self._usable.all():
            return costs
        return np.where(self._usable[self._tree.query(points)[1]], costs, np.inf)

    def evolved(self, rng: Generator) -> Array:
        """The point that the model likes best, as one row."""
        size = min(self.spacing * 4 ** rng.random(), 1.0)
        # The steps may leave the cube, so that clipping them finds its faces exactly.
        found = differential_evolution(
            lambda steps: self.expected(np.clip(self.centre + size * steps.T, 0, 1)),
            [(-1, 1)] * len(self.centre),
            init=rng.uniform(-1, 1, (_POPULATION, len(self.centre))),
            maxiter=_GENERATIONS,
            tol=0,
            recombination=0.9,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=rng,
        )
        return np.clip(self.centre + size * found.x, 0, 1)[None]

    def tried(self, count: int, rng: Generator) -> Array:
        """For each of `count` lengths, from short to long, the best of some random steps."""
        if not count:
            return np.empty((0, len(self.centre)))
        tries = int(np.clip(_TRIES_IN_ALL // count, 1, _MOST_TRIES))
        shares = ((np.arange(count) + rng.random(count)) / count) ** 2
        sizes = self.spacing / 2 * (2 * _WIDEST / self.spacing) ** shares
        steps = rng.normal(size=(count, tries, len(self.centre)))
        # Each step leaves some values alone, since most of them are right already.
        moves = rng.random(steps.shape)
        steps *= moves <= np.maximum(rng.random((count, tries, 1)), moves.min(2, keepdims=True))
        along = rng.random(count) < 0.5
        steps[along] = self._along_the_valley((int(along.sum()), tries), rng)
        points = np.clip(self.centre + sizes[:, None, None] * steps, 0, 1)
        flat = points.reshape(count * tries, -1)
        is_new = self._tree.query(flat)[0].reshape(count, tries) > sizes[:, None] / 8
        costs = np.where(is_new, self.expected(flat).reshape(count, tries), np.inf)
        return points[np.arange(count), costs.argmin(axis=1)]

    def _along_the_valley(self, shape: tuple[int, int], rng: Generator) -> Array:
        """Steps along lines between good points, since any others leave a narrow valley."""
        first, second = self._leaders[rng.integers(len(self._leaders), size=(2, shape[0], 1))]
        lines = first - second
        lines /= np.maximum(np.linalg.norm(lines, axis=2, keepdims=True), 1e-12)
        aside = 0.03 * rng.normal(size=(*shape, len(self.centre)))
        return np.asarray(rng.normal(size=(*shape, 1)) * (lines + aside))


def _interpolated(points: Array, table: Array) -> RBFInterpolator:
    """With a quadratic trend where the points suffice, since that follows a curved valley."""
    dimensions = points.shape[1]
    for degree in (2, 1) if len(points) >= (dimensions + 1) * (dimensions + 2) else (1,):
        with suppress(np.linalg.LinAlgError, ValueError):  # as when all lie on one face
            return RBFInterpolator(points, table, kernel="cubic", degree=degree, smoothing=1e-12)
    return RBFInterpolator(points, table, kernel="linear", smoothing=1e-9)


def _finite(table: Array) -> Array:
    """Replaces each infinity by a value just beyond its column's others, and on its side of 0."""
    finite = np.where(np.isfinite(table), table, 0)
    least, most = finite.min(axis=0), finite.max(axis=0)
    beyond = np.where(most > least, (most - least) / 10, 1)
    above, below = np.maximum(most, 0) + beyond, np.minimum(least, 0) - beyond
    return np.where(np.isfinite(table), table, np.where(table > 0, above, below))
