"""Steps the same draws through several programs at once, and reduces their signals on the way.

Each program steps a slice of time in its own lanes and leaves samples. One more kernel then folds
those into the reducers' states. So nothing runs twice, and memory does not grow with time.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from ...diagram.slots import Array
from ..envelopes import Extremes
from ..memory import Memory
from .jit import compile_function
from .lane_memory import LaneMemory, Starts, aligned, by_lane
from .lanes import LaneKernel
from .rerolled_ir import RerollingEmitter

_MOST_GROUPS = 16
_SAMPLE_BYTES = 1 << 19  # of one slice, which should stay in the processor's cache
_FEWEST_SAMPLES = 32  # in a slice


@dataclass(frozen=True)
class SampledRuns:
    """The runs of one program, with what `LaneKernel.run` takes. Its kernel must take samples."""

    kernel: LaneKernel
    starts: Starts
    on_fault: Callable[[int, int, Memory], bool]
    extremes: Extremes | None
    traces: list[Array] | None


class ReducerKernel:
    """Machine code for `tick(state, constants, tick, step, *samples) -> state`.

    There is a vector of samples for each program. It starts with 1 while the run lasts, or else 0.
    """

    def __init__(self, tick: ca.Function, initial: Array, lanes: int) -> None:
        self._initial, self._lanes = initial, lanes
        self._widths = [tick.numel_in(i) for i in range(4, tick.n_in())]
        pointers = ["state", "constants", *(f"samples{i}" for i in range(len(self._widths)))]
        arguments = dict.fromkeys(pointers, "ptr noalias")
        arguments |= dict.fromkeys(["groups", "first", "count"], "i64") | {"step": "double"}
        self._reduce = compile_function(tick, lanes, arguments, _emit_reducers)

    def run(
        self,
        members: Sequence[SampledRuns | None],
        constants: Array,
        step: float,
        cancelled: threading.Event,
    ) -> tuple[Array, dict[int, tuple[Array, NDArray[np.int64]]]]:
        """The reducers' last states, and what `LaneKernel.run` gives for each member by number.

        A member is None if its program does not run these draws.
        """
        present = {i: member for i, member in enumerate(members) if member}
        ends = {
            i: (np.empty(member.starts.state.shape), np.empty(len(constants), np.int64))
            for i, member in present.items()
        }
        reduced = np.empty((len(constants), len(self._initial)))
        fitting = (m.kernel.runs_together(m.starts, m.extremes) for m in present.values())
        together = min(_MOST_GROUPS * self._lanes, *fitting)
        for first in range(0, len(constants), together):
            rows = slice(first, first + together)
            reduced[rows], memories = self._step(present, rows, constants[rows], step, cancelled)
            for i, memory in memories.items():
                own = present[i]
                ends[i][0][rows], ends[i][1][rows] = memory.collect(own.extremes, own.traces)
        return reduced, ends

    def _step(
        self,
        members: dict[int, SampledRuns],
        rows: slice,
        constants: Array,
        step: float,
        cancelled: threading.Event,
    ) -> tuple[Array, dict[int, LaneMemory]]:
        lanes, runs = self._lanes, len(constants)
        state = by_lane(np.tile(self._initial, (runs, 1)), lanes)
        groups, constants = len(state), by_lane(constants, lanes)
        count = max(_FEWEST_SAMPLES, _SAMPLE_BYTES // (8 * groups * lanes * sum(self._widths)))
        samples = [aligned((groups, count + 1, width, lanes)) for width in self._widths]
        memories = {
            i: LaneMemory(own.kernel.program, lanes, own.starts[rows], own.extremes, samples[i])
            for i, own in members.items()
        }
        pointers, first = [array.ctypes.data for array in (state, constants, *samples)], 0
        while not all(memory.halts.all() for memory in memories.values()):
            for i, memory in memories.items():
                own, samples[i][:, :, 0] = members[i], 0
                begin, stop = (own.kernel.sample_every * at for at in (first, first + count))
                for place, row, code in own.kernel.step_slice(memory, begin, stop, cancelled):
                    if not own.on_fault(rows.start + row, code, memory.of_run(place)):
                        memory.forget_extremes(place)
            self._reduce(*pointers, groups, first, count, step)
            first += count
        return state.transpose(0, 2, 1).reshape(groups * lanes, -1)[:runs], memories


def _emit_reducers(ir: RerollingEmitter, tick: ca.Function) -> None:
    """For each group, take in %count samples, of which the first has the number %first."""

    def entry(array: str, number: str, argument: int) -> str:
        return ir.address(array, ir.emit(f"mul i64 {number}, {tick.numel_in(argument)}"))

    step, entries = ir.broadcast("double", "%step"), ir.emit("add i64 %count, 1")
    with ir.loop("0", "%groups", 1) as group:
        state, constants = entry("%state", group, 0), entry("%constants", group, 1)
        start = ir.emit(f"mul i64 {group}, {entries}")
        with ir.loop("0", "%count", 1) as sample:
            at, number = (ir.emit(f"add i64 {base}, {sample}") for base in (start, "%first"))
            now = ir.broadcast("double", ir.emit(f"sitofp i64 {number} to double"))
            samples = [entry(f"%samples{i - 4}", at, i) for i in range(4, tick.n_in())]
            before = [ir.load(state, i) for i in range(tick.numel_in(0))]
            (following,) = ir.inline(tick, [before, constants, [now], [step], *samples])
            for i, value in enumerate(following):
                ir.store(value, state, i)
    ir.do("ret i64 0")
