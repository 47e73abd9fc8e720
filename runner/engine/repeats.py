"""Runs again with each step cut into parts: one run alone, or many in the lanes."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from ..compiler.program import Program
from ..compiler.repeat import Repeat
from ..compiler.routines.calls import work_size
from ..compiler.time_scales import substeps_needed
from ..diagram import limits
from ..diagram.errors import InputError
from ..diagram.slots import Array
from . import noise
from .mapped import CASADI, MappedFunction
from .memory import Kernel, Memory, Rows, ring_table

if TYPE_CHECKING:
    from .native.lanes import LaneKernel

_OPERATIONS_PER_CALL = 5e7  # then a kernel returns, to see whether it is still wanted
_INTERPRETED = 100  # the cost of an operation there, beside one in machine code
_ROUTINE = 30_000  # a guess at the operations of one call
_NEVER = 2**62


@dataclass(frozen=True)
class Repeated:
    """What some repeats gave, with a row for each.

    `steps` are those of the whole duration, and `ticks` those that were run. `reductions` are the
    values of `max(...)` and the like, and each has a yardstick. The last five fields have a column
    for each of `MeasuredNames.signals`.
    """

    halts: NDArray[np.int64]
    states: Array
    steps: Array
    ticks: Array
    metrics: Array
    requirements: Array
    reductions: Array
    yardsticks: Array
    mean: Array
    deviation: Array
    last: Array
    range: Array
    size: Array

    def __getitem__(self, rows: Any) -> "Repeated":
        return Repeated(*(getattr(self, field.name)[rows] for field in fields(self)))


class _RepeatingProgram:
    """A program as a kernel sees it, with the tick and the state of its repeat."""

    is_repeat, row_size = True, 1

    def __init__(self, program: Program, repeat: Repeat) -> None:
        self._program, self.tick, self.states = program, repeat.tick, repeat.states
        self.log: dict[str, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._program, name)


class Repeats:
    """Repeats the runs of one program. Nothing is built until the first is asked for."""

    def __init__(
        self, program: Program, make_kernel: Callable[[Program], Kernel], interpreted: bool
    ) -> None:
        self.program, self._make_kernel, self._interpreted = program, make_kernel, interpreted

    @cached_property
    def repeat(self) -> Repeat:
        with CASADI:
            return self.program.repeat

    @cached_property
    def operations(self) -> int:
        """Roughly the work of one part of a step."""
        with CASADI:
            tick = self.repeat.tick
            stage = sum(f.n_instructions() for f in tick.find_functions() if f.name() == "stage")
            work = tick.n_instructions() + self.program.solver.stages * stage
        work += _ROUTINE * self.program.solver.stages * len(self.program.routines)
        return work * _INTERPRETED if self._interpreted else work

    def parts_needed(self, parameters: Array) -> Array:
        """Into how many parts a step must be cut to follow the diagram's functions of time."""
        if self._time_scales is None:
            return np.zeros(len(parameters))
        return substeps_needed(*self._time_scales(parameters))

    def run(
        self,
        parameters: Array,
        runs: NDArray[Any],
        last_ticks: Array,
        parts: int,
        cancelled: threading.Event,
    ) -> Repeated:
        """Each run has its values of the slots, its number, and the tick by which it ends.

        One whose delays would need too much memory is not run, and has the halt code 0.
        """
        count = len(runs)
        keys = noise.stream_keys(self.program.streams, self.program.diagram.seed, runs)
        inputs = parameters, noise.uniforms(keys, 0), np.empty((count, 0))
        state, constants, delays, _, steps = self._start(*inputs)
        state = self.repeat.first_state(state)
        constants = np.column_stack([constants, parameters, last_ticks, np.full(count, parts)])
        delays = (delays + 1) * parts - 1  # a kernel reads the far end one tick before this
        if count > 1 and self._fit_in_lanes(delays):
            from .native.lane_memory import Starts

            starts = Starts(state, constants, keys, delays)
            state, halts = self._lane_kernel.run(starts, lambda *_: True, None, cancelled)
        else:
            each = zip(state, constants, keys, delays, strict=True)
            halts = np.array([self._alone(*start, cancelled) for start in each], np.int64)
        ticks, *measures = self._measure(state, parameters)
        return Repeated(halts, state, steps[:, 0], ticks[:, 0], *measures)

    def _fit_in_lanes(self, delays: Array) -> bool:
        try:
            _, size = ring_table(self.program, delays.max(axis=0))
        except InputError:
            return False
        return self._lane_kernel.lanes * size <= limits.DELAY_VALUES

    def _alone(
        self,
        state: Array,
        constants: Array,
        keys: noise.Keys,
        delays: Array,
        cancelled: threading.Event,
    ) -> int:
        """Advance `state` in place to the end of the run, and return its halt code."""
        try:
            lines, size = ring_table(self.program, delays)
        except InputError:
            return 0
        none, rows = np.empty(0), Rows(self._repeating, 3)
        rings, work = np.zeros(size), np.zeros(work_size(self.program.routines))
        memory = Memory(state, constants, keys, none, rings, lines, none, state.copy(), work)
        ticks = 1 + int(_OPERATIONS_PER_CALL / self.operations)
        while not (halt := self._kernel.advance(memory, rows, ticks, _NEVER)):
            if cancelled.is_set():
                raise CancelledError
        return halt

    @cached_property
    def _repeating(self) -> Program:
        return cast(Program, _RepeatingProgram(self.program, self.repeat))

    @cached_property
    def _kernel(self) -> Kernel:
        with CASADI:
            return self._make_kernel(self._repeating)

    @cached_property
    def _lane_kernel(self) -> "LaneKernel":
        from .native.lanes import LaneKernel, lane_count

        with CASADI:
            return LaneKernel(self._repeating, lane_count(self._repeating))

    @cached_property
    def _time_scales(self) -> MappedFunction | None:
        with CASADI:
            scales = self.program.time_scales
        return None if scales is None else MappedFunction(scales)

    @cached_property
    def _start(self) -> MappedFunction:
        return MappedFunction(self.program.start)

    @cached_property
    def _measure(self) -> MappedFunction:
        return MappedFunction(self.repeat.measure)
