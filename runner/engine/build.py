"""A compiled diagram that takes new values."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from hybridsim.blocks.symbolic import stack

from ..compiler.program import Program
from ..compiler.routines.interpreter import RoutineCode
from ..compiler.routines.procedure import Procedure
from ..diagram.load import Diagram, Overrides
from ..diagram.slots import Array
from .hosts import admit, host_blocks
from .machine import Engine, Machine, make_kernel, make_repeats
from .mapped import CASADI, MappedFunction
from .memory import Kernel
from .repeats import Repeats

if TYPE_CHECKING:
    from ..compiler.diagnosis import Diagnosis
    from .native.lanes import LaneKernel

Draws: TypeAlias = Mapping[str, NDArray[Any]]
"""Many sets of changes: for each name, a row for each run. Numbers are in SI."""

Indices: TypeAlias = NDArray[np.int64]


def take_rows(draws: Draws, rows: Any) -> Draws:
    """Some of the draws, or with a single row, the changes of one run."""
    return {name: values[rows] for name, values in draws.items()}


class Build:
    """A compiled diagram, which runs with any new values that fit it.

    Values fit if each has a slot or is the very one that was built in, and if together they leave
    every decision that shaped the equations as it is. `changes` are those with which the diagram
    was loaded for this build. Values that leave out one of these names do not fit.

    Threads may share a build. They hold `CASADI` to use `program`, `margins` or `diagnosis`.
    """

    def __init__(self, diagram: Diagram | Program, changes: Overrides | None = None) -> None:
        self.program = program = diagram if isinstance(diagram, Program) else Program(diagram)
        self.diagram, self.changes = program.diagram, dict(changes or {})
        self.values = self.diagram.slots.values
        self.has_hosts = bool(host_blocks(program))
        for site in program.routines:
            site.make_code = _machine_code
        self.start, self.finish = MappedFunction(program.start), MappedFunction(program.finish)
        self._slots: dict[str, Indices | None] = {}
        self._kernels: dict[Engine, Kernel] = {}
        self._repeats: dict[Engine, Repeats] = {}
        self._lane_kernels: dict[tuple[object, ...], LaneKernel] = {}

    def slots_of(self, name: str) -> Indices | None:
        """Where a name's numbers lie in `values`, or None if they are built into the code."""
        if name not in self._slots:
            with CASADI:
                found = self.diagram.find(name)
            # A later change, such as one of an element, may have replaced the value given.
            if found and name in self.changes:
                as_given = np.array_equal(np.ravel(self.changes[name]), found.value.ravel())
                found = found if as_given else None
            self._slots[name] = found.indices if found else None
        return self._slots[name]

    def fit(self, draws: Draws, count: int) -> tuple[NDArray[np.bool_], Array]:
        """Which of the draws fit, and the values of all slots for each of those."""
        fitting = np.full(count, self.changes.keys() <= draws.keys())
        placed = []
        for name, rows in draws.items():
            if (slots := self.slots_of(name)) is not None and _suits(rows, slots):
                placed.append((slots.ravel(), rows.reshape(count, -1)))
            elif name in self.changes and np.shape(self.changes[name]) == rows.shape[1:]:
                fitting &= (rows == self.changes[name]).reshape(count, -1).all(axis=1)
            else:
                fitting[:] = False
        values = np.repeat(self.values[None], fitting.sum(), axis=0)
        for slots, rows in placed:
            values[:, slots] = rows[fitting]
        with CASADI:
            structure, present = self._structure
        (decisions,) = structure(values)
        alike = ((decisions == present) | (np.isnan(decisions) & np.isnan(present))).all(axis=1)
        fitting[fitting] = alike
        return fitting, values[alike]

    def values_with(self, changes: Overrides) -> Array | None:
        """The values of all slots after some changes, if they fit and the fields allow them."""
        _, values = self.fit({name: np.asarray(v)[None] for name, v in changes.items()}, 1)
        with CASADI:
            return values[0] if len(values) and self._allowed(values)[0].all() else None

    def kernel(self, engine: Engine = "native") -> Kernel:
        with CASADI:
            if engine not in self._kernels:
                self._kernels[engine] = make_kernel(self.program, engine)
            return self._kernels[engine]

    def repeats(self, engine: Engine = "native") -> Repeats:
        with CASADI:
            if engine not in self._repeats:
                self._repeats[engine] = make_repeats(self.program, engine)
            return self._repeats[engine]

    @cached_property
    def lanes(self) -> int:
        """How many runs step at once. Python calls a host block, so that cannot go in a lane."""
        from .native.lanes import lane_count

        return 1 if self.has_hosts else lane_count(self.program)

    def lane_kernel(
        self, lanes: int, watched: list[int], sampled: Sequence[int] = (), every: int = 1
    ) -> "LaneKernel":
        from .native.lanes import LaneKernel

        with CASADI:
            if (key := (lanes, tuple(watched), tuple(sampled), every)) not in self._lane_kernels:
                self._lane_kernels[key] = LaneKernel(self.program, lanes, watched, sampled, every)
            return self._lane_kernels[key]

    @cached_property
    def margins(self) -> MappedFunction:
        return MappedFunction(self.program.margins)

    @cached_property
    def watched(self) -> MappedFunction:
        return MappedFunction(self.program.watched)

    @cached_property
    def diagnosis(self) -> "Diagnosis":
        from ..compiler.diagnosis import Diagnosis

        return Diagnosis(self.program)

    def machine(
        self,
        values: Array | None = None,
        *,
        engine: Engine = "native",
        allow_host: bool = False,
        paced: bool = False,
        run: int = 0,
    ) -> Machine:
        """One run, ready at t = 0. `values` are those of all slots, and must fit."""
        admit(self.program, allow_host, paced)
        return Machine(self.program, self.kernel(engine), values, run, repeats=self.repeats(engine))

    @cached_property
    def _structure(self) -> tuple[MappedFunction, Array]:
        """The decisions as a Function of the slots, and as this build made them."""
        structure = MappedFunction(self.program.structure)
        return structure, structure(self.values[None])[0]

    @cached_property
    def _allowed(self) -> MappedFunction:
        slots = self.diagram.slots
        holding = stack(placed.check.holds for placed in slots.checks if placed.check.fatal)
        return MappedFunction(ca.Function("allowed", [slots.symbols], [holding]))


def _machine_code(procedure: Procedure) -> RoutineCode:
    """For the calls of a routine outside a kernel, as in `start` and in an analysis."""
    from .native.jit import compile_routine

    return compile_routine(procedure)


def _suits(rows: NDArray[Any], slots: Indices) -> bool:
    """Whether each row holds numbers of the slots' shape."""
    alike = rows.shape[1:] == slots.shape or rows[:1].size == slots.size == 1
    return alike and rows.dtype.kind in "fiu"
