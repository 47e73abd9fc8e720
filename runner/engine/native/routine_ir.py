"""A routine in IR. It is scalar, and has an object file of its own, which all kernels share."""

from collections.abc import Callable

from ...compiler.routines.procedure import POINTERS, Procedure
from ...compiler.routines.walk import RoutineEmitter
from .llvm_emitter import IrModule, LlvmEmitter

_ON_INTEGERS = {"+": "add", "-": "sub", "*": "mul"}
_ON_INTEGERS |= {"<": "icmp slt", "<=": "icmp sle", "==": "icmp eq", "!=": "icmp ne"}


def routine_module(procedure: Procedure) -> IrModule:
    """The statements take a pointer to each array, which tells LLVM that no two overlap."""
    module = IrModule()
    body = LlvmRoutineEmitter(module)
    body.statements_of(procedure)
    body.do("ret void")
    arrays = ", ".join(f"ptr noalias %{body.array_name(array)}" for array in procedure.places)
    body.finish(f"internal void @statements({arrays})")

    entry = LlvmEmitter(module)
    places = (entry.address(f"%{pointer}", start) for pointer, start in procedure.places.values())
    entry.do(f"call void @statements({', '.join(f'ptr {place}' for place in places)})")
    entry.do("ret void")
    pointers = ", ".join(f"ptr %{pointer}" for pointer in POINTERS)
    entry.finish(f"void @{procedure.name}({pointers})")
    return module


class LlvmRoutineEmitter(LlvmEmitter, RoutineEmitter):
    """Keeps each variable on the stack, from where LLVM's passes move it to a register."""

    def __init__(self, module: IrModule) -> None:
        super().__init__(module)
        self._loops: list[dict[str, str]] = []  # the label to which each kind of jump goes

    def lengthen_block(self, weight: int) -> None:
        """Statements are short, and a barrier would hinder the passes."""

    def declare(self, integer: bool) -> str:
        variable = self.emit(f"alloca {_type(integer)}")
        self.assign(variable, "0" if integer else self.zero, integer)
        return variable

    def read(self, variable: str, integer: bool) -> str:
        return self.load(variable, 0, _type(integer))

    def assign(self, variable: str, value: str, integer: bool) -> None:
        self.store(value, variable, 0, _type(integer))

    def on_integers(self, operator: str, a: str, b: str) -> str:
        return self.emit(f"{_ON_INTEGERS[operator]} i64 {a}, {b}")

    def to_integer(self, value: str) -> str:
        return self.emit(f"fptosi double {value} to i64")

    def to_real(self, integer: str) -> str:
        return self.emit(f"sitofp i64 {integer} to double")

    def is_index(self, integer: str, limit: int) -> str:
        return self.emit(f"icmp ult i64 {integer}, {limit}")

    def element(self, array: str, index: str) -> str:
        return self.load(f"%{array}", index)

    def set_element(self, array: str, index: str, value: str) -> None:
        self.store(value, f"%{array}", index)

    def if_else(
        self, condition: str, then: Callable[[], None], otherwise: Callable[[], None] | None
    ) -> None:
        labels, joined = self.branch(condition), self.name()
        for label, statements in zip(labels, (then, otherwise), strict=True):
            self.begin(label)
            if statements:
                statements()
            self.do(f"br label {joined}")
        self.begin(joined)

    def forever(self, body: Callable[[], None]) -> None:
        head, after = self.name(), self.name()
        self.do(f"br label {head}")
        self.begin(head)
        self._loops.append({"continue": head, "break": after})
        body()
        self._loops.pop()
        self.do(f"br label {head}")
        self.begin(after)

    def jump(self, keyword: str) -> None:
        self.do(f"br label {self._loops[-1][keyword]}")
        self.begin(self.name())  # never reached, but the caller goes on printing


def _type(integer: bool) -> str:
    return "i64" if integer else "double"
