"""Noise and uncertainty.

Both fits are solved on orthogonal sine or cosine transforms of the samples. There, noise of any
colour is nearly independent from one coefficient to the next, and its local size can be read from
the residuals. So the stated uncertainty holds for filtered and drifting sensors too.
"""

import numpy as np
from scipy import ndimage, stats

from ..diagram.slots import Array
from .result import CONFIDENCE

FINEST = 1e-4
"""The least relative uncertainty. Without noise, what is left is the error of the sampling."""

NEIGHBOURS = 31  # coefficients whose residuals give the noise at one frequency
_MEDIAN_OF_NORMAL = 0.6745


def white_noise(time: Array, values: Array) -> float:
    """The standard deviation of the noise from sample to sample. Corners and jumps do not count.

    Each sample is compared with the cubic through its four neighbours, so times may be uneven.
    """
    at = [slice(i, len(time) - 4 + i) for i in range(5)]
    weights = [
        1 / np.prod([time[own] - time[other] for other in at if other != own], axis=0) for own in at
    ]
    rough = sum(w * values[own] for w, own in zip(weights, at, strict=True))
    sizes = np.abs(rough) / np.sqrt(sum(w**2 for w in weights))
    ordinary = sizes[sizes <= 4 * np.median(sizes) / _MEDIAN_OF_NORMAL]
    return float(np.sqrt(np.mean(ordinary**2)))


def local_variance(residuals: Array) -> Array:
    """The variance around each coefficient, given residuals in the order of their frequency."""
    size = min(NEIGHBOURS, len(residuals))
    # A direct sum: a running one would carry the round-off of large terms into small ones.
    return ndimage.convolve1d(residuals**2, np.full(size, 1 / size), mode="reflect")


def covariance(normal: Array, jacobian: Array, variance: Array) -> Array:
    """The covariance of least-squares parameters, where each equation has a variance of its own."""
    scale = np.sqrt(np.abs(np.diag(normal)))
    if not (scale > 0).all() or np.linalg.cond(normal / np.outer(scale, scale)) > 1e13:
        return np.diag(np.full(len(scale), 1e100))
    spread = np.linalg.solve(normal / np.outer(scale, scale), (jacobian / scale).T)
    return (spread * variance) @ spread.T / np.outer(scale, scale)


def half_width(matrix: Array, gradient: Array, equations: int) -> float:
    """Half the confidence interval of a function of the parameters, given their covariance."""
    # At the end of the spectrum, where most motion is, half of the neighbours are mirror images,
    # and the fit itself has used up some of the rest.
    pooled = min(equations, NEIGHBOURS // 2 + 4)
    freedom = max(pooled - len(matrix), 1)
    variance = max(float(gradient @ matrix @ gradient), 0.0) * pooled / freedom
    return float(stats.t.ppf((1 + CONFIDENCE) / 2, freedom)) * variance**0.5
