"""Prints CasADi Functions as LLVM IR, for any number of lanes."""

from collections.abc import Iterator
from contextlib import contextmanager

import casadi as ca

from ...compiler.emitter import Emitter
from ...compiler.trigonometry import ROUNDERS, SMALL_ANGLE, sine_cosine, small_sine_cosine
from .ir import IrBuilder, IrModule

_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_COMPARISONS = {"<": "olt", "<=": "ole", ">": "ogt", "==": "oeq", "!=": "une"}
_CONNECTIVES = {"&": "and", "|": "or"}
_INTRINSICS = {name: name for name in ("sqrt", "fabs", "floor", "ceil", "copysign")}
_INTRINSICS |= {"fmin": "minnum", "fmax": "maxnum"}


class LlvmEmitter(Emitter):
    """Spells each operation as an instruction of `ir`.

    With `branch_on_angle` a small angle takes a shorter way to the same bits. That pays in the
    tick of a single run, where a sine is much of the work.
    """

    null = "null"

    def __init__(self, ir: IrBuilder, branch_on_angle: bool = False) -> None:
        super().__init__()
        self.ir, self._branch_on_angle = ir, branch_on_angle

    def number(self, value: float) -> str:
        return self.ir.module.number(value)

    def arithmetic(self, operator: str, a: str, b: str) -> str:
        return self.ir.emit(f"{_ARITHMETIC[operator]} {self.ir.real} {a}, {b}")

    def negative(self, value: str) -> str:
        return self.ir.emit(f"fneg {self.ir.real} {value}")

    def math(self, name: str, operands: list[str]) -> str:
        if name in _INTRINSICS:
            return self.ir.intrinsic(_INTRINSICS[name], *operands)
        return self.ir.library(name, *operands)

    def sine_cosine(self, angle: str) -> list[str]:
        ir = self.ir
        general = sine_cosine(), [[angle], *([self.number(rounder)] for rounder in ROUNDERS)]
        if not self._branch_on_angle:
            return [value for (value,) in self.inline(*general)]
        # An angle moves little in a step, so the processor predicts this branch.
        large = ir.compare("uge", ir.intrinsic("fabs", angle), self.number(SMALL_ANGLE))
        labels, joined, incoming = ir.branch(ir.any_lane(large)), ir.name(), []
        for label, way in zip(labels, (general, (small_sine_cosine(), [[angle]])), strict=True):
            ir.begin(label)
            # A new emitter, since what it learns in one branch does not hold after it.
            incoming.append([f"[{value}, {ir.block}]" for (value,) in LlvmEmitter(ir).inline(*way)])
            ir.do(f"br label {joined}")
        ir.begin(joined)
        return [ir.emit(f"phi {ir.real} {a}, {b}") for a, b in zip(*incoming, strict=True)]

    def compare(self, operator: str, a: str, b: str) -> str:
        return self.ir.compare(_COMPARISONS[operator], a, b)

    def connect(self, operator: str, first: str, second: str) -> str:
        return self.ir.emit(f"{_CONNECTIVES[operator]} {self.ir.flag} {first}, {second}")

    def opposite(self, condition: str) -> str:
        return self.ir.emit(f"xor {self.ir.flag} {condition}, {self.ir.module.splat('i1', 'true')}")

    def one_if(self, condition: str) -> str:
        return self.select(condition, self.number(1), self.ir.zero)

    def select(self, condition: str, yes: str, no: str) -> str:
        return self.ir.select(condition, yes, no)

    def array(self, size: int) -> str:
        return self.ir.array(size)

    def address(self, array: str, index: int) -> str:
        return self.ir.address(array, index)

    def load(self, array: str, index: int) -> str:
        return self.ir.load(array, index)

    def store(self, value: str, array: str, index: int) -> None:
        self.ir.store(value, array, index)

    def is_given(self, pointer: str) -> str:
        return self.ir.emit(f"icmp ne ptr {pointer}, null")

    def invoke(self, function: ca.Function, pointers: list[str]) -> None:
        arguments = ", ".join(f"ptr {pointer}" for pointer in pointers)
        self.ir.do(f"call void {_name_of(function, self.ir.module)}({arguments})")

    @contextmanager
    def return_unless(self, condition: str) -> Iterator[None]:
        go_on, leave = self.ir.branch(condition)
        self.ir.begin(leave)
        yield
        self.ir.do("ret void")
        self.ir.begin(go_on)

    def anywhere(self, condition: str) -> str:
        return self.ir.any_lane(condition)

    def next_instruction(self) -> None:
        self.ir.lengthen_block(1)


def _name_of(function: ca.Function, module: IrModule) -> str:
    """Of a Function that others call. It is printed at its first call."""
    if (key := hash(function)) not in module.names:
        module.names[key] = f"@function{len(module.names)}"
        ir = IrBuilder(module)
        inputs = [f"%in{i}" for i in range(function.n_in())]
        outputs = [f"%out{i}" for i in range(function.n_out())]
        LlvmEmitter(ir).body(function, inputs, outputs)
        ir.do("ret void")
        pointers = ", ".join(f"ptr noalias {pointer}" for pointer in inputs + outputs)
        ir.attributes.append("noinline")
        ir.finish(f"internal void {module.names[key]}({pointers})")
    return module.names[key]
