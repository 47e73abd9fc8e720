"""Judges whether the step resolves a run, for one run or for many at once.

The estimate that every run gathers picks the suspects. Each of those is repeated with ever shorter
steps, until its results change, which makes it doubtful, or a repeat is smooth enough to be
believed. A run with host blocks cannot be repeated, so there the estimate decides alone.
"""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiler.program import Program
from ..diagram.slots import Array
from .differences import Difference, Flags, differences
from .repeats import Repeated, Repeats

DOUBTFUL_UNREPEATED = 0.1  # the estimate above which a run that cannot be repeated is doubtful
OPERATIONS = 3e9  # the most for any repeat but that at half the step: about a second's work
_PARTS = (2, 10, 100, 1000, 10_000)  # into which the repeats cut the step, one after another
_BATCH_OPERATIONS, _BATCH_RUNS = 3e8, 20  # see `batch_effort`
_CONVERGING = (
    0.4  # an estimate that falls to this share from one repeat to the next, and is below 1
)

Indices = NDArray[np.int64]


def suspects(repeats: Repeats, states: Array, parameters: Array) -> Flags:
    """Which runs may not be resolved, from their last states. This costs next to nothing."""
    return repeats.program.estimate.is_high(states) | (repeats.parts_needed(parameters) > 1)


def doubtful_unrepeated(program: Program, states: Array) -> Flags:
    return program.estimate.largest(states) > DOUBTFUL_UNREPEATED


def batch_effort(places: Indices) -> Array:
    """The most operations for a repeat below a tenth of the step, by a run's place in its batch.

    Their sum over any number of runs is bounded.
    """
    return _BATCH_OPERATIONS / (1 + places / _BATCH_RUNS) ** 2


def doubtful_runs(
    repeats: Repeats,
    states: Array,
    parameters: Array,
    runs: NDArray[Any],
    diverged: Flags,
    effort: Array,
    cancelled: threading.Event | None = None,
) -> Flags:
    """Which of some runs without host blocks are doubtful. The suspects are repeated in the lanes.

    Each has its last state, its values of the slots, and its number, which keys its noise. A run
    that `diverged` is always a suspect.
    """
    doubtful = diverged | suspects(repeats, states, parameters)
    if len(rows := np.flatnonzero(doubtful)):
        effort = np.where(diverged, 0, effort)[rows]  # such a run is known to be no good
        doubtful[rows] = Trials(repeats, parameters[rows], runs[rows], cancelled, effort).doubtful()
    return doubtful


@dataclass(frozen=True)
class Finding:
    """What the repeats of the runs in `rows` showed, with their step cut into `parts`.

    A `smooth` repeat stands for the truth. One that is not `followed` misses a wave or a pulse.
    """

    rows: Indices
    parts: int
    doubtful: Flags
    smooth: Flags
    followed: Flags
    differences: list[Difference]


class Trials:
    """The repeats of some runs, each with its values of the slots and its number.

    `effort` is the most operations for a repeat below a tenth of the step.
    """

    def __init__(
        self,
        repeats: Repeats,
        parameters: Array,
        runs: NDArray[Any],
        cancelled: threading.Event | None = None,
        effort: Array | float = OPERATIONS,
    ) -> None:
        self._effort = np.broadcast_to(effort, len(runs))
        self.repeats, self._parameters, self._runs = repeats, parameters, np.asarray(runs)
        self._cancelled, self._every = cancelled or threading.Event(), np.arange(len(runs))
        self._needed = repeats.parts_needed(parameters)
        self._faults = np.array([True, *(halt.is_fault for halt in repeats.program.halts)])
        self._known: dict[int, Repeated] = {}
        self._last_ticks = np.full(len(runs), np.inf)
        self.operations = 0.0  # spent so far
        # A run that `stop_when` ended may have a duration that was never meant to be reached.
        whole = self.repeated(1)
        self._last_ticks = np.where(self.faulty(whole), whole.steps, 2 * whole.ticks + 100)
        self._work = np.minimum(self._last_ticks, whole.steps) * repeats.operations

    def repeated(self, parts: int, rows: Indices | None = None) -> Repeated:
        """All runs, or those in `rows`, with each step cut into `parts`."""
        rows = self._every if rows is None else rows
        if parts in self._known:
            return self._known[parts][rows]
        given = self._parameters[rows], self._runs[rows], self._last_ticks[rows]
        repeated = self.repeats.run(*given, parts, self._cancelled)
        self.operations += parts * repeated.ticks.sum() * self.repeats.operations
        if len(rows) == len(self._every):
            self._known[parts] = repeated
        return repeated

    def work(self, parts: float) -> Array:
        """The most operations that each repeat may take."""
        return parts * self._work

    def faulty(self, repeated: Repeated) -> Flags:
        return self._faults[repeated.halts]

    def is_smooth(self, parts: int) -> Flags:
        """Whether a run with this shorter step would be no suspect."""
        repeated = self.repeated(parts)
        high = self.repeats.repeat.estimate.is_high(repeated.states)
        return ~high & (self._needed <= parts) & ~self._fails_at_once(repeated)

    def _fails_at_once(self, repeated: Repeated) -> Flags:
        """Such a repeat has had no time to gather an estimate."""
        return self.faulty(repeated) & (repeated.ticks <= 1)

    def changes(self, parts: int) -> list[Difference]:
        """How the results differ from those of a shorter step that is known to resolve them."""
        sure = np.ones(len(self._every), bool)
        return differences(self.repeats, self.repeated(1), self.repeated(parts), sure, sure)

    def doubtful(self) -> Flags:
        doubtful = np.zeros(len(self._every), bool)
        for finding in self.findings():
            doubtful[finding.rows] |= finding.doubtful
        return doubtful

    def findings(self, base: int = 1) -> Iterator[Finding]:
        """Judge the runs as they would be with their step cut into `base` parts.

        A run is settled by the last finding that has it.
        """
        estimate, rows = self.repeats.repeat.estimate, self._every
        coarse, before = self.repeated(base), np.zeros(len(rows))
        changed_before = np.zeros(len(rows), bool)
        for factor, following in zip(_PARTS, (*_PARTS[1:], np.inf), strict=True):
            parts = base * factor
            fine = self.repeated(parts, rows)
            errors, followed = estimate.largest(fine.states), self._needed[rows] <= parts
            converging = errors < np.minimum(_CONVERGING * before[rows], 1)
            smooth = followed & (~estimate.is_high(fine.states, strictly=True) | converging)
            smooth &= ~self._fails_at_once(fine)
            blew_up = self.faulty(fine)
            before[rows] = np.where(np.isfinite(errors) & ~blew_up, errors, 0)
            allowed = OPERATIONS if following == _PARTS[1] else self._effort[rows]
            # A repeat that blows up is soon over, so a shorter step costs little until one works.
            finest = self.work(base * following)[rows] > np.where(blew_up, 4, 1) * allowed

            found = differences(self.repeats, coarse[rows], fine, smooth, finest)
            changed = np.hstack([kind.differs for kind in found]).any(axis=1)
            # A repeat that is rough itself may be the one that is wrong, so the next must agree.
            doubtful = changed & (smooth | finest | changed_before[rows]) | (finest & ~followed)
            changed_before[rows] = changed
            yield Finding(rows, parts, doubtful, smooth, followed, found)
            if not len(rows := rows[~(doubtful | smooth | finest)]):
                return
