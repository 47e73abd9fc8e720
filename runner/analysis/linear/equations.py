"""A program's equations at one instant, with their exact derivatives."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hybridsim.blocks.symbolic import Expr
from hybridsim.blocks.tracing import table_samples

from ...compiler.array_function import ArrayFunction
from ...compiler.elements import Element
from ...compiler.program import Program
from ...compiler.routines.calls import FrozenMemory, work_size, working_on
from ...compiler.solvers import find_solver
from ...diagram.roles import role_of
from ...diagram.scope import BlockUse
from ...diagram.slots import Array, Slot
from ...engine.mapped import MappedFunction
from ...engine.stored.program import derived
from .instant import InstantSymbols, given_states, states_of_kind
from .slopes import Slopes

_NO_NOISE = 0.25  # uniform numbers that make a normal draw of zero
_SOME_NOISE = 0.1
Kept = TypeVar("Kept")


@dataclass(frozen=True)
class Setting:
    """One set of values of the slots, and the delays and the duration that follow from it."""

    parameters: Array
    constants: Array
    delays: Array
    delay_ticks: NDArray[np.int64]
    duration: float


@dataclass(frozen=True)
class Point:
    """A state at a tick. `values` are the program's states, then the outputs of its delays.

    Where `reach[equation, variable]` is not zero, that slope is the mean over such a distance to
    either side, in place of the derivative. Without a `memory`, routines are as at a run's start.
    """

    setting: Setting
    values: Array
    tick: int
    external: Array
    reach: Array | None = None
    memory: FrozenMemory | None = None


@dataclass(frozen=True)
class Points(Sequence[Point]):
    """Many points of one setting, with a row for each, so that one call evaluates them all."""

    setting: Setting
    values: Array
    ticks: NDArray[np.int64]
    external: Array
    memories: NDArray[np.object_]

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, rows: Any) -> Any:
        values, external, memory = self.values[rows], self.external[rows], self.memories[rows]
        if isinstance(rows, int | np.integer):
            return Point(self.setting, values, int(self.ticks[rows]), external, memory=memory)
        return Points(self.setting, values, self.ticks[rows], external, memory)


def _slices(*sizes: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


class StateEquations:
    """Evaluates and differentiates a program at any point, as all of the analysis does.

    `jacobian` has the columns x, z, h, near, far, before, u and the rows x, z, h, near, y.

    x is continuous, z discrete and h held; `before` is h before this tick's updates; near and far
    are the two ends of the delay lines; u is external. The rows are the rates of x, the next z
    and h, what the lines store, and the logged signals named in `outputs`. The first `size` rows
    and columns belong to `Point.values[variables]`.
    """

    def __init__(
        self, program: Program, outputs: Sequence[str] = (), driven: Slot | None = None
    ) -> None:
        """The last elements of u are added to the parameter `driven`, if one is given."""
        self.program, self.step = program, program.diagram.step
        self.solver = find_solver(program.diagram.solver)  # a stored program would trace
        self._outputs, self._driven = outputs, driven
        kinds = [kind for _, kind in program.states]
        x, z, h = (states_of_kind(program, kind) for kind in ("continuous", "discrete", "held"))
        taps = sum(line.span.size for line in program.lines)
        self.variables = np.array([*x, *z, *h, *range(len(kinds), len(kinds) + taps)], int)
        self.size = len(self.variables)
        external = program.tick.numel_in("external") + (driven.value.size if driven else 0)
        self.x, self.z, self.h, self.near, self.far, self.before, self.u = _slices(
            len(x), len(z), len(h), taps, taps, len(h), external
        )
        self.sampled, self.y = slice(self.z.start, self.h.stop), slice(self.size, None)
        self._others = given_states(program)

        elements = [element for element, _ in program.states]
        for line in program.lines:
            name, shape = f"{line.name} (delayed)", line.span.shape
            elements += [Element(name, i, shape, line.owner) for i in range(line.span.size)]
        self.keys = list(zip(map(str, elements), [*kinds, *["delayed"] * taps], strict=True))
        self.names = [self.keys[i][0] for i in self.variables]
        self.owners = [elements[i].owner for i in self.variables]
        self.clocks = np.array([(owner and owner.clock) or 1 for owner in self.owners], int)
        self.line_of = np.repeat(
            np.arange(len(program.lines)), [n.span.size for n in program.lines]
        )
        self.common_ticks = math.lcm(*self.clocks[self.sampled].tolist())

        self._no_calls = np.zeros(self.kept("calls", lambda: self._symbols.call_count()))
        self._thawed: tuple[FrozenMemory | None, Array] | None = None  # the latest work array
        self._quiet = np.full(program.tick.numel_in("uniforms"), _NO_NOISE)
        self._function = self.kept("instant", lambda: self._symbols.function())
        self._value, self._values = ArrayFunction(self._function), MappedFunction(self._function)
        self._derive = ArrayFunction(self.kept("setting", lambda: self._symbols.setting()))

    def kept(self, name: str, compute: Callable[[], Kept]) -> Kept:
        """What `compute` makes of the trace, for any values. The cache has it the next time."""
        if self._outputs or self._driven:
            return compute()
        return derived(self.program, f"analysis: {name}", compute)

    def setting(self, parameters: Array) -> Setting:
        constants, times, ticks, steps = self._derive(parameters)
        # Below one step, a line blends its input with that of one step ago.
        delays = np.maximum(times, self.step)
        return Setting(parameters, constants, delays, ticks.astype(int), steps[0] * self.step)

    def all_due(self, point: Point) -> Point:
        """The point at a tick close by, at which every clock is due and every delay is full."""
        full = int(point.setting.delay_ticks.max(initial=-2)) + 2
        tick = max(point.tick - point.tick % self.common_ticks, full + -full % self.common_ticks)
        return point if tick == point.tick else replace(point, tick=tick)

    def moved(self, point: Point, change: Array) -> Point:
        values = point.values.copy()
        values[self.variables] += change
        return replace(point, values=values)

    def around(self, point: Point, changes: Array) -> Points:
        """The point, moved by each row of `changes`."""
        values, external = (np.tile(v, (len(changes), 1)) for v in (point.values, point.external))
        values[:, self.variables] += changes
        ticks, memories = np.full(len(changes), point.tick), np.full(len(changes), point.memory)
        return Points(point.setting, values, ticks, external, memories)

    def values(self, points: Points) -> Array:
        return self._at_each(points, self._values, points.setting.constants)

    def value(self, point: Point) -> Array:
        with self._routines_at(point.memory):
            return self._value(*self._arguments(point), point.setting.constants)[0]

    def is_noisy(self, point: Point) -> bool:
        """Whether noise, which every other evaluation leaves out, acts at this point."""
        varied, given = self._arguments(point)
        given[len(self._others) + 2 :][: len(self._quiet)] = _SOME_NOISE
        with self._routines_at(point.memory):
            noisy = self._value(varied, given, point.setting.constants)[0]
        return not np.array_equal(noisy, self.value(point), equal_nan=True)

    def jacobian(self, point: Point, ticks: int = 0, fraction: float = 0.0) -> Array:
        """The derivatives at a point, or with its values some ticks and a fraction later."""
        slopes = np.zeros((self._function.numel_out(0), self.u.stop))
        with self._routines_at(point.memory):
            if columns := self._used_columns:
                arguments = self._arguments(point, ticks, fraction)
                found = self._slopes(*arguments, point.setting.constants)
                slopes[:, columns] = found[0].reshape(len(columns), -1).T
            if point.reach is not None:
                self._put_mean_slopes(slopes, point, point.reach, ticks, fraction)
        if not np.isfinite(slopes).all():  # as of a length at zero, in a mere monitor
            slopes[: self.size][~self.is_read] = 0
        return slopes

    def steady_slopes(self, jacobian: Array) -> Array:
        """The square part of a Jacobian, for values that stay as they are from tick to tick."""
        square = jacobian[: self.size, : self.size].copy()
        square[:, self.near] += jacobian[: self.size, self.far]
        square[:, self.h] += jacobian[: self.size, self.before]
        return square

    def probe(
        self, name: str, expressions: Callable[[], Iterable[Expr]]
    ) -> Callable[[Point], list[Array]]:
        """Evaluates expressions of the states and the parameters, each as a matrix.

        They are `kept` under the name.
        """
        function = self.kept(name, lambda: self._symbols.probe(expressions()))
        evaluate = ArrayFunction(function)
        shapes = [function.size_out(i) for i in range(function.n_out())]

        def at(point: Point) -> list[Array]:
            with self._routines_at(point.memory):
                found = evaluate(*self._arguments(point), point.setting.parameters)
            return [v.reshape(shape, order="F") for v, shape in zip(found, shapes, strict=True)]

        return at

    def probe_many(self, name: str, column: Callable[[], Expr]) -> Callable[[Points], Array]:
        """Evaluates a column of such expressions, and gives a row for each point."""
        evaluate = MappedFunction(self.kept(name, lambda: self._symbols.probe([column()])))
        return lambda points: self._at_each(points, evaluate, points.setting.parameters)

    def positions(self, among: Callable[[BlockUse], object] = role_of) -> NDArray[np.bool_]:
        """Which variables are declared as positions or angles, by a block that `among` accepts."""
        declared = {
            f"{use.path}.{state}"
            for use in self.program.diagram.blocks.values()
            if (role := role_of(use)) and among(use)
            for state in role.positions
        }
        return np.array([name.partition("[")[0] in declared for name in self.names], bool)

    @cached_property
    def is_general(self) -> NDArray[np.bool_]:
        """For each variable, whether its block has no role, like an integrator or a filter."""
        return np.array([use is not None and role_of(use) is None for use in self.owners], bool)

    def signal(self, name: str) -> Expr | None:
        """A state, an output, or `block.inputs.port`, as a column."""
        return self.program.dynamics.signal(name)

    @cached_property
    def is_read(self) -> NDArray[np.bool_]:
        """For each variable, whether any equation reads it. A monitor's integral is not read."""
        read = self.read_columns.copy()
        read[self.near] |= read[self.far]
        read[self.h] |= read[self.before]
        return read[: self.size]

    @cached_property
    def reads_time(self) -> bool:
        return self.kept("reads time", lambda: self._symbols.reads_time())

    @cached_property
    def read_columns(self) -> NDArray[np.bool_]:
        """For each column of `jacobian`, whether the motion depends on it."""
        return self.kept("read columns", lambda: self._symbols.read_columns())

    @cached_property
    def _symbols(self) -> InstantSymbols:
        return InstantSymbols(self.program, self._outputs, self._driven)

    @cached_property
    def _used_columns(self) -> list[int]:
        return self.kept("used columns", lambda: self._symbols.used_columns())

    @cached_property
    def _slopes(self) -> Slopes:
        return Slopes(self._function, self._used_columns, may_expand=not self.program.routines)

    def _put_mean_slopes(
        self, slopes: Array, point: Point, reach: Array, ticks: int, fraction: float
    ) -> None:
        varied, given = self._arguments(point, ticks, fraction)
        variable_of = np.r_[: self.size, self.near, self.h]  # far and before are further columns
        for column in np.flatnonzero(reach[:, variable_of].any(0)):
            distances = reach[:, variable_of[column]]
            rows, move = np.flatnonzero(distances), np.zeros_like(varied)
            move[column] = distances.max()
            ahead, behind = (
                self._value(varied + side * move, given, point.setting.constants)[0][rows]
                for side in (1, -1)
            )
            slopes[rows, column] = (ahead - behind) / (2 * move[column])

    def _routines_at(self, memory: FrozenMemory | None) -> AbstractContextManager[None]:
        """Within it, each call of a routine is a first one, and starts from this memory."""
        if not self.program.routines:
            return nullcontext()
        if self._thawed is None or self._thawed[0] is not memory:
            work = memory.work() if memory else np.zeros(work_size(self.program.routines))
            self._thawed = memory, work
        return working_on(self._thawed[1], memory.tick if memory else 0)

    def _at_each(self, points: Points, function: MappedFunction, shared: Array) -> Array:
        rows = self._rows(points, shared)
        if not (self.program.routines and len(points)):
            return function(*rows)[0]
        results = []
        for i, memory in enumerate(points.memories):
            with self._routines_at(memory):
                results.append(function(*(row[i : i + 1] for row in rows))[0])
        return np.vstack(results)

    def _rows(self, points: Points, shared: Array) -> list[Array]:
        """`_arguments` for many points, and then `shared` for each."""
        values, ticks, count = points.values[:, self.variables], points.ticks, len(points)
        samples = [
            table.take(ticks + ahead, axis=0, mode="clip")
            for table in self.program.tables
            for ahead in (0, 1)
        ]
        times = np.column_stack([ticks * self.step, ticks])
        quiet, calls = (np.tile(row, (count, 1)) for row in (self._quiet, self._no_calls))
        return [
            np.hstack([values, values[:, self.near], values[:, self.h], points.external]),
            np.hstack([points.values[:, self._others], times, quiet, *samples, calls]),
            np.tile(shared, (count, 1)),
        ]

    def _arguments(self, point: Point, ticks: int = 0, fraction: float = 0.0) -> list[Array]:
        values, tick = point.values[self.variables], point.tick + ticks
        times = (tick + fraction) * self.step, tick
        samples = (table_samples(table, point.tick) for table in self.program.tables)
        return [
            np.concatenate([values, values[self.near], values[self.h], point.external]),
            np.concatenate(
                [point.values[self._others], times, self._quiet, *samples, self._no_calls]
            ),
        ]
