"""How fast a jump grows that goes round some delays with no lag in its way."""

import math
from fractions import Fraction

import numpy as np

from ...diagram.slots import Array

_MOST_SAMPLES = 400  # of all lines together, when each is cut into equal parts
_NO_GAIN = 1e-6


def jump_growth_rate(through: Array, delays: Array) -> float:
    """The largest real part of the roots of det(I − through · exp(−s · delays)), in 1/s."""
    if not _radius(np.abs(through)):
        return -math.inf
    if np.ptp(delays) == 0:
        gain = _radius(through)
        return math.log(gain) / delays[0] if gain else -math.inf
    ratios = [Fraction(r).limit_denominator(_MOST_SAMPLES) for r in delays / delays.min()]
    part = delays.min() / math.lcm(*(ratio.denominator for ratio in ratios))
    counts = np.rint(delays / part)
    if counts.sum() <= _MOST_SAMPLES and np.allclose(counts * part, delays, rtol=1e-9, atol=0):
        gain = _radius(_shift_registers(through, counts.astype(int)))
        return math.log(gain) / part if gain > _NO_GAIN else -math.inf
    return _at_worst_phases(np.abs(through), delays)


def _shift_registers(through: Array, counts: np.ndarray) -> Array:
    """The map over a time that divides every delay."""
    ends = np.cumsum(counts)
    matrix = np.eye(ends[-1], k=-1)
    matrix[ends - counts] = 0
    matrix[np.ix_(ends - counts, ends - 1)] = through
    return matrix


def _at_worst_phases(gains: Array, delays: Array) -> float:
    """Delays with no common measure have any phases at some frequency, so their gains add."""
    from scipy.optimize import brentq

    def log_gain(rate: float) -> float:
        exponents = -rate * delays  # with the largest taken out, none overflows
        gain = _radius(gains * np.exp(exponents - exponents.max()))
        return math.log(max(gain, 1e-300)) + exponents.max()

    ends = log_gain(0) / delays.min(), log_gain(0) / delays.max()
    if log_gain(ends[0]) * log_gain(ends[1]) >= 0:
        return min(ends, key=lambda rate: abs(log_gain(rate)))
    return float(brentq(log_gain, *ends))


def _radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())
