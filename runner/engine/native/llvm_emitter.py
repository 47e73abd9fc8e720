"""Prints LLVM IR, with `double` or `<N x double>` as the type of every value.

No instruction carries a fast-math flag, so a lane equals a single run bit for bit.
"""

import struct
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import casadi as ca

from ...compiler.emitter import Emitter
from ...compiler.routines.calls import RoutineSite, work_size
from ...compiler.trigonometry import ROUNDERS, SMALL_ANGLE, sine_cosine, small_sine_cosine
from .target import stack_probe, vector_width

# LLVM's time grows faster than the length of a basic block, above all with its loads and stores.
_BLOCK_WEIGHT, _ACCESS_WEIGHT = 1400, 6
_ON_CONDITIONS = {"&": "and", "|": "or"}
_ON_VALUES = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv", "==": "fcmp oeq"}
_ON_VALUES |= {"!=": "fcmp une", "<": "fcmp olt", "<=": "fcmp ole", ">": "fcmp ogt"}
_INTRINSICS = {name: name for name in ("sqrt", "fabs", "floor", "ceil", "copysign")}
_INTRINSICS |= {"fmin": "minnum", "fmax": "maxnum"}


@dataclass
class IrModule:
    """Gathers the functions of one build. An array holds all lanes of an element side by side."""

    lanes: int = 1
    routines: Sequence[RoutineSite] = ()  # if there are any, each function has %tables and %work
    routine_tables: int = 0  # where theirs start in %tables
    rerolled: Collection[int] = ()  # the hashes of the Functions that are printed as loops
    declarations: dict[str, str] = field(default_factory=dict)
    definitions: list[str] = field(default_factory=list)
    names: dict[int, str] = field(default_factory=dict)  # of the Functions printed so far

    def of(self, scalar: str) -> str:
        return scalar if self.lanes == 1 else f"<{self.lanes} x {scalar}>"

    def splat(self, scalar: str, value: str | int) -> str:
        return str(value) if self.lanes == 1 else f"splat ({scalar} {value})"

    def text(self) -> str:
        return "\n".join([*self.declarations.values(), *self.definitions])


class LlvmEmitter(Emitter):
    """Prints the instructions of one function of `module`.

    With `branch_on_angle` a small angle takes a shorter way to the same bits. That pays in a
    small tick, where a sine is much of the work.

    Long straight code runs as fast as the processor fetches it, so there fewer bytes are what pays.
    """

    null = "null"
    gathers_angles = True

    def __init__(self, module: IrModule, branch_on_angle: bool = False) -> None:
        super().__init__()
        self.module, self._branch_on_angle = module, branch_on_angle
        self.real, self.flag, self.whole = map(module.of, ("double", "i1", "i64"))
        self.zero = self.number(0)
        self.lines: list[str] = []
        self.attributes: list[str] = []
        self.block = "%entry"
        self._allocations: list[str] = []
        self._count = self._weight = 0

    def name(self) -> str:
        self._count += 1
        return f"%v{self._count}"

    def emit(self, instruction: str) -> str:
        name = self.name()
        self.lines.append(f"{name} = {instruction}")
        return name

    def do(self, instruction: str) -> None:
        self.lines.append(instruction)

    def begin(self, label: str) -> None:
        self.lines.append(label[1:] + ":")
        self.block, self._weight = label, 0

    def lengthen_block(self, weight: int) -> None:
        """Go on in a new basic block once this one is long, so `block` can change at any load.

        The barrier keeps LLVM from joining the two again.
        """
        self._weight += weight
        if self._weight > _BLOCK_WEIGHT:
            self.do('call void asm sideeffect "", "~{memory}"()')
            label = self.name()
            self.do(f"br label {label}")
            self.begin(label)

    def branch(self, condition: str) -> tuple[str, str]:
        """End the block on a scalar condition. Returns the labels for true and for false."""
        yes, no = self.name(), self.name()
        self.do(f"br i1 {condition}, label {yes}, label {no}")
        return yes, no

    @contextmanager
    def return_unless(self, condition: str) -> Iterator[None]:
        go_on, leave = self.branch(condition)
        self.begin(leave)
        yield
        self.do("ret void")
        self.begin(go_on)

    def array(self, size: int) -> str:
        name = self.name()
        alignment = min(8 * self.module.lanes, 64)
        self._allocations.append(
            f"{name} = alloca {self.real}, i32 {max(size, 1)}, align {alignment}"
        )
        return name

    def address(self, array: str, index: int | str, kind: str | None = None) -> str:
        if index == 0:
            return array
        return self.emit(f"getelementptr inbounds {kind or self.real}, ptr {array}, i64 {index}")

    def load(self, array: str, index: int | str = 0, kind: str | None = None) -> str:
        self.lengthen_block(_ACCESS_WEIGHT)
        return self.emit(
            f"load {kind or self.real}, ptr {self.address(array, index, kind)}, align 8"
        )

    def store(self, value: str, array: str, index: int | str = 0, kind: str | None = None) -> None:
        self.lengthen_block(_ACCESS_WEIGHT)
        self.do(
            f"store {kind or self.real} {value}, ptr {self.address(array, index, kind)}, align 8"
        )

    def select(self, condition: str, yes: str, no: str) -> str:
        return self.emit(f"select {self.flag} {condition}, {self.real} {yes}, {self.real} {no}")

    def number(self, value: float) -> str:
        return self.module.splat("double", "0x" + struct.pack(">d", value).hex().upper())

    def unary(self, operator: str, operand: str) -> str:
        if operator == "-":
            return self.emit(f"fneg {self.real} {operand}")
        return self.emit(f"xor {self.flag} {operand}, {self.module.splat('i1', 'true')}")

    def binary(self, operator: str, a: str, b: str) -> str:
        if operator in _ON_CONDITIONS:
            return self.emit(f"{_ON_CONDITIONS[operator]} {self.flag} {a}, {b}")
        return self.emit(f"{_ON_VALUES[operator]} {self.real} {a}, {b}")

    def is_given(self, pointer: str) -> str:
        return self.emit(f"icmp ne ptr {pointer}, null")

    def any_lane(self, condition: str) -> str:
        if self.module.lanes == 1:
            return condition
        bits = f"i{self.module.lanes}"
        return self.emit(
            f"icmp ne {bits} {self.emit(f'bitcast {self.flag} {condition} to {bits}')}, 0"
        )

    def broadcast(self, scalar: str, value: str) -> str:
        if self.module.lanes == 1:
            return value
        kind = self.module.of(scalar)
        first = self.emit(f"insertelement {kind} poison, {scalar} {value}, i32 0")
        return self.emit(
            f"shufflevector {kind} {first}, {kind} poison, {self.module.of('i32')} zeroinitializer"
        )

    def math(self, name: str, operands: list[str]) -> str:
        """LLVM has some functions for whole vectors. The C library is called lane by lane."""
        lanes = self.module.lanes
        if name in _INTRINSICS:
            suffix = "f64" if lanes == 1 else f"v{lanes}f64"
            return self._external(f"llvm.{_INTRINSICS[name]}.{suffix}", self.real, operands)
        if lanes == 1:
            return self._external(name, "double", operands)
        result = "poison"
        for lane in range(lanes):
            scalars = [self.emit(f"extractelement {self.real} {a}, i32 {lane}") for a in operands]
            value = self._external(name, "double", scalars)
            result = self.emit(f"insertelement {self.real} {result}, double {value}, i32 {lane}")
        return result

    def sine_cosine(self, angle: str) -> list[str]:
        general = sine_cosine(), [[angle], *([self.number(rounder)] for rounder in ROUNDERS)]
        if not self._branch_on_angle:
            return [value for (value,) in self.inline(*general)]
        # An angle moves little in a step, so the processor predicts this branch.
        size = self.math("fabs", [angle])
        large = self.emit(f"fcmp uge {self.real} {size}, {self.number(SMALL_ANGLE)}")
        labels, joined, incoming = self.branch(self.any_lane(large)), self.name(), []
        for label, way in zip(labels, (general, (small_sine_cosine(), [[angle]])), strict=True):
            self.begin(label)
            incoming.append([f"[{value}, {self.block}]" for (value,) in self.inline(*way)])
            self.do(f"br label {joined}")
        self.begin(joined)
        return [self.emit(f"phi {self.real} {a}, {b}") for a, b in zip(*incoming, strict=True)]

    def sines_cosines(self, angles: list[str]) -> list[list[str]]:
        """One short function serves all angles. In a single run it takes a vector of them."""
        width = self.module.lanes if self.module.lanes > 1 else vector_width()
        at_once = width // self.module.lanes
        padded = angles + angles[-1:] * (-len(angles) % at_once)
        given, sines, cosines = arrays = [self.array(len(padded)) for _ in range(3)]
        for i, angle in enumerate(padded):
            self.store(angle, given, i)
        _define_sine_cosine(replace(self.module, lanes=width))
        for first in range(0, len(padded), at_once):
            pointers = ", ".join(f"ptr {self.address(array, first)}" for array in arrays)
            self.do(f"call void @sine_cosine({pointers})")
        return [[self.load(sines, i), self.load(cosines, i)] for i in range(len(angles))]

    def invoke(self, function: ca.Function, pointers: list[str]) -> None:
        """The Function is printed at its first call."""
        for site in self.module.routines:
            if site.name == function.name():
                return self._invoke_routine(site, *pointers)
        self._invoke_in(self.module, function, pointers)

    def _invoke_in(self, module: IrModule, function: ca.Function, pointers: list[str]) -> None:
        """Call it as printed for the lanes of `module`."""
        names, shared = module.names, ["%tables", "%work"] if module.routines else []
        if (key := hash((function, module.lanes))) not in names:
            names[key], callee = f"@function{len(names)}", type(self)(module)
            inputs = [f"%in{i}" for i in range(function.n_in())]
            outputs = [f"%out{i}" for i in range(function.n_out())]
            callee.body(function, inputs, outputs)
            callee.do("ret void")
            # An address from the frame pointer is a byte shorter than one from the stack pointer.
            callee.attributes += ["noinline", '"frame-pointer"="all"']
            parameters = ", ".join(f"ptr noalias {name}" for name in inputs + outputs + shared)
            callee.finish(f"internal void {names[key]}({parameters})")
        self.do(f"call void {names[key]}({', '.join(f'ptr {p}' for p in pointers + shared)})")

    def _invoke_routine(self, site: RoutineSite, inputs: str, outputs: str) -> None:
        """A routine is scalar, so each lane calls it in turn, with a work array of its own."""
        name, sizes, lanes = site.procedure.name, site.procedure.sizes, self.module.lanes
        self.module.declarations[name] = f"declare void @{name}(ptr, ptr, ptr, ptr) nounwind"
        tables = self.address("%tables", self.module.routine_tables + site.first_table, "double")
        own = [self.array(sizes["inputs"]), self.array(sizes["outputs"])] if lanes > 1 else []
        for lane in range(lanes):
            first = lane * work_size(self.module.routines) + site.first_work
            pointers = [*(own or [inputs, outputs]), tables, self.address("%work", first, "double")]
            for i in range(sizes["inputs"] if own else 0):
                self.store(self.load(inputs, i * lanes + lane, "double"), own[0], i, "double")
            self.do(f"call void @{name}({', '.join(f'ptr {p}' for p in pointers)})")
            for i in range(sizes["outputs"] if own else 0):
                self.store(self.load(own[1], i, "double"), outputs, i * lanes + lane, "double")

    def finish(self, signature: str) -> None:
        """Add the function to the module."""
        width = f'"min-legal-vector-width"="{64 * self.module.lanes}"'
        attributes = " ".join(["nounwind", *self.attributes, width, stack_probe()])
        header = f"define {signature} {attributes} {{"
        self.module.definitions += [header, "entry:", *self._allocations, *self.lines, "}"]

    def _external(self, name: str, kind: str, operands: list[str]) -> str:
        """Call a function without side effects, whose operands and result are all of one kind."""
        signature = f"{kind} @{name}({', '.join([kind] * len(operands))})"
        self.module.declarations[name] = f"declare {signature} nounwind willreturn memory(none)"
        return self.emit(f"call {kind} @{name}({', '.join(f'{kind} {a}' for a in operands)})")


def _define_sine_cosine(module: IrModule) -> None:
    """Add @sine_cosine to a module, unless it is there."""
    if (key := hash(sine_cosine())) not in module.names:
        module.names[key], ir = "@sine_cosine", LlvmEmitter(module)
        sine, cosine = ir.sine_cosine(ir.load("%angle"))
        ir.store(sine, "%sine")
        ir.store(cosine, "%cosine")
        ir.do("ret void")
        ir.attributes.append("noinline")
        ir.finish("internal void @sine_cosine(ptr %angle, ptr %sine, ptr %cosine)")
