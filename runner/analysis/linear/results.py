"""A linear model and its poles, as an analysis gives them. Poles are in 1/s."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...diagram.slots import Array

Complex: TypeAlias = NDArray[np.complex128]
Verdict: TypeAlias = Literal["stable", "marginal", "unstable"]


@dataclass(frozen=True)
class Mode:
    """One mode of motion, and the `states` that take part in it most, each with its share."""

    growth_rate: float
    frequency: float
    damping_ratio: float
    states: dict[str, float]


@dataclass(frozen=True)
class Stability:
    """The verdict on a linear model, and its poles.

    `poles` go from the fastest growing down, without the `neutral` ones.

    `period` is that of the map of a sampled diagram, whose eigenvalues are exp(pole × period).
    """

    verdict: Verdict
    poles: Complex
    neutral: int
    period: float

    @property
    def stable(self) -> bool:
        return self.verdict == "stable"

    @property
    def growth_rate(self) -> float:
        return float(self.poles[0].real) if self.poles.size else 0.0


@dataclass(frozen=True)
class LinearModel:
    """State space: x' = A x + B u and y = C x + D u. With a `period`, x' is the next x."""

    A: Array
    B: Array
    C: Array
    D: Array
    period: float
    states: list[str]
