"""The walk over a routine's statements. `Emitter` prints the expressions inside them."""

from abc import abstractmethod
from collections.abc import Callable, Sequence

import casadi as ca

from hybridsim.blocks.routine import is_integer
from hybridsim.blocks.statements import (
    If,
    Jump,
    LoadValues,
    RoutineArray,
    Set,
    Statement,
    StoreValues,
    While,
)
from hybridsim.blocks.symbolic import Expr, dense, stack

from ..emitter import Emitter
from .procedure import Procedure

LARGEST_INTEGER = 2.0**53  # a number that is not smaller than this, or is NaN, becomes -1

_ON_INTEGERS = {ca.OP_ADD: "+", ca.OP_SUB: "-", ca.OP_MUL: "*"}
_COMPARISONS = {ca.OP_LT: "<", ca.OP_LE: "<=", ca.OP_EQ: "==", ca.OP_NE: "!="}


class RoutineEmitter(Emitter):
    """Prints the statements of a procedure, whose arrays are named by `array_name`.

    Sums and products of integer variables are computed as integers, so that a compiler sees
    counted loops and can move the checks of the indices out of them.
    """

    def statements_of(self, procedure: Procedure) -> None:
        self._procedure = procedure
        self._names = {
            key: self.declare(is_integer(variable))
            for key, variable in procedure.needed_variables.items()
        }
        self._statements(procedure.statements)

    def _statements(self, statements: Sequence[Statement]) -> None:
        for statement in statements:
            self._statement(statement)
            if isinstance(statement, Jump):
                return

    def _statement(self, s: Statement) -> None:
        match s:
            case Set():
                self._set(s)
            case LoadValues():
                array, first = self._checked_place(s, s.variables.numel())
                for i, variable in enumerate(s.variables.elements()):
                    if name := self._names.get(variable.element_hash()):
                        self.assign(name, self.element(array, self._plus(first, i)), False)
            case StoreValues():
                array, first = self._checked_place(s, s.values.numel())
                for i, value in enumerate(self._reals(s.values)):
                    self.set_element(array, self._plus(first, i), value)
            case If():
                otherwise = (lambda: self._statements(s.otherwise)) if s.otherwise else None
                self.if_else(self._holds(s.condition), lambda: self._statements(s.body), otherwise)
            case While():
                self.forever(lambda: self._round(s))
            case Jump():
                self.jump(s.keyword)

    def _round(self, loop: While) -> None:
        self.if_else(self.unary("!", self._holds(loop.condition)), lambda: self.jump("break"), None)
        self._statements(loop.body)

    def _set(self, statement: Set) -> None:
        integers, reals = [], []
        pairs = zip(statement.variables.elements(), statement.values.elements(), strict=True)
        for variable, value in pairs:
            if name := self._names.get(variable.element_hash()):
                if is_integer(variable):
                    integers.append((name, self._integer(value)))
                else:
                    reals.append((name, value))
        for (name, _), value in zip(reals, self._reals(stack(v for _, v in reals)), strict=True):
            self.assign(name, value, False)
        for name, value in integers:
            self.assign(name, value, True)

    def _checked_place(self, access: LoadValues | StoreValues, count: int) -> tuple[str, str]:
        """The array, and the index in it of the first of `count` elements."""
        array, indices = access.array, []
        for index, limit in ((access.row, array.rows), (access.column, array.width - count + 1)):
            indices.append(self._integer(index))
            if index.is_constant() and 0 <= float(index) < limit:
                continue
            with self.return_unless(self.is_index(indices[-1], limit)):
                procedure = self._procedure
                code = self.number(procedure.arrays.index(array) + 1)
                self.set_element(self.array_name(procedure.fault), "0", code)
                place = str(procedure.outputs.width - 2)
                self.set_element(self.array_name(procedure.outputs), place, code)
        row, column = indices
        start = self.on_integers("*", row, str(array.width))
        return self.array_name(array), self.on_integers("+", start, column)

    def array_name(self, array: RoutineArray) -> str:
        return f"array{self._procedure.arrays.index(array)}"

    def _plus(self, index: str, more: int) -> str:
        return self.on_integers("+", index, str(more)) if more else index

    def _reals(self, values: Expr) -> list[str]:
        if not values.numel():
            return []
        variables, given = ca.symvar(values), []
        for variable in variables:
            value = self.read(self._names[variable.element_hash()], is_integer(variable))
            given.append(self.to_real(value) if is_integer(variable) else value)
        self.forget_values()  # they may have been computed on another branch
        function = ca.Function("values", [stack(variables)], [dense(ca.cse(values))])
        return self.inline(function, [given])[0]

    def _holds(self, condition: Expr) -> str:
        if condition.op() in _COMPARISONS:
            sides = condition.dep(0), condition.dep(1)
            if all(map(_is_whole, sides)):
                return self.on_integers(_COMPARISONS[condition.op()], *map(self._integer, sides))
        return self.binary("!=", self._reals(condition)[0], self.number(0))

    def _integer(self, value: Expr) -> str:
        if not _is_whole(value):
            (real,) = self._reals(value)
            fits = self.binary("<", self.math("fabs", [real]), self.number(LARGEST_INTEGER))
            return self.to_integer(self.select(fits, real, self.number(-1)))
        if value.is_constant():
            return str(int(float(value)))
        if value.is_symbolic():
            return self.read(self._names[value.element_hash()], True)
        operands = [self._integer(value.dep(i)) for i in range(value.n_dep())]
        if value.op() == ca.OP_TWICE:
            return self.on_integers("+", *operands, *operands)
        return self.on_integers(_ON_INTEGERS[value.op()], *operands)

    # What a language must spell besides. An integer constant is its digits in all of them.

    @abstractmethod
    def declare(self, integer: bool) -> str:
        """A new variable, which starts as zero."""

    @abstractmethod
    def read(self, variable: str, integer: bool) -> str:
        """A value that stays as it is when the variable changes."""

    @abstractmethod
    def assign(self, variable: str, value: str, integer: bool) -> None: ...
    @abstractmethod
    def on_integers(self, operator: str, a: str, b: str) -> str: ...
    @abstractmethod
    def to_integer(self, value: str) -> str: ...
    @abstractmethod
    def to_real(self, integer: str) -> str: ...
    @abstractmethod
    def is_index(self, integer: str, limit: int) -> str: ...
    @abstractmethod
    def element(self, array: str, index: str) -> str: ...
    @abstractmethod
    def set_element(self, array: str, index: str, value: str) -> None: ...
    @abstractmethod
    def if_else(
        self, condition: str, then: Callable[[], None], otherwise: Callable[[], None] | None
    ) -> None: ...
    @abstractmethod
    def forever(self, body: Callable[[], None]) -> None: ...
    @abstractmethod
    def jump(self, keyword: str) -> None: ...


def _is_whole(value: Expr, depth: int = 8) -> bool:
    """Whether it is a short formula of sums and products of integers."""
    if value.is_constant():
        return float(value).is_integer() and abs(float(value)) < 2**31
    if value.is_symbolic():
        return is_integer(value)
    if depth == 0 or value.op() not in (*_ON_INTEGERS, ca.OP_TWICE):
        return False
    return all(_is_whole(value.dep(i), depth - 1) for i in range(value.n_dep()))
