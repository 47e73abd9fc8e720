"""Prints LLVM IR, with `double` or `<N x double>` as the type of every value.

No instruction carries a fast-math flag, so a lane equals a single run bit for bit.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass, field

from .target import stack_probe

# LLVM's time grows faster than the length of a basic block, above all with its loads and stores.
_BLOCK_WEIGHT, _ACCESS_WEIGHT = 1400, 6


@dataclass
class IrModule:
    """Gathers the functions of one build. An array holds all lanes of an element side by side."""

    lanes: int = 1
    declarations: dict[str, str] = field(default_factory=dict)
    definitions: list[str] = field(default_factory=list)
    names: dict[int, str] = field(default_factory=dict)  # of the Functions printed so far

    def of(self, scalar: str) -> str:
        return scalar if self.lanes == 1 else f"<{self.lanes} x {scalar}>"

    def splat(self, scalar: str, value: str | int) -> str:
        return str(value) if self.lanes == 1 else f"splat ({scalar} {value})"

    def number(self, value: float) -> str:
        return self.splat("double", "0x" + struct.pack(">d", value).hex().upper())

    def declare(self, name: str, result: str, *arguments: str) -> str:
        signature = (
            f"declare {result} @{name}({', '.join(arguments)}) nounwind willreturn memory(none)"
        )
        self.declarations[name] = signature
        return "@" + name

    def text(self) -> str:
        return "\n".join([*self.declarations.values(), *self.definitions])


class IrBuilder:
    """Prints the instructions of one function. A value is the text of its operand."""

    def __init__(self, module: IrModule) -> None:
        self.module = module
        self.real, self.flag, self.whole = map(module.of, ("double", "i1", "i64"))
        self.zero = module.number(0.0)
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

    def array(self, size: int) -> str:
        name = self.name()
        self._allocations.append(f"{name} = alloca {self.real}, i32 {max(size, 1)}, align 64")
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

    def compare(self, how: str, a: str, b: str) -> str:
        return self.emit(f"fcmp {how} {self.real} {a}, {b}")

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

    def intrinsic(self, name: str, *arguments: str) -> str:
        suffix = "f64" if self.module.lanes == 1 else f"v{self.module.lanes}f64"
        return self._call(f"llvm.{name}.{suffix}", self.real, arguments)

    def library(self, name: str, *arguments: str) -> str:
        """A function of the C library, called lane by lane."""
        if self.module.lanes == 1:
            return self._call(name, "double", arguments)
        result = "poison"
        for lane in range(self.module.lanes):
            scalars = tuple(
                self.emit(f"extractelement {self.real} {a}, i32 {lane}") for a in arguments
            )
            value = self._call(name, "double", scalars)
            result = self.emit(f"insertelement {self.real} {result}, double {value}, i32 {lane}")
        return result

    def finish(self, signature: str) -> None:
        """Add the function to the module."""
        width = f'"min-legal-vector-width"="{64 * self.module.lanes}"'
        attributes = " ".join(["nounwind", *self.attributes, width, stack_probe()])
        header = f"define {signature} {attributes} {{"
        self.module.definitions += [header, "entry:", *self._allocations, *self.lines, "}"]

    def _call(self, name: str, kind: str, arguments: tuple[str, ...]) -> str:
        function = self.module.declare(name, kind, *[kind] * len(arguments))
        return self.emit(f"call {kind} {function}({', '.join(f'{kind} {a}' for a in arguments)})")
