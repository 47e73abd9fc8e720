"""Lowers a CasADi Function to LLVM IR, by one walk over its instructions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import casadi as ca

from hybridsim.blocks.symbolic import CONDITIONAL

from ...compiler.instructions import Instructions, sizes, split
from .ir import Body, Module
from .trigonometry import ROUNDERS, SMALL_ANGLE, sine_cosine, small_sine_cosine

Argument: TypeAlias = str | Sequence[str]
"""A pointer to an array, or the values themselves."""

_ARITHMETIC = {ca.OP_ADD: "fadd", ca.OP_SUB: "fsub", ca.OP_MUL: "fmul", ca.OP_DIV: "fdiv"}
_COMPARISONS = {ca.OP_LT: "olt", ca.OP_LE: "ole", ca.OP_EQ: "oeq", ca.OP_NE: "une"}
_INTRINSICS = {
    getattr(ca, "OP_" + name.upper()): name
    for name in ("sqrt", "fabs", "floor", "ceil", "copysign")
} | {ca.OP_FMIN: "minnum", ca.OP_FMAX: "maxnum"}
_FROM_C = (
    "exp expm1 log log1p pow tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh hypot erf "
    "fmod remainder"
)
_LIBRARY = {getattr(ca, "OP_" + name.upper()): name for name in _FROM_C.split()}
_LIBRARY[ca.OP_CONSTPOW] = "pow"


class Lowering:
    """Inlines Functions into one body. CasADi's conditions are doubles; it keeps them as bits."""

    def __init__(self, body: Body, small_model: bool = False) -> None:
        """In a `small_model` a sine is much of the work, and so worth a branch."""
        self.body, self._small_model = body, small_model
        self._bits: dict[str, str] = {}
        self._negated: dict[str, str] = {}
        self._masked: dict[str, tuple[str, str]] = {}
        self._angles: dict[str, list[str]] = {}

    def inline(self, function: ca.Function, arguments: Sequence[Argument]) -> list[list[str]]:
        walk = _Walk(self, function, arguments)
        walk.run(range(len(walk.code)))
        return walk.outputs

    def bit(self, value: str) -> str:
        if value not in self._bits:
            self._bits[value] = self.body.compare("une", value, self.body.zero)
        return self._bits[value]

    def operation(self, code: int, a: str, b: str = "") -> str:
        body = self.body
        if code == ca.OP_ADD and (chosen := self._chosen(a, b)):
            return chosen
        if code in _ARITHMETIC:
            return body.emit(f"{_ARITHMETIC[code]} {body.real} {a}, {b}")
        if code in _COMPARISONS:
            return self._from_bit(body.compare(_COMPARISONS[code], a, b))
        if code in _INTRINSICS:
            return body.intrinsic(_INTRINSICS[code], *filter(None, (a, b)))
        if code in _LIBRARY:
            return body.library(_LIBRARY[code], *filter(None, (a, b)))
        return self._other(code, a, b)

    def _other(self, code: int, a: str, b: str) -> str:
        body, number = self.body, self.body.module.number
        match code:
            case ca.OP_ASSIGN:
                return a
            case ca.OP_NEG:
                return body.emit(f"fneg {body.real} {a}")
            case ca.OP_SQ:
                return self.operation(ca.OP_MUL, a, a)
            case ca.OP_TWICE:
                return self.operation(ca.OP_ADD, a, a)
            case ca.OP_INV:
                return self.operation(ca.OP_DIV, number(1.0), a)
            case ca.OP_SIN | ca.OP_COS:
                if a not in self._angles:
                    self._angles[a] = self._sine_cosine(a)
                return self._angles[a][code == ca.OP_COS]
            case ca.OP_SIGN:
                positive = body.select(body.compare("ogt", a, body.zero), number(1.0), a)
                return body.select(body.compare("olt", a, body.zero), number(-1.0), positive)
            case ca.OP_NOT:
                opposite = body.emit(
                    f"xor {body.flag} {self.bit(a)}, {body.module.splat('i1', 'true')}"
                )
                self._negated[opposite] = self.bit(a)
                return self._from_bit(opposite)
            case ca.OP_AND | ca.OP_OR:
                word = "and" if code == ca.OP_AND else "or"
                return self._from_bit(body.emit(f"{word} {body.flag} {self.bit(a)}, {self.bit(b)}"))
            case ca.OP_IF_ELSE_ZERO:
                value = body.select(self.bit(a), b, body.zero)
                self._masked[value] = self.bit(a), b
                return value
        raise NotImplementedError(f"CasADi's operation {code} has no machine code")

    def _sine_cosine(self, angle: str) -> list[str]:
        body, number = self.body, self.body.module.number
        general = sine_cosine(), [[angle], *([number(rounder)] for rounder in ROUNDERS)]
        if not self._small_model:
            return [values[0] for values in self.inline(*general)]
        # An angle moves little in a step, so the processor predicts this branch.
        large = body.compare("uge", body.intrinsic("fabs", angle), number(SMALL_ANGLE))
        labels, joined, ways = body.branch(body.any_lane(large)), body.name(), []
        for label, way in zip(labels, (general, (small_sine_cosine(), [[angle]])), strict=True):
            body.begin(label)
            ways.append([f"[{v[0]}, {body.block}]" for v in Lowering(body).inline(*way)])
            body.do(f"br label {joined}")
        body.begin(joined)
        return [body.emit(f"phi {body.real} {a}, {b}") for a, b in zip(*ways, strict=True)]

    def _from_bit(self, bit: str) -> str:
        value = self.body.select(bit, self.body.module.number(1.0), self.body.zero)
        self._bits[value] = bit
        return value

    def _chosen(self, a: str, b: str) -> str | None:
        """CasADi writes `if_else` as the sum of two masked values. That is one select."""
        if a not in self._masked or b not in self._masked:
            return None
        (first, yes), (second, no) = self._masked[a], self._masked[b]
        if self._negated.get(second) == first:
            return self.body.select(first, yes, no)
        return self.body.select(second, no, yes) if self._negated.get(first) == second else None

    def call(
        self, function: ca.Function, values: list[str], wanted: list[bool]
    ) -> list[str | None]:
        """Call a Function that is compiled once. `wanted` says which of its results are read."""
        body, results = self.body, list[str | None]()
        pointers = [self._pointer(part) for part in split(values, sizes(function, "in"))]
        parts = split(wanted, sizes(function, "out"))
        outputs = [body.array(len(part)) for part in parts]
        if len(parts) > 1 and not any(parts[-1]):
            outputs[-1] = "null"
        arguments = ", ".join(f"ptr {pointer}" for pointer in pointers + outputs)
        body.do(f"call void {define(body.module, function)}({arguments})")
        for output, part in zip(outputs, parts, strict=True):
            results += [self.load(output, i) if read else None for i, read in enumerate(part)]
        return results

    def load(self, array: str, index: int) -> str:
        value = self.body.load(array, index)
        self.body.loaded_from[value] = array, index
        return value

    def _pointer(self, values: list[str]) -> str:
        """Values that were loaded in order from an array are passed without a copy."""
        origins = [self.body.loaded_from.get(value) for value in values]
        first = origins[0] if origins else None
        if first and origins == [(first[0], first[1] + i) for i in range(len(origins))]:
            return self.body.address(*first)
        array = self.body.array(len(values))
        for i, value in enumerate(values):
            self.body.store(value, array, i)
        return array


class _Walk(Instructions):
    def __init__(
        self, lowering: Lowering, function: ca.Function, arguments: Sequence[Argument]
    ) -> None:
        super().__init__(function)
        self.lowering, self.arguments = lowering, arguments
        self.outputs = [[""] * size for size in sizes(function, "out")]
        self.values: dict[tuple[int, int], str] = {}

    def run(self, chosen: Sequence[int], stores: Sequence[str] = ()) -> None:
        """With `stores`, outputs go to those arrays as soon as they are known."""
        lowering, values, body = self.lowering, self.values, self.lowering.body
        for k in chosen:
            body.weigh(1)
            code, read, written = self.code[k]
            if code == ca.OP_CONST:
                values[k, 0] = body.module.number(self.function.instruction_constant(k))
            elif code == ca.OP_INPUT:
                given = self.arguments[read[0]]
                values[k, 0] = (
                    lowering.load(given, read[1]) if isinstance(given, str) else given[read[1]]
                )
            elif code == ca.OP_OUTPUT:
                self.outputs[written[0]][written[1]] = values[read[0]]
                if stores:
                    body.store(values[read[0]], stores[written[0]], written[1])
            elif code == ca.OP_CALL:
                callee, wanted = self.callee(k), [r >= 0 for r in written]
                for position, value in enumerate(
                    lowering.call(callee, [values[r] for r in read], wanted)
                ):
                    values[k, position] = value or ""
            else:
                values[k, 0] = lowering.operation(code, *(values[r] for r in read))


def define(module: Module, function: ca.Function) -> str:
    """Lower a Function to one of its own, which takes a pointer per input and per output.

    The last of several outputs may be null, and what it alone needs is then skipped.
    """
    key = hash(function)
    if key in module.names:
        return module.names[key]
    name = module.names[key] = f"@function{len(module.names)}"
    body = Body(module)
    inputs = [f"%in{i}" for i in range(function.n_in())]
    outputs = [f"%out{i}" for i in range(function.n_out())]
    lowering = Lowering(body)
    if function.name().startswith(CONDITIONAL):
        work, skip = body.branch(body.any_lane(lowering.bit(body.load(inputs[0]))))
        body.begin(skip)
        for output, size in zip(outputs, sizes(function, "out"), strict=True):
            for i in range(size):
                body.store(body.zero, output, i)
        body.do("ret void")
        body.begin(work)

    walk = _Walk(lowering, function, inputs)
    rest = set(range(len(walk.code)))
    if len(outputs) > 1:
        always = walk.needed_by(range(len(outputs) - 1))
        walk.run(sorted(always), outputs)
        done, more = body.branch(body.emit(f"icmp eq ptr {outputs[-1]}, null"))
        body.begin(done)
        body.do("ret void")
        body.begin(more)
        rest -= always
    walk.run(sorted(rest), outputs)
    body.do("ret void")
    pointers = ", ".join(f"ptr noalias {pointer}" for pointer in inputs + outputs)
    body.finish(f"internal void {name}({pointers})", "noinline")
    return name
