"""Steps many runs of one program side by side, in the lanes of the processor's vectors.

The runs advance together, a slice of time after another. Between two slices, a lane whose run has
finished takes a run from the last group, so that fewer groups are left. Every run is then at the
same tick, which lets the lanes of a group share their clocks, their tables and their skipped work.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError

import numpy as np
from numpy.typing import NDArray

from ...compiler.program import Program
from ...diagram.slots import Array
from ..envelopes import Extremes
from ..memory import Memory
from . import lane_ir
from .jit import compile_loop
from .lane_ir import BUDGET, FIRST, GROUP, GROUPS, STOP, TICK
from .lane_memory import LaneMemory, Starts, bytes_per_run
from .target import vector_width

_OPERATIONS_PER_CALL = 2e7  # then the machine code returns, to see whether it is still wanted
_SMALL_TICK = 1000  # operations
_ROUTINE = 10_000  # a guess at the operations of one in a tick
_BYTES_TOGETHER = 16 << 20  # at most, of the runs that advance together
_BYTES_IN_CACHE = 4 << 20  # more is slower, and is taken only to reach _GROUPS_TO_REFILL
_GROUPS_TO_REFILL = 8
_SHORTEST_SLICE = 64  # ticks, beside which it costs little to load and store a group's state
_SLICES_PER_BUDGET = 20  # at most, so that Python's work between them stays small
_TO_THE_END = 1 << 62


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


class LaneKernel:
    """Advances many runs as machine code, in groups of `lanes`.

    `watched` are the elements of the log whose envelopes are wanted. The `sampled` ones are
    stored every `sample_every` ticks, for a `ReducerKernel`, which then drives this kernel.
    """

    def __init__(
        self,
        program: Program,
        lanes: int,
        watched: Sequence[int] = (),
        sampled: Sequence[int] = (),
        sample_every: int = 1,
    ) -> None:
        self.program, self.lanes, self.sample_every = program, lanes, sample_every
        options = list(watched), list(sampled), sample_every
        self.advance = compile_loop(program, lanes, lane_ir.ARGUMENTS, lane_ir.emit_lanes, *options)
        operations = program.tick.n_instructions() + 100 + _ROUTINE * lanes * len(program.routines)
        self.budget = 1 + int(_OPERATIONS_PER_CALL / operations)

    def run(
        self,
        starts: Starts,
        on_fault: Callable[[int, int, Memory], bool],
        extremes: Extremes | None,
        cancelled: threading.Event,
        traces: list[Array] | None = None,
    ) -> tuple[Array, NDArray[np.int64]]:
        """The last state and the halt code of each run.

        `on_fault(row, code, memory)` sees a run as it diverges or aborts, and says whether the
        envelopes should still take it in. A list of `traces` gains each run's watched signals.
        """
        together = self.runs_together(starts, extremes)
        states, codes = np.empty(starts.state.shape), np.empty(len(starts.state), np.int64)
        for first in range(0, len(codes), together):
            rows = slice(first, first + together)
            memory = LaneMemory(self.program, self.lanes, starts[rows], extremes)
            for place, row, code in self._faults(memory, cancelled):
                if not on_fault(first + row, code, memory.of_run(place)):
                    memory.forget_extremes(place)
            states[rows], codes[rows] = memory.collect(extremes, traces)
        return states, codes

    def runs_together(self, starts: Starts, extremes: Extremes | None) -> int:
        """How many runs one `LaneMemory` should hold."""
        group_bytes = max(1, self.lanes * bytes_per_run(self.program, starts, extremes))
        wanted = max(_BYTES_IN_CACHE // group_bytes, _GROUPS_TO_REFILL)
        return self.lanes * max(1, min(wanted, _BYTES_TOGETHER // group_bytes))

    def step_slice(
        self, memory: LaneMemory, first: int, stop: int, cancelled: threading.Event
    ) -> Iterator[tuple[int, int, int]]:
        """Step every run from tick `first` up to `stop`, and pause at each of its new faults."""
        progress = memory.progress
        progress[GROUP], progress[FIRST], progress[TICK], progress[STOP] = 0, first, first, stop
        while progress[GROUP] < progress[GROUPS]:
            if cancelled.is_set():
                raise CancelledError
            progress[BUDGET] = self.budget
            if self.advance(*memory.pointers, memory.intervals_per_tick):
                yield from memory.new_faults()

    def _faults(
        self, memory: LaneMemory, cancelled: threading.Event
    ) -> Iterator[tuple[int, int, int]]:
        """Step every run to its end, and pause at each of `LaneMemory.new_faults`."""
        tick = 0
        while groups := memory.refill():
            first, tick = tick, tick + self._slice(tick, groups)
            yield from self.step_slice(memory, first, tick, cancelled)

    def _slice(self, tick: int, groups: int) -> int:
        """The ticks until the next refilling. They grow with the time that has been run."""
        if groups == 1:
            return _TO_THE_END
        return max(_SHORTEST_SLICE, tick // 8, self.budget // (_SLICES_PER_BUDGET * groups))
