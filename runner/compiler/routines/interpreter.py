"""Runs a routine without machine code, by printing it as Python. The bits are the same."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import casadi as ca

from ...diagram.slots import Array
from ..emitter import MATH_FUNCTIONS
from ..instructions import sizes, split
from ..trigonometry import ROUNDERS, sine_cosine
from .procedure import POINTERS, Procedure
from .walk import RoutineEmitter

RoutineCode: TypeAlias = Callable[[Array, Array, Array, Array], None]
"""Runs a procedure on the arrays that `POINTERS` names."""


def interpreted(procedure: Procedure) -> RoutineCode:
    emitter = PythonEmitter()
    emitter.statements_of(procedure)
    places = [
        f"    {emitter.array_name(array)} = memoryview({pointer})[{start}:]"
        for array, (pointer, start) in procedure.places.items()
    ]
    # The text holds our own names and numbers, and nothing that a user wrote.
    source = "\n".join([f"def run({', '.join(POINTERS)}):", *places, *emitter.lines])
    names: dict[str, Any] = {"pow": ca.power, "inf": math.inf, "nan": math.nan}
    names |= {name: getattr(ca, name) for name in MATH_FUNCTIONS.values() if name != "pow"}
    names |= {"divide": _divide, "sqrt": _sqrt, "fmin": _fmin, "fmax": _fmax, "fabs": abs}
    exec(compile(source, "<routine>", "exec"), names)
    return names["run"]


# Python raises errors where C gives infinity or NaN. CasADi does as C does, but slowly.


def _divide(a: float, b: float) -> float:
    return a / b if b != 0 else a * math.copysign(math.inf, b)


def _sqrt(x: float) -> float:
    return math.sqrt(x) if x >= 0 else math.nan


def _fmin(a: float, b: float) -> float:
    return b if b < a or math.isnan(a) else a


def _fmax(a: float, b: float) -> float:
    return b if b > a or math.isnan(a) else a


class PythonEmitter(RoutineEmitter):
    """Spells each operation as an assignment. A call of a Function is printed in place."""

    null = "None"

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []
        self._depth = 1

    def number(self, value: float) -> str:
        return f"({float(value)!r})"

    def unary(self, operator: str, operand: str) -> str:
        return self._named(f"not {operand}" if operator == "!" else f"-{operand}")

    def binary(self, operator: str, a: str, b: str) -> str:
        return self._named(f"divide({a}, {b})" if operator == "/" else f"{a} {operator} {b}")

    def math(self, name: str, operands: list[str]) -> str:
        return self._named(f"{name}({', '.join(operands)})")

    def sine_cosine(self, angle: str) -> list[str]:
        return self.call(sine_cosine(), [angle, *map(self.number, ROUNDERS)], [True, True])

    def select(self, condition: str, yes: str, no: str) -> str:
        return self._named(f"{yes} if {condition} else {no}")

    def call(self, function: ca.Function, values: list[str], wanted: list[bool]) -> list[str]:
        outputs = self.inline(function, split(values, sizes(function, "in")))
        return [value for output in outputs for value in output]

    @contextmanager
    def return_unless(self, condition: str) -> Iterator[None]:
        with self._indented(f"if not {condition}:"):
            yield
            self._do("return")

    def declare(self, integer: bool) -> str:
        return self._named("0" if integer else "0.0")

    def read(self, variable: str, integer: bool) -> str:
        return self._named(variable)

    def assign(self, variable: str, value: str, integer: bool) -> None:
        self._do(f"{variable} = {value}")

    def on_integers(self, operator: str, a: str, b: str) -> str:
        return self._named(f"{a} {operator} {b}")

    def to_integer(self, value: str) -> str:
        return self._named(f"int({value})")

    def to_real(self, integer: str) -> str:
        return self._named(f"float({integer})")

    def is_index(self, integer: str, limit: int) -> str:
        return f"0 <= {integer} < {limit}"

    def element(self, array: str, index: str) -> str:
        return f"{array}[{index}]"

    def set_element(self, array: str, index: str, value: str) -> None:
        self._do(f"{array}[{index}] = {value}")

    def if_else(
        self, condition: str, then: Callable[[], None], otherwise: Callable[[], None] | None
    ) -> None:
        with self._indented(f"if {condition}:"):
            then()
        if otherwise:
            with self._indented("else:"):
                otherwise()

    def forever(self, body: Callable[[], None]) -> None:
        with self._indented("while True:"):
            body()

    def jump(self, keyword: str) -> None:
        self._do(keyword)

    def _do(self, line: str) -> None:
        self.lines.append("    " * self._depth + line)

    def _named(self, value: str) -> str:
        name = f"v{len(self.lines)}"
        self._do(f"{name} = {value}")
        return name

    @contextmanager
    def _indented(self, head: str) -> Iterator[None]:
        self._do(head)
        self._depth += 1
        self._do("pass")
        yield
        self._depth -= 1

    def _has_no_pointers(self, *arguments: Any) -> Any:
        raise TypeError("only a Function that is printed once needs pointers")

    array = address = load = store = is_given = invoke = _has_no_pointers  # type: ignore[assignment]
