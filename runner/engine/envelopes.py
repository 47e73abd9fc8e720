"""The least and the greatest value of a signal over all runs, in each interval of time.

Extremes do not depend on the order of the runs, nor on a run being taken in twice. So neither the
number of jobs nor an interruption can change them.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..compiler.program import Program
from ..diagram.slots import Array

MOST_INTERVALS = 1000


@dataclass(frozen=True)
class TimeIntervals:
    """Divides time for the envelopes, by `period` seconds. The last takes in all later time too."""

    period: float
    intervals: int

    @classmethod
    def covering(cls, duration: float, step: float, most: int = MOST_INTERVALS) -> Self:
        steps = round(duration / step)
        ticks = max(1, math.ceil(steps / most))
        return cls(ticks * step, steps // ticks + 1)

    def middles(self, step: float) -> Array:
        """The time halfway between the first and the last tick of each interval."""
        return np.arange(self.intervals) * self.period + (self.period - step) / 2

    def per_tick(self, program: Program) -> float:
        return program.diagram.step / self.period

    def interval(self, program: Program, ticks: NDArray[np.integer]) -> NDArray[np.int64]:
        scaled = (ticks + 0.5) * self.per_tick(program)
        return np.minimum(scaled.astype(np.int64), self.intervals - 1)


def trace_between(lower: Array, upper: Array) -> Array:
    """One run's signals from its own extremes, up to its end. It is exact at a tick an interval."""
    reached = np.count_nonzero((lower <= upper).any(axis=1))
    with np.errstate(invalid="ignore"):
        return lower[:reached] / 2 + upper[:reached] / 2


class Extremes:
    """The envelopes so far, by interval and by element. They are NaN where no run has been."""

    def __init__(self, grid: TimeIntervals, width: int) -> None:
        self.grid = grid
        self.lower, self.upper = np.full((2, grid.intervals, width), np.nan)

    def widen(self, lower: Array, upper: Array) -> None:
        seen = lower <= upper
        # Adding zero turns -0 into 0. Otherwise the one that came first would stay.
        np.fmin(self.lower, lower + 0.0, out=self.lower, where=seen)
        np.fmax(self.upper, upper + 0.0, out=self.upper, where=seen)

    def take_samples(self, intervals: NDArray[np.int64], samples: Array) -> None:
        np.fmin.at(self.lower, intervals, samples + 0.0)
        np.fmax.at(self.upper, intervals, samples + 0.0)
