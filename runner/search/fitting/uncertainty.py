"""How well a recording determines each value, and which values it cannot tell apart."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

from ...diagram.slots import Array
from ...identification.result import CONFIDENCE
from ...identification.statistics import NEIGHBOURS, local_variance
from .descent import slope_by_start, slopes_by_values, usual_steps
from .problem import FitProblem, Match

LADDER = 3.0 ** np.arange(2, -4, -1)  # the steps that are tried, as multiples of the usual one
RUNS_A_VALUE = 4 * len(LADDER)  # at most
_SAFETY = 3  # times its own error, below which a slope is taken for none
_ROUND_OFF = 1e-7


@dataclass(frozen=True)
class Uncertainty:
    """For each value, as a share of its range, and then for a start that was found, in seconds.

    `halves` are half the intervals, and infinite for those in a `blind` group: some change of these
    together leaves the run as it is. `inflation` is how many times wider each interval is than if
    all others were known. An `idle` value changes nothing at all. The slopes, taken at these
    `steps`, show so many independent `directions`.
    """

    halves: Array
    correlation: Array
    inflation: Array
    blind: list[list[int]]
    idle: NDArray[np.bool_]
    directions: int
    steps: Array

    @classmethod
    def of(cls, problem: FitProblem, at: Match) -> Self:
        """From the longest steps at which the most can be told.

        A short step feels how a run jumps when an event moves to another tick, and a long one
        feels its curvature. Either shows in the change of the slopes at three times the step.
        """
        usual, grains = usual_steps(problem, at.point), problem.grains(at.point)
        found: list[Self] = []
        for factor in LADDER:
            steps = np.maximum(factor * usual, grains)
            slopes = _slopes(problem, at, steps, problem.step)
            coarser = _slopes(problem, at, 3 * steps, 3 * problem.step)
            found.append(cls._from_slopes(problem, at, steps, slopes, coarser))
            if found[-1].directions == slopes.shape[2]:
                break
        return max(found, key=lambda own: own.directions)

    @classmethod
    def _from_slopes(
        cls, problem: FitProblem, at: Match, steps: Array, slopes: Array, coarser: Array
    ) -> Self:
        count = slopes.shape[2]
        sizes = np.sqrt((slopes**2).sum(axis=(0, 1)))
        idle, sizes = sizes == 0, np.where(sizes > 0, sizes, 1)
        errors = ((coarser - slopes) / sizes).reshape(-1, count)
        left, strengths, right = np.linalg.svd((slopes / sizes).reshape(-1, count), False)
        doubts = _SAFETY * np.linalg.norm(errors @ right.T, axis=0) + _ROUND_OFF
        seen = strengths > doubts
        inverse = right[seen].T / strengths[seen]
        covariance, inflation = inverse @ inverse.T, np.linalg.norm(inverse, axis=1)
        # The error of the slopes also turns a blind direction a little towards every other value.
        involved = np.abs(right[~seen]) > np.minimum(
            np.outer(doubts[~seen], inflation), 0.3 / count
        )
        is_blind = involved.any(axis=0) | idle
        unseen = np.where(involved, right[~seen], 0)
        blind = groups_of(np.abs(unseen.T @ unseen) > _ROUND_OFF**0.5, is_blind)

        misses = problem.misses(at.run, at.start, at.used) / at.residual
        basis = left[:, seen].reshape(*misses.shape, -1)
        halves = np.where(is_blind, np.inf, _half_widths(basis, inverse, misses) / sizes)
        scale = np.where(inflation > 0, inflation, 1)
        return cls(
            halves,
            covariance / np.outer(scale, scale),
            inflation,
            blind,
            idle,
            int(seen.sum()),
            steps,
        )


def groups_of(linked: NDArray[np.bool_], members: NDArray[np.bool_]) -> list[list[int]]:
    """The `members`, in groups that are `linked` within."""
    rows = np.flatnonzero(members)
    count, group = connected_components(linked[np.ix_(rows, rows)], directed=False)
    return [rows[group == i].tolist() for i in range(count)]


def _slopes(problem: FitProblem, at: Match, steps: Array, time_step: float) -> Array:
    slopes = slopes_by_values(problem, at, steps, np.arange(len(steps)))
    if problem.start is None:
        slopes = np.dstack([slopes, slope_by_start(problem, at, time_step)])
    return np.asarray(slopes / at.residual[:, None])


def _half_widths(basis: Array, inverse: Array, misses: Array) -> Array:
    """Intervals that hold for noise of any colour, which the elements may share.

    On a cosine transform, such noise is independent from one coefficient to the next. The
    residuals of the neighbours stand for the noise that each coefficient might have had.
    """
    basis, misses = (fft.dct(own, axis=0, norm="ortho") for own in (basis, misses))
    misses = misses / np.sqrt(np.maximum(1 - (basis**2).sum(axis=2), 0.05))  # the fit took some
    influence, count = basis @ inverse.T, len(misses)
    reach = min(NEIGHBOURS, count) // 2
    padded = np.pad(misses, [(reach, reach), (0, 0)], "symmetric")
    variances = np.mean(
        [
            (np.einsum("fep,fe->fp", influence, padded[shift : shift + count]) ** 2).sum(axis=0)
            for shift in range(2 * reach + 1)
        ],
        axis=0,
    )
    # Satterthwaite's degrees of freedom, from the weight that each residual has in a variance.
    weights = np.apply_along_axis(local_variance, 0, influence)
    freedom = weights.sum(axis=(0, 1)) ** 2 / np.maximum((weights**2).sum(axis=(0, 1)), 1e-300)
    return np.asarray(stdtrit(np.maximum(freedom, 1), (1 + CONFIDENCE) / 2) * np.sqrt(variances))
