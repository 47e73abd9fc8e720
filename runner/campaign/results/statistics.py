"""Estimates with their confidence. None assumes a distribution, except the mean's interval."""

import math
from bisect import bisect_left
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...diagram.slots import Array

_MOST_BANDS = 20


def pass_rate_lower_bound(passed: int, runs: int, confidence: float) -> float:
    """The least pass rate that the runs support: Clopper and Pearson's one-sided bound."""
    return float(special.betaincinv(passed, runs - passed + 1, 1 - confidence)) if passed else 0.0


def percentile(ordered: Array, share: float, confidence: float) -> dict[str, float]:
    """A percentile and the order statistics around it. An end with too few runs beyond is NaN."""
    count, tail = len(ordered), (1 - confidence) / 2

    def binomial_quantile(level: float) -> int:
        return bisect_left(range(count + 1), level, key=lambda k: special.bdtr(k, count, share))

    def at(index: int) -> float:
        return float(ordered[index]) if 0 <= index < count else math.nan

    below, fraction = divmod(share * (count - 1), 1)
    value, following = at(int(below)), at(int(below) + 1)
    if fraction and following != value:
        value += fraction * (following - value)
    lower, upper = at(binomial_quantile(tail) - 1), at(binomial_quantile(1 - tail))
    return {"value": value, "lower": lower, "upper": upper}


def mean_and_deviation(values: Array) -> tuple[float, float]:
    """The mean and the standard deviation, summed in parts so that a long column is not copied."""
    if not len(values):
        return math.nan, math.nan
    with np.errstate(invalid="ignore", over="ignore"):
        mean = float(values.mean())
        parts = np.array_split(values, 1 + len(values) // 65536)
        squares = sum(float(np.square(part - mean).sum()) for part in parts)
    return mean, math.sqrt(squares / (len(values) - 1)) if len(values) > 1 else math.nan


def mean_interval(values: Array, confidence: float) -> dict[str, float]:
    """The mean, with Student's two-sided interval."""
    (mean, deviation), count = mean_and_deviation(values), len(values)
    half = (
        float(special.stdtrit(count - 1, (1 + confidence) / 2)) * deviation / max(count, 1) ** 0.5
    )
    return {"count": count, "mean": mean, "lower": mean - half, "upper": mean + half}


def ranks(values: NDArray[Any]) -> Array:
    """The rank of each value, from 0 to 1. Equal values share their mean rank."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[inverse] / len(values)


def bands(values: NDArray[Any]) -> NDArray[np.int64]:
    """Numbers each run's band of about equal size. A few distinct values each get their own."""
    distinct, inverse = np.unique(values, return_inverse=True)
    count = min(_MOST_BANDS, max(3, math.isqrt(len(values)) // 2))
    few = len(distinct) <= count or values.dtype.kind == "U"
    return inverse if few else (ranks(values) * count).astype(np.int64)


def explained(band: NDArray[np.int64], outcome: Array) -> tuple[float, float, float]:
    """The share of an outcome's variance that lies between bands, which finds any shape of effect.

    Also gives the chance of so much by luck alone (an F test), and the correlation with the band.
    """
    centred, sizes = outcome - outcome.mean(), np.bincount(band)
    used, total = sizes > 0, float(centred @ centred)
    between_freedom, within_freedom = used.sum() - 1, len(band) - used.sum()
    if total < 1e-12 or between_freedom < 1 or within_freedom < 1:
        return 0.0, 1.0, 0.0
    between = float((np.bincount(band, centred)[used] ** 2 / sizes[used]).sum())
    noise = max(total - between, 1e-12 * total) / within_freedom
    luck = special.fdtrc(between_freedom, within_freedom, between / between_freedom / noise)
    offsets = band - band.mean()
    correlation = float(offsets @ centred) / math.sqrt(float(offsets @ offsets) * total)
    return float((between - between_freedom * noise) / total), float(luck), correlation
