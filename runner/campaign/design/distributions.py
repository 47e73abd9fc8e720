"""Each distribution turns numbers that are uniform on (0, 1) into values, by its inverse CDF."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from ...diagram.slots import Array


class Distribution(ABC):
    dimensions = 1  # the uniform numbers that one value takes
    continuous = True

    @abstractmethod
    def values(self, uniforms: Array) -> NDArray[Any]:
        """A value for each row of `uniforms`."""

    def grid(self, points: int) -> Array:
        """The middles of bands that are equally likely."""
        return (np.arange(points) + 0.5) / points


class Numeric(Distribution):
    """A distribution of numbers, independent in each element, truncated to `lower` and `upper`."""

    def __init__(self, arguments: Array, lower: Array, upper: Array) -> None:
        self.shape, self.dimensions = lower.shape, lower.size
        self.arguments = arguments.reshape(len(arguments), -1)
        least, most = self.support()
        self.lower, self.upper = np.maximum(lower.ravel(), least), np.minimum(upper.ravel(), most)

    def support(self) -> tuple[Any, Any]:
        return self.arguments[0], self.arguments[-1]

    @abstractmethod
    def cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def inverse(self, p: Array) -> Array: ...

    def is_possible(self) -> bool:
        """Whether the limits leave anything of each element."""
        if (self.lower > self.upper).any():
            return False
        return bool((self._fixed() | (self.cdf(self.lower) != self.cdf(self.upper))).all())

    def values(self, uniforms: Array) -> Array:
        first, last = self.cdf(self.lower), self.cdf(self.upper)
        with np.errstate(invalid="ignore"):
            values = self.inverse(first + uniforms * (last - first))
        # Round-off must not step over a limit, and a grid's ends are the limits themselves.
        values = np.where(uniforms == 1, self.upper, np.clip(values, self.lower, self.upper))
        values = np.where((uniforms == 0) | self._fixed(), self.lower, values)
        return values.reshape(-1, *self.shape)

    def grid(self, points: int) -> Array:
        bounded = np.isfinite(self.upper - self.lower).all()
        return np.linspace(0, 1, points) if bounded and points > 1 else super().grid(points)

    def _fixed(self) -> NDArray[np.bool_]:
        """An element of a vector may have no spread."""
        least, most = self.support()
        return np.asarray(least == most)


def _ratio(above: Array, below: Array) -> Array:
    return above / np.where(below == 0, 1, below)


class Uniform(Numeric):
    def cdf(self, x: Array) -> Array:
        low, high = self.arguments
        return _ratio(x - low, high - low)

    def inverse(self, p: Array) -> Array:
        low, high = self.arguments
        return low + p * (high - low)


class LogUniform(Numeric):
    def cdf(self, x: Array) -> Array:
        low, high = self.arguments
        return _ratio(np.log(x / low), np.log(high / low))

    def inverse(self, p: Array) -> Array:
        low, high = self.arguments
        return low * np.exp(p * np.log(high / low))


class Triangular(Numeric):
    def cdf(self, x: Array) -> Array:
        low, mode, high = self.arguments
        rising = _ratio((x - low) ** 2, (high - low) * (mode - low))
        return np.where(
            x <= mode, rising, 1 - _ratio((high - x) ** 2, (high - low) * (high - mode))
        )

    def inverse(self, p: Array) -> Array:
        low, mode, high = self.arguments
        rising = low + np.sqrt(p * (high - low) * (mode - low))
        falling = high - np.sqrt((1 - p) * (high - low) * (high - mode))
        return np.where(p <= self.cdf(mode), rising, falling)


class Normal(Numeric):
    """A normal distribution. Far above the mean its CDF rounds to 1, so the upper tail is used."""

    def support(self) -> tuple[Any, Any]:
        mean, deviation = self.arguments
        return np.where(deviation > 0, -np.inf, mean), np.where(deviation > 0, np.inf, mean)

    def score(self, x: Array) -> Array:
        mean, deviation = self.arguments
        return _ratio(x - mean, deviation)

    def from_score(self, z: Array) -> Array:
        mean, deviation = self.arguments
        return mean + deviation * z

    def cdf(self, x: Array) -> Array:
        return ndtr(self._side() * self.score(x))

    def inverse(self, p: Array) -> Array:
        return self.from_score(self._side() * ndtri(p))

    def _side(self) -> Array:
        return np.where(self.score(self.lower) > 0, -1.0, 1.0)


class LogNormal(Normal):
    """A log-normal distribution, given by the mean and deviation of the value, not of its log."""

    def support(self) -> tuple[Any, Any]:
        least, most = super().support()
        return np.maximum(least, 0), most

    def score(self, x: Array) -> Array:
        median, spread = self._logarithmic()
        with np.errstate(divide="ignore"):
            return _ratio(np.log(x / median), spread)

    def from_score(self, z: Array) -> Array:
        median, spread = self._logarithmic()
        return median * np.exp(spread * z)

    def grid(self, points: int) -> Array:
        return super().grid(points) if self.lower.all() else Distribution.grid(self, points)

    def _logarithmic(self) -> tuple[Array, Array]:
        mean, deviation = self.arguments
        variance = np.log1p((deviation / mean) ** 2)
        return mean * np.exp(-variance / 2), np.sqrt(variance)


class Choice(Distribution):
    continuous = False

    def __init__(self, options: NDArray[Any], weights: Array) -> None:
        self.options, self.edges = options, np.cumsum([0, *weights]) / np.sum(weights)

    def values(self, uniforms: Array) -> NDArray[Any]:
        return self.options[np.searchsorted(self.edges[1:-1], uniforms[:, 0], "right")]

    def grid(self, points: int) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2


class UniformBall(Distribution):
    """Uniform over the vectors whose distance from `around` is from `inner` to `radius`.

    With two elements it is a disc. The first uniform number gives the distance, so the rim is a
    face of the unit cube, where a search finds it.
    """

    def __init__(self, inner: float, radius: float, around: Array) -> None:
        self.inner, self.radius, self.around, self.dimensions = inner, radius, around, len(around)

    def values(self, uniforms: Array) -> Array:
        hollow = (self.inner / self.radius) ** self.dimensions
        shares = (hollow + uniforms[:, :1] * (1 - hollow)) ** (1 / self.dimensions)
        return self.around + self.radius * shares * _directions(uniforms[:, 1:])


def _directions(uniforms: Array) -> Array:
    """Unit vectors, uniform on a circle from one number each, or on a sphere from two."""
    bearing = 2 * math.pi * uniforms[:, -1]
    if uniforms.shape[1] == 1:
        return np.column_stack([np.cos(bearing), np.sin(bearing)])
    height = 2 * uniforms[:, 0] - 1
    radius = np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(bearing), radius * np.sin(bearing), height])


class Orientation(Distribution):
    """Uniform over all rotations that are within `angle` of `around`, a quaternion."""

    dimensions = 3
    FORMS = ("quaternion", "rotation_vector", "rpy", "matrix")

    def __init__(self, angle: float, around: Array, form: str) -> None:
        self.angle, self.around, self.form = angle, around, form

    def values(self, uniforms: Array) -> Array:
        from scipy.spatial.transform import Rotation

        axes = _directions(uniforms[:, 1:])
        turns = Rotation.from_rotvec(axes * self._angles(uniforms[:, 0])[:, None])
        rotations = turns * Rotation.from_quat(self.around)
        if self.form == "rpy":
            return rotations.as_euler("xyz")
        if self.form == "quaternion":
            return rotations.as_quat()
        return rotations.as_matrix() if self.form == "matrix" else rotations.as_rotvec()

    def _angles(self, shares: Array) -> Array:
        """The share of all rotations that turn by less than θ is (θ − sin θ)/π."""

        def volume(x: Any) -> Array:
            return np.where(x < 1e-2, x**3 / 6 * (1 - x**2 / 20), x - np.sin(x))

        wanted = shares * volume(np.float64(self.angle))
        angles = np.cbrt(6 * wanted)
        for _ in range(6):
            angles = angles - _ratio(volume(angles) - wanted, 2 * np.sin(angles / 2) ** 2)
        return angles
