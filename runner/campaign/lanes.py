"""Steps many runs of one program side by side, in the lanes of the processor's vectors."""

import ctypes
import hashlib
import math
import re
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiler.program import Program
from ..diagram.slots import Array
from ..engine.memory import Memory, ring_table
from ..engine.native.jit import machine_code, processor
from ..engine.noise import Keys
from . import lane_ir
from .envelopes import Extremes
from .lane_ir import BUDGET, GROUP, GROUPS, LAST_INTERVAL, TICK

_SIGNATURE = ctypes.CFUNCTYPE(
    ctypes.c_int64, *[ctypes.c_void_p] * len(lane_ir.ARRAYS), ctypes.c_double
)
_OPERATIONS_PER_CALL = 2e7  # then the machine code returns, to see whether it is still wanted
_SMALL_TICK = 1000  # operations
_GENERATOR = hashlib.sha256(Path(lane_ir.__file__).read_bytes()).hexdigest()
# For HYBRIDSIM_CPU, which gives a name without features.
_NAMES_BY_WIDTH = {
    8: "x86-64-v4|.*avx512|cascadelake|icelake.*|tigerlake|.*rapids|znver[4-9]",
    4: "x86-64-v3|sandybridge|ivybridge|haswell|broadwell|.*lake|znver[1-3]",
}


def vector_width() -> int:
    """How many numbers one register holds: 8 with AVX-512, 4 with AVX, and otherwise 2."""
    name, features = processor()
    for width, feature in ((8, "+avx512f"), (4, "+avx")):
        if (
            feature in features.split(",")
            if features
            else re.fullmatch(_NAMES_BY_WIDTH[width], name)
        ):
            return width
    return 2


def lane_count(program: Program) -> int:
    """A small tick spends its time waiting for its own results, so it takes two vectors at once.

    One with a delay does not, as it reads its rings lane by lane.
    """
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
    """`watched` are the elements of the log whose envelopes are wanted."""

    def __init__(self, program: Program, lanes: int, watched: Sequence[int] = ()) -> None:
        self.program, self.lanes = program, lanes
        variant = f"{lanes} lanes, watching {list(watched)}, by {_GENERATOR}"
        self._code = machine_code(program, variant, lambda: lane_ir.source(program, lanes, watched))
        self.advance = _SIGNATURE(self._code.address("advance"))
        self.budget = 1 + int(_OPERATIONS_PER_CALL / (program.tick.n_instructions() + 100))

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
        work = _Work(self, starts, extremes)
        groups, progress = len(work.halts), work.progress
        # Each group's extremes are taken out before the next group overwrites them.
        for end in range(1, groups + 1) if extremes else [groups]:
            progress[GROUPS], counted = end, work.halts[end - 1, 0] == 0
            while progress[GROUP] < end:
                if cancelled.is_set():
                    raise CancelledError
                progress[BUDGET] = self.budget
                if self.advance(*work.pointers, work.intervals_per_tick):
                    for lane, row, code in work.new_faults():
                        counted[lane] = on_fault(row, code, work.memory(row))
            if extremes:
                work.hand_over(extremes, counted)
        count = len(starts.state)
        return _by_run(work.states, count), _by_run(work.halts, count)[:, 0].astype(np.int64)


class _Work:
    """The arrays of `lane_ir.ARRAYS`."""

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
        self.pointers = [getattr(self, name).ctypes.data for name in lane_ir.ARRAYS]
        self._seen: set[int] = set()

    def new_faults(self) -> list[tuple[int, int, int]]:
        """The lane, the row and the halt code of each."""
        group = int(self.progress[GROUP])
        faults = [
            (lane, row, int(code))
            for lane, code in enumerate(self.halts[group, 0].tolist())
            if code > 0 and lane_ir.is_fault(self.program, int(code))
            if (row := group * self.lanes + lane) not in self._seen
        ]
        self._seen.update(row for _, row, _ in faults)
        return faults

    def memory(self, row: int) -> Memory:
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
            tick=int(self.progress[TICK]),
        )

    def hand_over(self, extremes: Extremes, counted: NDArray[np.bool_]) -> None:
        if counted.any():
            lower, upper = (np.moveaxis(a, 2, 0)[counted] for a in (self.lower, self.upper))
            extremes.widen(lower.min(axis=0), upper.max(axis=0))
        self.lower[:], self.upper[:] = np.inf, -np.inf


def _aligned(shape: tuple[int, ...], kind: Any = float) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    room = np.zeros(size + 8, kind)
    skip = -room.ctypes.data % 64 // 8
    return room[skip : skip + size].reshape(shape)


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
