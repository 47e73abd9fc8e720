"""Points in the unit cube. A run's point depends on its number alone, so none is ever stored."""

import hashlib
import math
import warnings
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from ...diagram.slots import Array
from ...engine import noise

SAMPLINGS = ("random", "latin_hypercube", "sobol", "grid")
EXTENSIBLE = ("random", "sobol")  # more runs leave the earlier ones as they are
_SHUFFLE_ROUNDS = 8


class Sampler(Protocol):
    def points(self, first: int, count: int) -> Array:
        """A row for each run, and a column for each dimension."""


def _keys(names: Sequence[str], seed: int, use: str) -> noise.Keys:
    texts = (f"{seed}:{use}:{name}".encode() for name in names)
    return np.frombuffer(b"".join(hashlib.blake2b(t, digest_size=8).digest() for t in texts), "<u8")


class Random:
    """Independent points. Each name has a stream, so a new name changes no other's draws."""

    def __init__(self, names: Sequence[str], seed: int) -> None:
        self._keys = _keys(names, seed, "draw")

    def points(self, first: int, count: int) -> Array:
        return noise.uniforms(self._keys, np.arange(first, first + count)[:, None])


class LatinHypercube:
    """In each dimension, one run falls in each of `runs` equal bands."""

    def __init__(self, names: Sequence[str], seed: int, runs: int) -> None:
        self._runs, self._inside = runs, Random(names, seed)
        self._keys = _keys(names, seed, "shuffle")

    def points(self, first: int, count: int) -> Array:
        points, runs = self._inside.points(first, count), np.arange(first, first + count)
        for column, key in zip(points.T, self._keys, strict=True):
            column += shuffled(runs, self._runs, key)
        return np.minimum(points / self._runs, np.nextafter(1, 0))


def shuffled(numbers: np.ndarray, size: int, key: np.uint64) -> noise.Keys:
    """Where a random permutation of `range(size)` takes these numbers.

    A Feistel network permutes the next power of four. What lands outside goes through again.
    """
    half = np.uint64(max(2, ((size - 1).bit_length() + 1) // 2))
    mask = np.uint64(2 ** int(half) - 1)
    keys = noise.mixed(np.array([key]), np.arange(_SHUFFLE_ROUNDS))
    result, outside = numbers.astype(np.uint64), np.arange(len(numbers))
    while len(outside):
        left, right = result[outside] >> half, result[outside] & mask
        for round_key in keys:
            left, right = right, left ^ (noise.mixed(round_key, right) & mask)
        result[outside] = left << half | right
        outside = outside[result[outside] >= size]
    return result


class Sobol:
    """Sobol's sequence, scrambled, and moved to the middles of its cells so that no point is 0."""

    def __init__(self, dimensions: int, seed: int) -> None:
        from scipy.stats import qmc

        self._engine = qmc.Sobol(dimensions, rng=seed)

    def points(self, first: int, count: int) -> Array:
        if first < self._engine.num_generated:
            self._engine.reset()
        if skipped := first - self._engine.num_generated:
            self._engine.fast_forward(skipped)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")  # of one chunk
            return self._engine.random(count) + 2.0 ** -(self._engine.bits + 1)


class FullFactorial:
    """Every combination of the axes' points. The last axis changes fastest."""

    def __init__(self, axes: Sequence[Array]) -> None:
        self._axes, self.runs = axes, math.prod(map(len, axes))

    def points(self, first: int, count: int) -> Array:
        rest, points = np.arange(first, first + count), np.empty((count, len(self._axes)))
        for column, axis in reversed(list(zip(points.T, self._axes, strict=True))):
            rest, index = np.divmod(rest, len(axis))
            column[:] = axis[index]
        return points


class Copula:
    """Correlates the normal scores of some dimensions. Each keeps its own distribution."""

    def __init__(self, dimensions: Sequence[int], correlation: Array) -> None:
        self._dimensions, self._factor = list(dimensions), np.linalg.cholesky(correlation)
        self.pairs = [(dimensions[i], dimensions[j]) for i, j in np.argwhere(correlation != 0)]

    def apply(self, points: Array) -> None:
        scores = ndtri(points[:, self._dimensions].T)
        for dimension, weights in zip(self._dimensions, self._factor, strict=True):
            # No matrix product: its rounding would depend on the number of rows.
            mixed = sum(weight * score for weight, score in zip(weights, scores, strict=True))
            points[:, dimension] = np.clip(ndtr(mixed), 2.0**-53, np.nextafter(1, 0))
