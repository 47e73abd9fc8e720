"""A recording, and the runs that are laid over it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...diagram.errors import InputError
from ...diagram.slots import Array
from ...identification.statistics import white_noise
from ...log.result import RunResult
from ...log.time_offset import SignalTable, rough_start
from ..budget import RunBudget
from ..ranges import SearchRange, values_at

FEWEST_SAMPLES = 10
LEAST_RESIDUAL = 1e-6  # of a signal's deviation, so that an exact match has a finite weight
_MOST_VALUES = 500_000  # a larger recording is thinned
_ROUND_OFF = 1e-9  # of the largest element of the same signal
_JUMP, _JUMPS_IN_NOISE = 4, 3  # times the changes beside it, and times the recording's noise
_MOST_AT_JUMPS = 0.05  # of the samples; more jumps, as of a held signal, keep their times
_PIECE = 64  # runs whose signals are held at once


class BudgetSpent(Exception):
    """The runs that were asked for are more than are left."""


@dataclass(frozen=True)
class Match:
    """The `run` at a `point` of the unit cube, with its t = 0 at the recorded time `start`.

    `used` are the recorded samples that it covers, except those at its jumps.
    `residual` is the rms of what it leaves in each
    element, and `spread` the deviation of the element itself. A higher `score` is a better match.
    """

    point: Array
    start: float
    run: SignalTable
    used: NDArray[np.bool_]
    residual: Array
    spread: Array
    score: float


class FitProblem:
    """Runs points of the `ranges`, and measures each against the elements of a recording that move.

    The times of `recorded` count from `origin`. `start` is None if it is to be found. Of the
    budget, `reserve` runs are held back.
    """

    def __init__(
        self,
        budget: RunBudget,
        ranges: Sequence[SearchRange],
        recording: RunResult,
        start: float | None,
    ) -> None:
        self.budget, self.ranges, self.reserve = budget, ranges, 0
        self.title, self.warnings = recording.title, list(recording.warnings)
        if (count := len(recording.time)) < FEWEST_SAMPLES:
            cause = f"`{self.title}` has {count} samples, where a fit needs {FEWEST_SAMPLES}"
            raise InputError(cause, None, "record for longer, or check `--start`")
        ((label, task),) = budget.evaluator.plan.tasks.items()
        program = budget.evaluator.plan.programs[label]
        self.step, self._times = program.diagram.step, task.grid.middles(program.diagram.step)
        if task.grid.period > max(self.step, np.median(np.diff(recording.time))) * 1.01:
            self.warnings.append(
                f"the run is so long that it is compared only every {task.grid.period:g} s. "
                "Shorten `duration`, or log fewer signals"
            )
        names, units, tables, moving = [], [], [], []
        for name, shape in task.watched.items():
            table = recording[name].reshape(len(recording.time), -1)
            names += [f"{name}{list(i)}" if i else name for i in np.ndindex(*shape)]
            unit = program.log[name].unit or recording.units[name] or ""
            units += [unit] * math.prod(shape)
            moving += list(np.ptp(table, axis=0) > _ROUND_OFF * np.abs(table).max())
            tables.append(table)
        if not any(moving):
            cause = f"nothing moves in `{self.title}`: {', '.join(task.watched)}"
            raise InputError(cause, None, "choose another column with `--column SIGNAL=COLUMN`")
        self._moving = np.array(moving)
        self.names, self.units = (np.compress(moving, own).tolist() for own in (names, units))
        every = math.ceil(len(recording.time) * len(self.names) / _MOST_VALUES)
        if every > 1:
            self.warnings.append(f"`{self.title}` is so large that 1 in {every} samples is used")
        self.origin = float(recording.time[0])
        time, values = recording.time[::every], np.hstack(tables)[::every, self._moving]
        self.recorded = SignalTable(time - self.origin, values)
        self.start = None if start is None else start - self.origin
        self._floor = LEAST_RESIDUAL * values.std(axis=0)
        self._noise = np.array([white_noise(time, own) for own in values.T]) + self._floor
        self._jump_reach = max(1.5 * float(np.median(np.diff(time))), 5 * task.grid.period)

    def runs(self, points: Array) -> Iterator[SignalTable | None]:
        """The signals at each point, or None for a run that failed."""
        if len(points) > self.budget.left - self.reserve:
            raise BudgetSpent
        for first in range(0, len(points), _PIECE):
            found = self.budget(values_at(self.ranges, points[first : first + _PIECE]))
            for row, failed in enumerate(found.failed):
                trace = None if failed else found.traces[row][:, self._moving]
                if trace is None or len(trace) < 2 or not np.isfinite(trace).all():
                    yield None
                else:
                    yield SignalTable(self._times[: len(trace)], trace)

    def match(self, point: Array, run: SignalTable, start: float | None = None) -> Match | None:
        """None if the two share too few samples. Without any start, the best one is taken."""
        start = self.start if start is None else start
        if start is None:
            start, _ = rough_start(self.recorded, run)
        times = self.recorded.time - start
        used = run.covers(times) & ~self._at_jumps(run, times)
        if (count := int(used.sum())) < max(FEWEST_SAMPLES, 2 * len(self.ranges) + 2):
            return None
        misses = np.clip(self.misses(run, start, used), -1e150, 1e150)
        residual = np.hypot(np.sqrt(np.mean(misses**2, axis=0)), self._floor)
        spread = self.recorded.values[used].std(axis=0)
        score = count * float(np.log1p((spread / residual) ** 2).sum())
        return Match(point, start, run, used, residual, spread, score)

    def _at_jumps(self, run: SignalTable, times: Array) -> NDArray[np.bool_]:
        """The samples beside a jump, as of a latch that closes.

        One that lies on the wrong side would outweigh all others, and has no slope to follow.
        """
        changes = np.abs(np.diff(run.values, axis=0))
        padded = np.pad(changes, [(2, 2), (0, 0)], "reflect" if len(changes) > 2 else "edge")
        beside = _JUMP * np.maximum(padded[:-4], padded[4:])
        found = np.zeros(len(times), bool)
        for jumps in (changes > np.maximum(beside, _JUMPS_IN_NOISE * self._noise)).T:
            if len(instants := run.time[1:][jumps]):
                before, after = (
                    np.searchsorted(instants, times + side * self._jump_reach) for side in (-1, 1)
                )
                if (near := after > before).sum() <= _MOST_AT_JUMPS * run.covers(times).sum():
                    found |= near
        return found

    def misses(self, run: SignalTable, start: float, used: NDArray[np.bool_]) -> Array:
        return np.asarray(run.at(self.recorded.time[used] - start) - self.recorded.values[used])

    def noise(self, match: Match) -> Array:
        """The part of each element's residual that is white noise."""
        time = self.recorded.time[match.used]
        misses = self.misses(match.run, match.start, match.used)
        return np.array([white_noise(time, own) for own in misses.T])

    def unexplained(self, match: Match) -> NDArray[np.bool_]:
        """The elements of which the run leaves clearly more than white noise."""
        allowed = 1.1 + 3 / math.sqrt(match.used.sum())
        return np.asarray(match.residual > allowed * self.noise(match) + 100 * self._floor)

    def snapped(self, points: Array) -> Array:
        """Where the runs really are, since some values must be multiples of the step."""
        points = np.clip(points, 0, 1)
        for own, shares in zip(self.ranges, points.T, strict=True):
            if own.granularity:
                shares[:] = [own.share_of(value) for value in own.values(shares)]
        return points

    def grains(self, point: Array) -> Array:
        """The least change that each value can make there, as a share of its range."""
        values = (own.values(share[None])[0] for own, share in zip(self.ranges, point, strict=True))
        return np.array(
            [
                own.share_of(value + own.granularity) - own.share_of(value)
                for own, value in zip(self.ranges, values, strict=True)
            ]
        )
