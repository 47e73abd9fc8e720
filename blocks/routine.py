"""Equations with loops and branches, which stay loops and branches in generated code."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from .fields import BlockError
from .statements import (
    ArrayKind,
    If,
    Jump,
    LoadValues,
    RoutineArray,
    Set,
    Statement,
    StoreValues,
    While,
    expressions_of,
    flattened,
)
from .symbolic import Expr, dense, free_symbols, spread, stack

MOST_ARRAY_VALUES = 50_000_000  # in all arrays of one routine

_INTEGER = "integer"  # how the name of such a variable starts


class Routine:
    """A small program that a block calls in its equations, for work such as a search.

    Each method adds one statement. An expression is computed when a statement that holds it is
    reached, from the variables as they are then; `variable` keeps its value for later.

        r = Routine()
        x, best = r.input(3), r.variable(math.inf)
        points = r.table(cloud)
        with r.for_(points.rows) as i:
            r.set(best, casadi.fmin(best, casadi.norm_2(r.load(points, i) - x)))
        r.returns(best)

    `first` is true in the first call of a tick, which is at the tick's own time and state.
    """

    def __init__(self) -> None:
        self.statements: list[Statement] = []
        self.arrays: list[RoutineArray] = []
        self.inputs: list[Expr] = []
        self.results: list[Expr] | None = None
        self.first = ca.SX.sym("first")
        self._variables: list[Expr] = []
        self._table_values: list[np.ndarray] = []
        self._original: Routine | None = None
        self._current, self._open_loops = self.statements, 0

    def input(self, rows: int = 1, columns: int = 1) -> Expr:
        """The next argument. Signals and parameters can enter in no other way."""
        self.inputs.append(ca.SX.sym("input", rows, columns))
        return self.inputs[-1]

    def table(self, values: Any) -> RoutineArray:
        """An array that never changes. A vector becomes one column."""
        values = np.array(values, float, order="C", ndmin=1)
        self._table_values.append(values)
        return self._array("table", len(values), int(np.prod(values.shape[1:])))

    def memory(self, rows: int, width: int = 1) -> RoutineArray:
        """An array that is zero when a run starts, and is kept from call to call."""
        return self._array("memory", rows, width)

    def scratch(self, rows: int, width: int = 1) -> RoutineArray:
        """An array that is faster to write, but which is no part of the state of a run."""
        return self._array("scratch", rows, width)

    def variable(self, value: Any = 0) -> Expr:
        """A new variable, with the shape and the present value of an expression."""
        return self._declared("real", _matrix(value))

    def integer(self, value: Any = 0) -> Expr:
        """A new variable for an index or a count. It drops the fraction of what it is set to."""
        return self._declared(_INTEGER, _matrix(value))

    def set(self, variables: Expr, value: Any) -> None:
        """Change a variable, some of its elements, or a list of variables all at once."""
        variables = _matrix(variables)
        values = stack([spread(_matrix(value), variables.shape)])
        if not variables.is_valid_input():
            raise BlockError("its routine sets something that is not a variable")
        if values.numel() != variables.numel():
            sizes = f"{variables.numel()} variables to {values.numel()} values"
            raise BlockError(f"its routine sets {sizes}")
        self._add(Set(ca.vec(variables), values))

    def load(
        self, array: RoutineArray, row: Any, column: Any = None, count: int | None = None
    ) -> Expr:
        """New variables with a whole row, or else with one or `count` elements from a column on."""
        if count is None:
            count = array.width if column is None else 1
        self._variables.append(variables := ca.SX.sym("real", count))
        self._add(LoadValues(variables, array, *self._place(array, row, column, count)))
        return variables

    def store(self, array: RoutineArray, row: Any, value: Any, column: Any = None) -> None:
        """Write a value, or a list of values, into a row: from its start, or from a column on."""
        if array.kind == "table":
            raise BlockError("its routine stores into a table")
        values = ca.vec(_matrix(value))
        self._add(StoreValues(values, array, *self._place(array, row, column, values.numel())))

    @contextmanager
    def if_(self, condition: Any) -> Iterator[None]:
        self._add(statement := If(_scalar(condition, "a condition")))
        with self._adding_to(statement.body):
            yield

    @contextmanager
    def else_(self) -> Iterator[None]:
        latest = self._current[-1] if self._current else None
        if not isinstance(latest, If) or latest.otherwise:
            raise BlockError("its routine has an `else_` that does not follow an `if_`")
        with self._adding_to(latest.otherwise):
            yield

    @contextmanager
    def while_(self, condition: Any) -> Iterator[None]:
        """Nothing interrupts machine code, so the loop must end whatever the inputs are."""
        self._add(statement := While(_scalar(condition, "a condition")))
        self._open_loops += 1
        with self._adding_to(statement.body):
            yield
        self._open_loops -= 1

    @contextmanager
    def for_(self, start: Any, stop: Any = None, step: int = 1) -> Iterator[Expr]:
        """Count as Python's `range` does."""
        if stop is None:
            start, stop = 0, start
        following, stop = self.integer(start), self.integer(stop)
        with self.while_(following < stop if step > 0 else following > stop):
            counter = self.integer(following)
            self.set(following, following + step)
            yield counter

    def break_(self) -> None:
        self._jump(Jump("break"))

    def continue_(self) -> None:
        self._jump(Jump("continue"))

    def returns(self, *results: Any) -> None:
        """End the routine. `Signals.call` gives these, as they are after the last statement."""
        if self._current is not self.statements:
            raise BlockError("its routine returns inside an `if_` or a loop")
        self.results = [_matrix(result) for result in results]

    def with_tables(self, *tables: Any) -> "Routine":
        """This routine, which has ended, with other values in its tables and no new trace."""
        values = [np.array(table, float, order="C", ndmin=1) for table in tables]
        if [table.shape for table in values] != [table.shape for table in self._table_values]:
            raise BlockError("its routine is given tables of other sizes than it declares")
        self._refuse_other_symbols()  # here, so that all copies share the work
        other = copy.copy(self)
        other._table_values, other._original = values, self._original or self
        return other

    @cached_property
    def _symbols_read(self) -> Expr:
        """Of a routine that has ended."""
        parts = [part for s in flattened(self.statements) for part in expressions_of(s)]
        return free_symbols(stack([*parts, *(self.results or [])]))

    @cached_property
    def _other_symbols(self) -> Expr:
        own = stack([self.first, *self.inputs, *self._variables])
        return free_symbols(self._symbols_read, besides=own)

    def _refuse_other_symbols(self) -> None:
        if (other := self._other_symbols).numel():
            raise BlockError(
                f"its routine reads `{other[0]}`, which is neither an input nor a variable of it",
                hint="declare it with `input`, and pass it in the call",
            )

    def _add(self, statement: Statement) -> None:
        if self.results is not None:
            raise BlockError("its routine goes on after `returns`")
        self._current.append(statement)

    def _jump(self, jump: Jump) -> None:
        if not self._open_loops:
            raise BlockError(f"its routine has a `{jump.keyword}_` outside a loop")
        self._add(jump)

    @contextmanager
    def _adding_to(self, statements: list[Statement]) -> Iterator[None]:
        outer, self._current = self._current, statements
        yield
        self._current = outer

    def _declared(self, name: str, value: Expr) -> Expr:
        self._variables.append(variables := ca.SX.sym(name, *value.shape))
        self.set(variables, value)
        return variables

    def _array(self, kind: ArrayKind, rows: int, width: int) -> RoutineArray:
        if rows < 0 or width < 1:
            raise BlockError(f"its routine has an array of {rows} rows and {width} columns")
        self.arrays.append(RoutineArray(kind, int(rows), int(width)))
        if sum(array.size for array in self.arrays) > MOST_ARRAY_VALUES:
            raise BlockError(f"its routine is over the limit of {MOST_ARRAY_VALUES:g} array values")
        return self.arrays[-1]

    def _place(self, array: RoutineArray, row: Any, column: Any, count: int) -> tuple[Expr, Expr]:
        if array not in self.arrays:
            raise BlockError("its routine uses an array of another routine")
        row, column = _scalar(row, "a row"), _scalar(0 if column is None else column, "a column")
        first = float(column) if column.is_constant() else 0
        if not 0 <= first <= array.width - count:
            wanted = f"{count} values from column {first:g}"
            raise BlockError(f"its routine reaches for {wanted} of an array {array.width} wide")
        return row, column


def is_integer(variable: Expr) -> bool:
    return variable.name().startswith(_INTEGER)


def _matrix(value: Any) -> Expr:
    """A list stands for its items in one column."""
    return stack(value) if isinstance(value, list | tuple) else dense(value)


def _scalar(value: Any, what: str) -> Expr:
    value = dense(value)
    if value.numel() != 1:
        raise BlockError(f"{what} in its routine has {value.numel()} elements instead of one")
    return value
