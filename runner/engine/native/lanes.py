"""Steps many runs of one program side by side, in the lanes of the processor's vectors."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...compiler.program import Program
from ...compiler.routines.calls import work_size
from ...diagram.slots import Array
from ..envelopes import Extremes
from ..memory import Memory, ring_table
from ..noise import Keys
from . import lane_ir
from .jit import compile_loop
from .lane_ir import BUDGET, GROUP, GROUPS, LAST_INTERVAL, TICK
from .target import vector_width

_OPERATIONS_PER_CALL = 2e7  # then the machine code returns, to see whether it is still wanted
_SMALL_TICK = 1000  # operations
_ROUTINE = 10_000  # a guess at the operations of one in a tick


def lane_count(program: Program) -> int:
    """How many runs of this program to step side by side.

    A small tick spends its time waiting for its own results, so it takes two vectors at once.
    One with a delay does not, as it reads its rings lane by lane, and nor does one with a routine.
    """
    if program.routines:
        return vector_width()
    functions = [program.tick, *program.tick.find_functions()]
    small = sum(function.n_instructions() for function in functions) < _SMALL_TICK
    return vector_width() * (2 if small and not program.lines else 1)


@dataclass(frozen=True)
class Starts:
    """What `Program.start` gave, with a row for each run."""

    state: Array
    constants: Array
    keys: Keys
    delays: Array

    def __getitem__(self, rows: Any) -> "Starts":
        return Starts(self.state[rows], self.constants[rows], self.keys[rows], self.delays[rows])


class LaneKernel:
    """Advances many runs as machine code, in groups of `lanes`.

    `watched` are the elements of the log whose envelopes are wanted.
    """

    def __init__(self, program: Program, lanes: int, watched: Sequence[int] = ()) -> None:
        self.program, self.lanes = program, lanes
        self.advance = compile_loop(
            program, lanes, lane_ir.ARGUMENTS, lane_ir.emit_lanes, list(watched)
        )
        operations = program.tick.n_instructions() + 100 + _ROUTINE * lanes * len(program.routines)
        self.budget = 1 + int(_OPERATIONS_PER_CALL / operations)

    def run(
        self,
        starts: Starts,
        on_fault: Callable[[int, int, Memory], bool],
        extremes: Extremes | None,
        cancelled: threading.Event,
    ) -> tuple[Array, NDArray[np.int64]]:
        """The last state and the halt code of each run.

        `on_fault(row, code, memory)` sees a run as it diverges or aborts, and says whether the
        envelopes should still take it in.
        """
        memory = _LaneMemory(self, starts, extremes)
        groups, progress = len(memory.halts), memory.progress
        # Each group's extremes are taken out before the next group overwrites them.
        ends = range(1, groups + 1) if extremes else [groups]
        for end in ends:
            progress[GROUPS], counted = end, memory.halts[end - 1, 0] == 0
            while progress[GROUP] < end:
                if cancelled.is_set():
                    raise CancelledError
                progress[BUDGET] = self.budget
                if self.advance(*memory.pointers, memory.intervals_per_tick):
                    for lane, row, code in memory.new_faults():
                        counted[lane] = on_fault(row, code, memory.of_run(row))
            if extremes:
                memory.flush_extremes(extremes, counted)
        count = len(starts.state)
        return _by_run(memory.states, count), _by_run(memory.halts, count)[:, 0].astype(np.int64)


class _LaneMemory:
    """The data of all runs as the machine code reads it: an attribute per `lane_ir.ARRAYS`."""

    def __init__(self, kernel: LaneKernel, starts: Starts, extremes: Extremes | None) -> None:
        program, lanes, count = kernel.program, kernel.lanes, len(starts.state)
        self.program, self.lanes, self.starts = program, lanes, starts
        self.table, ring_size = ring_table(program, starts.delays.max(axis=0))
        lines = np.tile(self.table, (count, 1, 1))
        lines[:, :, 2] = starts.delays
        self.states = _by_lane(starts.state, lanes)
        self.all_constants = _by_lane(starts.constants, lanes)
        self.all_keys = _by_lane(starts.keys, lanes)
        self.all_lines = _by_lane(lines.reshape(count, -1), lanes)
        self.halts = _by_lane(np.zeros((count, 1)), lanes)
        self.halts.ravel()[count:] = -1  # lanes without a run
        self.rings, self.before = (_aligned((n, lanes)) for n in (ring_size, len(program.states)))
        intervals, width = extremes.lower.shape if extremes else (0, 0)
        self.lower, self.upper = (_aligned((intervals, width, lanes)) for _ in range(2))
        self.lower[:], self.upper[:] = np.inf, -np.inf
        self.intervals_per_tick = extremes.grid.per_tick(program) if extremes else 0.0
        self.external = _aligned((program.tick.numel_in("external"), lanes))
        self.tables, self.progress = program.table_data, np.zeros(5, np.int64)
        self.progress[LAST_INTERVAL] = intervals - 1
        self.work = np.zeros((lanes, work_size(program.routines)))  # a routine clears it at tick 0
        self.pointers = [getattr(self, name).ctypes.data for name in lane_ir.ARRAYS]
        self._seen: set[int] = set()

    def new_faults(self) -> list[tuple[int, int, int]]:
        """The lane, the row and the halt code of each."""
        group = int(self.progress[GROUP])
        faults = [
            (lane, row, int(code))
            for lane, code in enumerate(self.halts[group, 0].tolist())
            if code > 0 and self.program.halts[int(code) - 1].is_fault
            if (row := group * self.lanes + lane) not in self._seen
        ]
        self._seen.update(row for _, row, _ in faults)
        return faults

    def of_run(self, row: int) -> Memory:
        """A run that has just halted, as the kernel of a single run would have left it."""
        (group, lane), start = divmod(row, self.lanes), self.starts[row]
        return Memory(
            state=self.states[group, :, lane],
            constants=start.constants,
            keys=start.keys,
            external=self.external[:, lane],
            rings=self.rings[:, lane],
            lines=self.all_lines[group, :, lane].reshape(-1, 3),
            sent=np.empty(0),
            before=self.before[:, lane].copy(),
            work=self.work[lane],
            tick=int(self.progress[TICK]),
        )

    def flush_extremes(self, extremes: Extremes, counted: NDArray[np.bool_]) -> None:
        if counted.any():
            lower, upper = (np.moveaxis(a, 2, 0)[counted] for a in (self.lower, self.upper))
            extremes.widen(lower.min(axis=0), upper.max(axis=0))
        self.lower[:], self.upper[:] = np.inf, -np.inf


def _aligned(shape: tuple[int, ...], kind: Any = float) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    padded = np.zeros(size + 8, kind)
    skip = -padded.ctypes.data % 64 // 8
    return padded[skip : skip + size].reshape(shape)


def _by_lane(rows: NDArray[Any], lanes: int) -> NDArray[Any]:
    """Indexed by group, element and lane. The last row fills the lanes that are left over."""
    groups = -(-len(rows) // lanes)
    if spare := groups * lanes - len(rows):
        rows = np.concatenate([rows, np.repeat(rows[-1:], spare, axis=0)])
    packed = _aligned((groups, rows.shape[1], lanes), rows.dtype)
    packed[:] = rows.reshape(groups, lanes, rows.shape[1]).transpose(0, 2, 1)
    return packed


def _by_run(packed: Array, count: int) -> Array:
    groups, width, lanes = packed.shape
    return packed.transpose(0, 2, 1).reshape(groups * lanes, width)[:count]
