"""Prints CasADi Functions as C.

CasADi's own generator does not fit here. Its code has warnings and global symbols, it does all the
work that `when` lets machine code skip, and its sine differs from ours in the last bit.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import casadi as ca

from ..compiler.emitter import Emitter
from ..compiler.routines.calls import RoutineSite
from ..compiler.trigonometry import ROUNDERS, sine_cosine
from . import text

_NAME = re.compile(r"\b(?:(?:v|in|out)\d+|work)\b")


class CFunctions:
    """Gathers static C functions, which take a pointer per input and per output.

    If there are `routines`, each also takes the work array.
    """

    def __init__(
        self, prefix: str, as_interpreter: bool = False, routines: Sequence[RoutineSite] = ()
    ) -> None:
        self.routines = {site.name: site for site in routines}
        self.shared = ["work"] if routines else []
        self.prefix, self.as_interpreter = prefix, as_interpreter
        self.definitions: list[str] = []
        self._names: dict[int, str] = {}

    def define(self, function: ca.Function, name: str, called: bool = False) -> None:
        inputs = [f"in{i}" for i in range(function.n_in())]
        outputs = [f"out{i}" for i in range(function.n_out())]
        emitter = CEmitter(self)
        emitter.body(function, inputs, outputs, called)
        pointers = [f"const double *restrict {pointer}" for pointer in inputs]
        pointers += [f"double *restrict {pointer}" for pointer in outputs + self.shared]
        head = f"static void {name}(\n    " + ",\n    ".join(pointers)
        body = "".join(f"    {line}\n" for line in emitter.finish(inputs + outputs + self.shared))
        self.definitions.append(f"{head})\n{{\n{body}}}\n")

    def name_of(self, function: ca.Function) -> str:
        """Of a Function that others call. It is printed at its first call."""
        if (key := hash(function)) not in self._names:
            self._names[key] = f"{self.prefix}{len(self._names)}"
            self.define(function, self._names[key], called=True)
        return self._names[key]


class CEmitter(Emitter):
    """Spells each operation as a constant variable. Conditions are ints."""

    null = "NULL"

    def __init__(self, functions: CFunctions) -> None:
        super().__init__(functions.as_interpreter)
        self._functions = functions
        self._lines: list[str] = []
        self._variables: dict[int, str] = {}  # by the line that defines each

    def finish(self, parameters: list[str]) -> list[str]:
        """The lines, with no unused variable or parameter for a compiler to warn of."""
        kept, used = [], set()
        for number, line in reversed(list(enumerate(self._lines))):
            if number not in self._variables or self._variables[number] in used:
                kept.append(line)
                used.update(_NAME.findall(line))
        return [f"(void){name};" for name in parameters if name not in used] + kept[::-1]

    def number(self, value: float) -> str:
        return text.number(value)

    def unary(self, operator: str, operand: str) -> str:
        return self._variable(operator + operand, "double" if operator == "-" else "int")

    def binary(self, operator: str, a: str, b: str) -> str:
        kind = "double" if operator in ("+", "-", "*", "/") else "int"
        return self._variable(f"{a} {operator} {b}", kind)

    def math(self, name: str, operands: list[str]) -> str:
        return self._variable(f"{name}({', '.join(operands)})")

    def sine_cosine(self, angle: str) -> list[str]:
        return self.call(sine_cosine(), [angle, *map(self.number, ROUNDERS)], [True, True])

    def select(self, condition: str, yes: str, no: str) -> str:
        return self._variable(f"{condition} ? {yes} : {no}")

    def array(self, size: int) -> str:
        if size == 0:
            return self.null
        name = f"v{len(self._lines)}"
        self._lines.append(f"double {name}[{size}];")
        return name

    def address(self, array: str, index: int) -> str:
        return f"{array} + {index}"

    def load(self, array: str, index: int | str) -> str:
        return f"{array}[{index}]"

    def store(self, value: str, array: str, index: int | str) -> None:
        self._lines.append(f"{array}[{index}] = {value};")

    def is_given(self, pointer: str) -> str:
        return pointer

    def invoke(self, function: ca.Function, pointers: list[str]) -> None:
        if site := self._functions.routines.get(function.name()):
            name = site.procedure.name
            shared = [f"routine_tables + {site.first_table}", f"work + {site.first_work}"]
        else:
            name, shared = self._functions.name_of(function), self._functions.shared
        self._lines.append(f"{name}({', '.join(pointers + shared)});")

    @contextmanager
    def return_unless(self, condition: str) -> Iterator[None]:
        self._lines.append(f"if (!{condition}) {{")
        first = len(self._lines)
        yield
        self._lines[first:] = [f"    {line}" for line in (*self._lines[first:], "return;")]
        self._lines.append("}")

    def _variable(self, value: str, kind: str = "double") -> str:
        name = self._variables[len(self._lines)] = f"v{len(self._lines)}"
        self._lines.append(f"const {kind} {name} = {value};")
        return name
