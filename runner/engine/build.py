"""A compiled diagram that takes new values, and the builds that different values need."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, Generic, TypeAlias, TypeVar

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from hybridsim.blocks.symbolic import stack

from ..compiler.program import Program
from ..diagram.errors import InputError
from ..diagram.load import Diagram, Overrides
from ..diagram.slots import Array
from .hosts import admit, host_blocks
from .machine import Engine, Machine, make_kernel
from .mapped import CASADI, MappedFunction
from .memory import Kernel

Draws: TypeAlias = Mapping[str, NDArray[Any]]
"""Many sets of changes: for each name, a row for each run. Numbers are in SI."""

Indices: TypeAlias = NDArray[np.int64]


def one_draw(draws: Draws, row: int) -> dict[str, Any]:
    return {name: values[row] for name, values in draws.items()}


def some_draws(draws: Draws, rows: Any) -> Draws:
    return {name: values[rows] for name, values in draws.items()}


def as_draws(changes: Overrides) -> Draws:
    """One set of changes, as a single row."""
    return {name: np.asarray(value)[None] for name, value in changes.items()}


class Build:
    """A compiled diagram, which runs with any new values that fit it.

    Values fit if each has a slot, and if together they leave every decision that shaped the
    equations as it is. `changes` are those with which `diagram` was loaded for this build.
    Whoever uses the build must give these names again, or they would keep those values unasked.
    """

    def __init__(self, diagram: Diagram | Program, changes: Overrides | None = None) -> None:
        self.program = program = diagram if isinstance(diagram, Program) else Program(diagram)
        self.diagram, self.changes = program.diagram, dict(changes or {})
        self.values = self.diagram.slots.values
        self.has_hosts = bool(host_blocks(program))
        self.start, self.finish = MappedFunction(program.start), MappedFunction(program.finish)
        self._slots: dict[str, Indices | None] = {}
        self._kernels: dict[Engine, Kernel] = {}

    def slots_of(self, name: str) -> Indices | None:
        """Where a name's numbers lie in `values`, or None if they are built into the code."""
        if name not in self._slots:
            with CASADI:
                found = self.diagram.find(name)
            # A later change, such as one of an element, may have replaced the value given.
            replaced = found and not _same(self.changes.get(name, found.value), found.value)
            self._slots[name] = found.indices if found and not replaced else None
        return self._slots[name]

    def fit(self, draws: Draws, count: int) -> tuple[NDArray[np.bool_], Array]:
        """Which of the draws fit, and the values of all slots for each of those."""
        fitting = np.full(count, self.changes.keys() <= draws.keys())
        for name, rows in draws.items():
            if not self._has_slots_for(name, rows):
                fitting &= self._is_built_in(name, rows)
        values = np.tile(self.values, (np.count_nonzero(fitting), 1))
        if not len(values):
            return fitting, values
        for name, rows in draws.items():
            if self._has_slots_for(name, rows):
                values[:, np.ravel(self.slots_of(name))] = rows[fitting].reshape(len(values), -1)
        with CASADI:
            structure, present = self._structure
        (decisions,) = structure(values)
        alike = ((decisions == present) | (np.isnan(decisions) & np.isnan(present))).all(axis=1)
        fitting[fitting] = alike
        return fitting, values[alike]

    def values_with(self, changes: Overrides) -> Array | None:
        """The values of all slots after some changes, if they fit and the fields allow them."""
        _, values = self.fit(as_draws(changes), 1)
        with CASADI:
            return values[0] if len(values) and self._allowed(values)[0].all() else None

    def kernel(self, engine: Engine = "native") -> Kernel:
        with CASADI:
            if engine not in self._kernels:
                self._kernels[engine] = make_kernel(self.program, engine)
            return self._kernels[engine]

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
        return Machine(self.program, self.kernel(engine), values, run)

    def _has_slots_for(self, name: str, rows: NDArray[Any]) -> bool:
        slots = self.slots_of(name)
        if slots is None or rows.dtype.kind not in "fiu":
            return False
        return rows.shape[1:] == slots.shape or rows[:1].size == slots.size == 1

    def _is_built_in(self, name: str, rows: NDArray[Any]) -> NDArray[np.bool_] | bool:
        """For each row, whether it is the very value for which this build was made."""
        if name not in self.changes or np.shape(self.changes[name]) != rows.shape[1:]:
            return False
        return (rows == self.changes[name]).reshape(len(rows), -1).all(axis=1)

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


def _same(first: Any, second: Any) -> bool:
    return np.array_equal(np.ravel(first), np.ravel(second))


AnyBuild = TypeVar("AnyBuild", bound=Build)


class Builds(Generic[AnyBuild]):
    """The builds that one diagram needs for different values. Most values need only the first.

    `load` gives the diagram with some changes, and `make` its build. Beyond `most` builds, the
    oldest but the first is dropped. For which values a build was made has no effect on a result.
    """

    def __init__(
        self,
        load: Callable[[Overrides], Diagram],
        make: Callable[[Diagram, Overrides], AnyBuild],
        first: AnyBuild | None = None,
        most: int = 32,
    ) -> None:
        self._load, self._make, self._most = load, make, most
        self.made = [first] if first else []

    def find(self, changes: Overrides) -> tuple[AnyBuild, Array]:
        """The build for one set of changes, with the values of its slots. Invalid ones raise."""
        for build in self.made:
            if (values := build.values_with(changes)) is not None:
                return build, values
        build = self._added(changes)
        return build, build.values

    def group(
        self, draws: Draws, count: int
    ) -> Iterator[tuple[AnyBuild | InputError, Indices, Array]]:
        """Each build with its rows of `draws`, and the values of its slots for each row.

        A draw that cannot be built comes alone, with its error. One that fits a build may still
        be out of a field's range, which the checks of `Build.start` tell.
        """
        rest, tried = np.arange(count), list[AnyBuild]()
        while len(rest):
            try:
                with CASADI:
                    known = next((b for b in reversed(self.made) if b not in tried), None)
                    build = known or self._added(one_draw(draws, rest[0]))
            except InputError as error:
                yield error, rest[:1], np.empty((1, 0))
                rest = rest[1:]
                continue
            tried = [build, *(b for b in tried if b in self.made)]
            fitting, values = build.fit(some_draws(draws, rest), len(rest))
            if not known and not fitting[0]:  # it was made for this draw, whatever that holds
                fitting[0], values = True, np.vstack([build.values, values])
            if len(values):
                yield build, rest[fitting], values
            rest = rest[~fitting]

    def _added(self, changes: Overrides) -> AnyBuild:
        build = self._make(self._load(changes), changes)
        self.made = [*self.made[:1], *self.made[1:][2 - self._most :], build]
        return build
