"""The data of many runs as the machine code of a batch reads it, and the refilling of its lanes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...compiler.program import Program
from ...compiler.routines.calls import work_size
from ...diagram.slots import Array
from ..envelopes import Extremes, trace_between
from ..memory import Memory, ring_table
from ..noise import Keys
from . import lane_ir
from .lane_ir import GROUP, GROUPS, INTERVALS, RING_SIZE, SAMPLES, TICK


@dataclass(frozen=True)
class Starts:
    """What `Program.start` gave, with a row for each run."""

    state: Array
    constants: Array
    keys: Keys
    delays: Array

    def __getitem__(self, rows: Any) -> "Starts":
        return Starts(self.state[rows], self.constants[rows], self.keys[rows], self.delays[rows])


class LaneMemory:
    """Holds runs that step together, with an attribute for each of `lane_ir.ARRAYS`.

    Those of `lane_ir.BY_LANE` are indexed by group, element and lane. A place is a lane's number
    over all groups, and `rows` says which of `starts` is in each. `samples` go by group, entry,
    element and lane. They do not move with their runs, so a memory with them is never refilled.
    """

    def __init__(
        self,
        program: Program,
        lanes: int,
        starts: Starts,
        extremes: Extremes | None,
        samples: Array | None = None,
    ) -> None:
        self.program, self.lanes, self.count = program, lanes, len(starts.state)
        table, ring_size = ring_table(program, starts.delays.max(axis=0))
        lines = np.tile(table, (self.count, 1, 1))
        lines[:, :, 2] = starts.delays
        self.states = by_lane(starts.state, lanes)
        self.all_constants = by_lane(starts.constants, lanes)
        self.all_keys = by_lane(starts.keys, lanes)
        self.all_lines = by_lane(lines.reshape(self.count, -1), lanes)
        groups = len(self.states)
        self.halts = aligned((groups, 1, lanes))
        self.halts.ravel()[self.count :] = -1  # lanes without a run
        self.rows = np.arange(groups * lanes)
        self.all_rings = aligned((groups, ring_size, lanes))
        self.all_work = np.zeros((groups * lanes, work_size(program.routines)))  # by place
        intervals, width = extremes.lower.shape if extremes else (0, 0)
        self.lower, self.upper = (aligned((groups, intervals * width, lanes)) for _ in range(2))
        self.lower[:], self.upper[:] = np.inf, -np.inf
        self.intervals_per_tick = extremes.grid.per_tick(program) if extremes else 0.0
        self.before = aligned((len(program.states), lanes))
        self.external = aligned((program.tick.numel_in("external"), lanes))
        self.tables = program.table_data
        self.progress = np.zeros(lane_ir.PROGRESS_SIZE, np.int64)
        self.progress[INTERVALS], self.progress[RING_SIZE] = intervals, ring_size
        self.samples = np.empty((0, 0)) if samples is None else samples
        self.progress[GROUPS], self.progress[SAMPLES] = groups, self.samples.shape[1]
        self.pointers = [getattr(self, name).ctypes.data for name in lane_ir.ARRAYS]
        self._reported: set[int] = set()

    def refill(self) -> int:
        """Move the last running runs into finished lanes, if that leaves fewer groups to step.

        All must be at the same tick. Returns the number of groups that still run.
        """
        running = self.halts.ravel() == 0
        needed = -(-np.count_nonzero(running) // self.lanes)
        if needed < np.count_nonzero(running.reshape(-1, self.lanes).any(axis=1)):
            room = needed * self.lanes
            beyond = room + np.flatnonzero(running[room:])
            self._swap(beyond, np.flatnonzero(~running[:room])[: len(beyond)])
        return int(needed)

    def _swap(self, these: NDArray[np.intp], those: NDArray[np.intp]) -> None:
        old, new = np.concatenate([these, those]), np.concatenate([those, these])
        old_groups, old_lanes = np.divmod(old, self.lanes)
        new_groups, new_lanes = np.divmod(new, self.lanes)
        for name in lane_ir.BY_LANE:
            array = getattr(self, name)
            array[new_groups, :, new_lanes] = array[old_groups, :, old_lanes]
        for array in (self.rows, self.all_work):
            array[new] = array[old]

    def new_faults(self) -> list[tuple[int, int, int]]:
        """The place, the row and the halt code of each, in the group that was stepped last."""
        group = int(self.progress[GROUP])
        faults = [
            (place, row, int(code))
            for place, code in enumerate(self.halts[group, 0].tolist(), group * self.lanes)
            if code > 0 and self.program.halts[int(code) - 1].is_fault
            if (row := int(self.rows[place])) not in self._reported
        ]
        self._reported.update(row for _, row, _ in faults)
        return faults

    def of_run(self, place: int) -> Memory:
        """A run that has just halted, as the kernel of a single run would have left it."""
        group, lane = divmod(place, self.lanes)
        return Memory(
            state=self.states[group, :, lane],
            constants=self.all_constants[group, :, lane].copy(),
            keys=self.all_keys[group, :, lane].copy(),
            external=self.external[:, lane],
            rings=self.all_rings[group, :, lane],
            lines=self.all_lines[group, :, lane].reshape(-1, 3),
            sent=np.empty(0),
            before=self.before[:, lane].copy(),
            work=self.all_work[place],
            tick=int(self.progress[TICK]),
        )

    def forget_extremes(self, place: int) -> None:
        group, lane = divmod(place, self.lanes)
        self.lower[group, :, lane], self.upper[group, :, lane] = np.inf, -np.inf

    def collect(
        self, extremes: Extremes | None, traces: list[Array] | None
    ) -> tuple[Array, NDArray[np.int64]]:
        """Once all runs have halted: the last state and the halt code of each.

        The watched signals join the `traces`, or without those, the `extremes`.
        """
        if extremes and traces is not None:
            traces += self.traces(extremes)
        elif extremes:
            self.widen(extremes)
        return self.by_run(self.states), self.by_run(self.halts)[:, 0].astype(np.int64)

    def widen(self, extremes: Extremes) -> None:
        # Over the groups first, which NumPy does far faster than over the few lanes.
        lower, upper = self.lower.min(axis=0).min(axis=1), self.upper.max(axis=0).max(axis=1)
        extremes.widen(lower.reshape(extremes.lower.shape), upper.reshape(extremes.upper.shape))

    def traces(self, extremes: Extremes) -> list[Array]:
        """The watched signals of each of `starts`, by interval and by element."""
        shape = -1, *extremes.lower.shape
        lower, upper = (self.by_run(own).reshape(shape) for own in (self.lower, self.upper))
        return list(map(trace_between, lower, upper))

    def by_run(self, array: Array) -> Array:
        """An array of `lane_ir.BY_LANE`, with a row for each of `starts`."""
        groups, width, lanes = array.shape
        ordered = np.empty((groups * lanes, width))
        ordered[self.rows.reshape(groups, lanes)] = array.transpose(0, 2, 1)
        return ordered[: self.count]


def bytes_per_run(program: Program, starts: Starts, extremes: Extremes | None) -> int:
    """Of the arrays that can be large: the rings, the routines' work and the envelopes."""
    _, ring_size = ring_table(program, starts.delays.max(axis=0))
    envelopes = 2 * extremes.lower.size if extremes else 0
    return 8 * (ring_size + work_size(program.routines) + envelopes)


def aligned(shape: tuple[int, ...], kind: Any = float) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    padded = np.zeros(size + 8, kind)
    skip = -padded.ctypes.data % 64 // 8
    return padded[skip : skip + size].reshape(shape)


def by_lane(rows: NDArray[Any], lanes: int) -> NDArray[Any]:
    """Indexed by group, element and lane. The last row fills the lanes that are left over."""
    groups = -(-len(rows) // lanes)
    if spare := groups * lanes - len(rows):
        rows = np.concatenate([rows, np.repeat(rows[-1:], spare, axis=0)])
    packed = aligned((groups, rows.shape[1], lanes), rows.dtype)
    packed[:] = rows.reshape(groups, lanes, rows.shape[1]).transpose(0, 2, 1)
    return packed
