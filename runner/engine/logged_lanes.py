"""Steps a few runs of one program in the lanes, and keeps the whole log of each, for a sweep."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..compiler.program import Program
from ..diagram.slots import Array
from .machine import Machine
from .memory import Memory, Rows, ring_table
from .native.jit import compile_loop
from .native.lane_memory import aligned, by_lane
from .native.rerolled_ir import RerollingEmitter
from .native.target import vector_width
from .native.tick_loop import TickLoop

_ARRAYS = ("state", "constants", "keys", "external", "lines", "rings", "before", "halts", "rows")
_ARGUMENTS = dict.fromkeys([*_ARRAYS, "tables"], "ptr noalias")
_ARGUMENTS |= dict.fromkeys(["first", "stop", "every"], "i64")
_OPERATIONS_PER_CALL = 2e7
_MOST_BYTES = 256 * 10**6
_FEWEST_STEPS_SAVED = 60_000  # fewer take less time than compiling for the lanes does


def lanes_suit(machines: Sequence[Machine]) -> bool:
    """Whether these runs of one program fit into memory together, and gain from the lanes."""
    program, steps = machines[0].program, [machine.steps for machine in machines]
    values = _row_count(machines) * program.row_size + max(m.memory.rings.size for m in machines)
    is_small = 8 * values * vector_width() <= _MOST_BYTES
    return is_small and not program.routines and sum(steps) - max(steps) >= _FEWEST_STEPS_SAVED


@dataclass(frozen=True)
class SteppedRun:
    """A run that a lane has finished. As its machine's kernel, it hands out what it logged.

    The memory is right only after the last tick, so the machine must be advanced to its end.
    """

    program: Program
    logged: Array  # as `Kernel.advance` leaves its rows, without the times
    last: Memory
    halt: int
    operations_per_second = 1e12

    def advance(self, memory: Memory, rows: Rows, ticks: int, every: int) -> int:
        first, stop = memory.tick, min(memory.tick + ticks, self.last.tick)
        kept = np.arange(first + -first % every, stop, every)
        written = np.append(kept, stop - 1)  # the latest tick has a row, even if it is not kept
        into, taken = slice(rows.count, rows.count + len(written)), -(-written // every)
        rows.time[into] = written * self.program.diagram.step
        for name, span in self.program.log.items():
            rows.signals[name][into] = self.logged[taken, span.slice].reshape(-1, *span.dimensions)
        rows.count, memory.tick = rows.count + len(kept), stop
        if stop < self.last.tick:
            return 0
        vars(memory).pop("addresses", None)
        vars(memory).update(vars(self.last))
        return self.halt


class LoggedLanes:
    """Runs up to `vector_width()` machines of one program, with the bits of single runs."""

    def __init__(self, program: Program) -> None:
        self._program, self._lanes = program, vector_width()
        self._advance = compile_loop(program, self._lanes, _ARGUMENTS, _emit_logged_lanes)
        self._ticks = 1 + int(_OPERATIONS_PER_CALL / (program.tick.n_instructions() + 100))

    def run(self, machines: Sequence[Machine], note: Callable[[int], None]) -> list[SteppedRun]:
        """The machines stay at t = 0. `note` is given the tick now and then, and may raise."""
        program, every = self._program, self._program.diagram.log_every
        arrays = self._arrays(machines)
        pointers = [arrays[name].ctypes.data for name in _ARRAYS]
        halts, tick, ended = arrays["halts"], 0, dict[int, SteppedRun]()
        while len(ended) < len(machines):
            note(tick)
            tick = self._advance(
                *pointers, program.table_data.ctypes.data, tick, tick + self._ticks, every
            )
            for lane in set(np.flatnonzero(halts > 0).tolist()) - ended.keys():
                own = {name: arrays[name][:, lane].copy() for name in ("state", "before", "rings")}
                lines = arrays["lines"][:, lane].reshape(-1, 3).copy()
                last = replace(machines[lane].memory, **own, lines=lines, tick=tick)
                logged = arrays["rows"][: -(-(tick - 1) // every) + 1, :, lane].copy()
                ended[lane] = SteppedRun(program, logged, last, int(halts[lane]))
                arrays["state"][:, lane] = math.nan  # which sets off no conditional work
        return [ended[lane] for lane in range(len(machines))]

    def _arrays(self, machines: Sequence[Machine]) -> dict[str, np.ndarray]:
        program, lanes = self._program, self._lanes
        memories = [machine.memory for machine in machines]
        delays = np.array([memory.lines[:, 2] for memory in memories])
        table, ring_size = ring_table(program, delays.max(axis=0))
        lines = np.tile(table, (len(memories), 1, 1))
        lines[:, :, 2] = delays
        arrays = {
            name: by_lane(np.array([getattr(memory, name) for memory in memories]), lanes)[0]
            for name in ("state", "constants", "keys", "external", "before")
        }
        arrays["lines"] = by_lane(lines.reshape(len(memories), -1), lanes)[0]
        arrays["rings"], arrays["halts"] = aligned((ring_size, lanes)), aligned((lanes,))
        arrays["rows"] = aligned((_row_count(machines), program.row_size - 1, lanes))
        arrays["halts"][len(memories) :] = -1  # lanes without a run
        return arrays


def _row_count(machines: Sequence[Machine]) -> int:
    longest = max(machine.steps for machine in machines)
    return longest // machines[0].program.diagram.log_every + 2


def _emit_logged_lanes(ir: RerollingEmitter, program: Program) -> None:
    """Step until a lane halts, or up to the tick %stop. Return the number of the next tick."""
    active = ir.binary("==", ir.load("%halts"), ir.zero)
    spare = ir.emit("sub i64 %every, 1")

    loop = TickLoop(ir, program, "%first", lambda i: ir.load("%state", i))
    number = ir.emit(f"udiv i64 {ir.emit(f'add i64 %tick, {spare}')}, %every")
    row = ir.address("%rows", ir.emit(f"mul i64 {number}, {program.row_size - 1}"))
    for i, value in enumerate(loop.outputs["row"]):
        ir.store(value, row, i)
    ended = ir.binary("&", active, ir.binary("!=", loop.halt, ir.zero))
    loop.close(ended, "%stop")

    for index, value in loop.next_state():
        ir.store(value, "%state", index)
    ir.store(ir.select(ended, loop.halt, ir.load("%halts")), "%halts")
    ir.do(f"ret i64 {loop.next_tick}")
