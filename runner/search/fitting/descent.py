"""Least squares from one match to the best one nearby, with each slope from runs in the lanes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ...diagram.slots import Array
from .problem import FitProblem, Match

_STEP, _LEAST_STEP = 2e-3, 1e-6  # of a difference, as shares of a range
_STEP_OF_VALUE = 0.01
_PASSES, _TRIES = 6, 15
_SETTLED = 0.01  # a gain in chi-square that is not worth another step


def usual_steps(problem: FitProblem, point: Array) -> Array:
    """Steps for the differences. They are wide, because contact makes a run jump a little."""
    steps = []
    for own, share in zip(problem.ranges, point, strict=True):
        size = abs(own.values(share[None])[0]) / (own.high - own.low)
        steps.append(_STEP if own.logarithmic else min(_STEP, _STEP_OF_VALUE * size))
    return np.maximum(steps, _LEAST_STEP)


def slopes_by_values(problem: FitProblem, at: Match, steps: Array, free: NDArray[np.intp]) -> Array:
    """Of the misses, by sample, element and `free` value. Beside a failed run, one side serves."""
    moves = np.diag(np.maximum(steps, problem.grains(at.point)))[free]
    points = problem.snapped(
        np.stack([at.point + moves, at.point - moves], 1).reshape(-1, len(steps))
    )
    runs, slopes = problem.runs(points), np.zeros((at.used.sum(), len(at.residual), len(free)))
    for column, i in enumerate(free):
        (above, high), (below, low) = (
            (run, point[i]) if (run := next(runs)) else (at.run, at.point[i])
            for point in points[2 * column : 2 * column + 2]
        )
        if high > low:
            change = problem.misses(above, at.start, at.used) - problem.misses(
                below, at.start, at.used
            )
            slopes[..., column] = change / (high - low)
    return slopes


def slope_by_start(problem: FitProblem, at: Match, step: float) -> Array:
    """Of the misses, by sample and element. At either end of the run, one side serves."""
    times = problem.recorded.time[at.used] - at.start
    early, late = (np.clip(times + side, *at.run.time[[0, -1]]) for side in (-step, step))
    return np.asarray(
        (at.run.at(early) - at.run.at(late)) / np.maximum(late - early, step)[:, None]
    )


def descend(
    problem: FitProblem, match: Match, note: Callable[[Match], None], steps: Array | None = None
) -> Match:
    """`note` sees each match on the way. Without `steps`, the usual ones are taken.

    Each element is weighted by its own residual, which with the samples in use is renewed after
    each pass. That finds the most likely values where the noise of each is not known.
    """
    every = np.arange(len(problem.ranges))
    for _ in range(_PASSES):
        before, match = match, _Pass(problem, match, every, steps, note).solve()
        same_weights = np.allclose(match.residual, before.residual, rtol=0.05, atol=0)
        if same_weights and np.count_nonzero(match.used != before.used) <= 1:
            break
    if len(smooth := np.flatnonzero(problem.grains(match.point) == 0)) < len(every):
        match = _Pass(problem, match, smooth, steps, note).solve()
    return match


class _Pass:
    """One solution with fixed weights. The unknowns are the `free` shares and the start."""

    def __init__(
        self,
        problem: FitProblem,
        first: Match,
        free: NDArray[np.intp],
        steps: Array | None,
        note: Callable[[Match], None],
    ) -> None:
        self._problem, self._first, self._free, self._steps = problem, first, free, steps
        self._note, self._latest, self._accepted = note, first, first
        self._span, self._shifts = float(first.run.time[-1]), int(problem.start is None)

    def solve(self) -> Match:
        first, count = self._first, len(self._free)
        if count + self._shifts:
            # scipy's first step is at most as long as the guess, so the shares count from 1.
            guess = np.append(1 + first.point[self._free], np.ones(self._shifts))
            lower = np.append(np.ones(count), np.zeros(self._shifts))
            tolerance = _SETTLED / (first.used.sum() * len(first.residual))
            least_squares(
                self._misses,
                np.clip(guess, lower + 1e-9, 2 - 1e-9),
                self._slopes,
                (lower, 2),
                ftol=tolerance,
                xtol=1e-9,
                max_nfev=_TRIES,
            )
        return self._accepted

    def _misses(self, unknowns: Array) -> Array:
        problem, first = self._problem, self._first
        wanted, start = first.point.copy(), first.start
        wanted[self._free] = unknowns[: len(self._free)] - 1
        start += (unknowns[-1] - 1) * self._span * self._shifts
        point = problem.snapped(wanted[None])[0]
        # Between two multiples of the step, the misses are taken on a straight line.
        between = np.flatnonzero(np.abs(wanted - point) > 1e-8)
        moves = np.diag(np.sign(wanted - point) * problem.grains(point))[between]
        points = problem.snapped(np.vstack([point, point + moves]))
        is_first = np.allclose(wanted, first.point, rtol=0, atol=1e-8) and self._latest is first
        run, *beside = [first.run] if is_first else problem.runs(points)
        if run is None or not (match := problem.match(point, run, start)):
            return np.full(first.used.sum() * len(first.residual), np.inf)
        self._latest = match
        self._note(match)
        misses = own = problem.misses(run, start, first.used)
        for i, other, there in zip(between, beside, points[1:], strict=True):
            if other and there[i] != point[i]:
                share = (wanted[i] - point[i]) / (there[i] - point[i])
                misses = misses + share * (problem.misses(other, start, first.used) - own)
        return np.ravel(np.clip(misses / first.residual, -1e100, 1e100))

    def _slopes(self, _: Array) -> Array:
        """scipy asks for these at each point that it accepts, right after its misses."""
        problem, first = self._problem, self._first
        self._accepted = self._latest
        at = replace(self._latest, used=first.used)
        steps = usual_steps(problem, at.point) if self._steps is None else self._steps
        slopes = slopes_by_values(problem, at, steps, self._free)
        if self._shifts:
            slopes = np.dstack([slopes, slope_by_start(problem, at, problem.step) * self._span])
        return np.asarray(slopes / first.residual[:, None]).reshape(-1, slopes.shape[2])
