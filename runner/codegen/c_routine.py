"""Prints a routine as a C function."""

from collections.abc import Callable

from ..compiler.routines.procedure import Procedure
from ..compiler.routines.walk import RoutineEmitter
from .c_emitter import CEmitter, CFunctions


def define_routine(procedure: Procedure, functions: CFunctions) -> None:
    """Add it to `functions`, after the Functions that it calls."""
    emitter, lines = CRoutineEmitter(functions), []
    emitter.statements_of(procedure)
    for array, (pointer, start) in procedure.places.items():
        name, kind = emitter.array_name(array), "const " if pointer in ("inputs", "tables") else ""
        lines += [f"{kind}double *restrict const {name} = {pointer} + {start};", f"(void){name};"]
    body = "".join(f"    {line}\n" for line in ["(void)tables;", *lines, *emitter.finish([])])
    pointers = "const double *inputs, double *outputs, const double *tables, double *work"
    functions.definitions.append(f"static void {procedure.name}({pointers})\n{{\n{body}}}\n")


class CRoutineEmitter(CEmitter, RoutineEmitter):
    def declare(self, integer: bool) -> str:
        name = f"x{len(self._lines)}"
        self._lines.append(f"{_type(integer)} {name} = 0;")
        return name

    def read(self, variable: str, integer: bool) -> str:
        return self._variable(variable, _type(integer))

    def assign(self, variable: str, value: str, integer: bool) -> None:
        self._lines.append(f"{variable} = {value};")

    def on_integers(self, operator: str, a: str, b: str) -> str:
        return self._variable(f"{a} {operator} {b}", "int64_t")

    def to_integer(self, value: str) -> str:
        return self._variable(f"(int64_t){value}", "int64_t")

    def to_real(self, integer: str) -> str:
        return self._variable(f"(double){integer}")

    def is_index(self, integer: str, limit: int) -> str:
        return self._variable(f"{integer} >= 0 && {integer} < {limit}", "int")

    def element(self, array: str, index: str) -> str:
        return self.load(array, index)

    def set_element(self, array: str, index: str, value: str) -> None:
        self.store(value, array, index)

    def if_else(
        self, condition: str, then: Callable[[], None], otherwise: Callable[[], None] | None
    ) -> None:
        self._braced(f"if ({condition})", then)
        if otherwise:
            self._braced("else", otherwise)

    def forever(self, body: Callable[[], None]) -> None:
        self._braced("for (;;)", body)

    def jump(self, keyword: str) -> None:
        self._lines.append(f"{keyword};")

    def _braced(self, head: str, statements: Callable[[], None]) -> None:
        self._lines.append(f"{head} {{")
        first = len(self._lines)
        statements()
        self._lines[first:] = [f"    {line}" for line in self._lines[first:]]
        self._lines.append("}")


def _type(integer: bool) -> str:
    return "int64_t" if integer else "double"
