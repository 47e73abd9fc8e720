"""The flat, mutable data of one run, which a back end advances."""

import ctypes
import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hybridsim.blocks.tracing import table_samples

from ..compiler.program import Program
from ..diagram import limits
from ..diagram.errors import InputError
from ..diagram.slots import Array
from . import noise


@dataclass
class Memory:
    """Holds all that a tick reads and writes, in arrays that machine code can address.

    `tick` is the number of the next tick. `before` is the state that a halting tick read.
    Each delay line has a row in `lines`: where its ring starts in `rings`, the ring's length less
    one (the length is a power of two), and the delay in ticks. A ring has an entry per tick, in
    which the line's values go stage by stage. `work` belongs to the routines.
    """

    state: Array
    constants: Array
    keys: noise.Keys
    external: Array
    rings: Array
    lines: NDArray[np.int64]
    sent: Array
    before: Array
    work: Array
    tick: int = 0

    @cached_property
    def addresses(self) -> tuple[int, ...]:
        """Where the arrays lie. They are never replaced, and a look-up costs more than a tick."""
        return tuple(getattr(self, f.name).ctypes.data for f in fields(self) if f.name != "tick")

    def ring(self, program: Program, line: int) -> Array:
        """A view of one ring, indexed by tick, stage and element."""
        start, mask, _ = self.lines[line].tolist()
        shape = (mask + 1, program.solver.stages, program.lines[line].span.size)
        return self.rings[start : start + math.prod(shape)].reshape(shape)

    def tick_inputs(self, program: Program, state: Array, tick: int) -> dict[str, Array]:
        """The inputs of one tick, in the order in which the Function `tick` takes them."""
        parts = int(self.constants[-1]) if program.is_repeat else 1
        count, tick = tick, tick // parts
        taps = np.empty((program.solver.stages, 2, sum(line.span.size for line in program.lines)))
        for number, line in enumerate(program.lines):
            ring, (_, mask, ticks) = self.ring(program, number), self.lines[number]
            for end in (0, 1):
                taps[:, end, line.span.slice] = ring[(count - ticks - 1 + (1 - end) * parts) & mask]
        streams = program.streams
        draws = noise.uniforms(self.keys, tick // noise.clocks(streams)) if streams else np.empty(0)
        return {
            "state": state,
            "constants": self.constants,
            "tick": np.array([count], float),
            "taps": taps.ravel(),
            "uniforms": draws,
            "external": self.external,
            "samples": np.concatenate([[], *(table_samples(t, tick) for t in program.tables)]),
        }


def ring_table(program: Program, delays: Array) -> tuple[NDArray[np.int64], int]:
    """Lay out the rings for these delays. Returns `Memory.lines` and the size of `rings`."""
    table, size = np.zeros((len(program.lines), 3), np.int64), 0
    for row, line, ticks in zip(table, program.lines, delays, strict=True):
        length = 1 << (int(min(ticks, limits.DELAY_VALUES)) + 1).bit_length()
        start, size = size, size + length * program.solver.stages * line.span.size
        if size > limits.DELAY_VALUES:
            limit = f"the limit of {limits.DELAY_VALUES:g} stored values"
            cause = f"a delay of {ticks:g} steps takes the diagram over {limit}"
            raise InputError(
                cause, line.owner.node.label_place, "shorten the delay, or lengthen the step"
            )
        row[:] = start, length - 1, ticks
    return table, size


class Rows:
    """A buffer of logged samples. Each signal's samples lie together, as they will in the file."""

    def __init__(self, program: Program, capacity: int) -> None:
        self.capacity, self.count = capacity, 0
        self.buffer = np.empty(capacity * program.row_size)
        self.address, self.progress = self.buffer.ctypes.data, (ctypes.c_int64 * 2)()
        self.time = self.buffer[:capacity]
        self.signals = {
            name: self.buffer[capacity * (1 + span.offset) :][: capacity * span.size].reshape(
                capacity, *span.dimensions
            )
            for name, span in program.log.items()
        }


class Kernel(Protocol):
    """Runs the loop around `tick`: as machine code, or in the interpreter."""

    operations_per_second: float  # a rough figure, to size the first chunk of a run

    def advance(self, memory: Memory, rows: Rows, ticks: int, every: int) -> int:
        """Run up to `ticks` ticks, and return the halt code of the last.

        Every tick writes the row at `rows.count`, which then grows if the tick's number is a
        multiple of `every`. So there must be room for one row more than are kept.
        """
