"""The walk over a CasADi Function's instructions, from which both LLVM IR and C are printed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import TypeAlias

import casadi as ca

from hybridsim.blocks.symbolic import CONDITIONAL

from .instructions import Instructions, sizes, split

Argument: TypeAlias = str | Sequence[str]
"""A pointer to an array, or the values themselves."""

_FROM_MATH_H = (
    "sqrt fabs floor ceil copysign fmin fmax exp expm1 log log1p pow sin cos tan asin acos atan "
    "atan2 sinh cosh tanh asinh acosh atanh hypot erf fmod remainder"
)
MATH_FUNCTIONS = {getattr(ca, "OP_" + name.upper()): name for name in _FROM_MATH_H.split()}
MATH_FUNCTIONS[ca.OP_CONSTPOW] = "pow"
_ARITHMETIC = {ca.OP_ADD: "+", ca.OP_SUB: "-", ca.OP_MUL: "*", ca.OP_DIV: "/"}
_COMPARISONS = {ca.OP_LT: "<", ca.OP_LE: "<=", ca.OP_EQ: "==", ca.OP_NE: "!="}
_CONNECTIVES = {ca.OP_AND: "&", ca.OP_OR: "|"}


class Emitter(ABC):
    """Prints the body of one function. It decides what is computed, and a subclass spells it.

    So every language gives the same bits. Values, conditions and pointers are the text that names
    them in that language, and operators are named as in C. With `as_interpreter` the bits are
    those of CasADi's interpreter instead, which differ in a sine and in the sign of a zero.
    """

    null: str  # the pointer to nothing
    gathers_angles = False  # whether a body starts with one `sines_cosines` for many of its angles

    def __init__(self, as_interpreter: bool = False) -> None:
        self._as_interpreter = as_interpreter
        self.forget_values()

    def forget_values(self) -> None:
        """Drop what is known about each value so far, so that later code reads none of them."""
        self._conditions: dict[str, str] = {}  # the condition that it is not zero
        self._masked: dict[str, tuple[str, str]] = {}  # it is `condition ? value : 0`
        self._origins: dict[str, tuple[str, int]] = {}  # the array and index it was loaded from
        self._sines_cosines: dict[str, list[str]] = {}
        self._opposites: dict[str, str] = {}  # of a negation, the condition that it negates

    def inline(self, function: ca.Function, arguments: Sequence[Argument]) -> list[list[str]]:
        """Print a Function in place, and return the values of each output."""
        instructions = Instructions(function)
        outputs = [[""] * size for size in sizes(function, "out")]
        everything = range(len(instructions.code))
        for output, index, value in self._walk(instructions, everything, arguments, {}):
            outputs[output][index] = value
        return outputs

    def body(
        self, function: ca.Function, inputs: list[str], outputs: list[str], called: bool = True
    ) -> None:
        """Print a Function between arrays. If it is `called` by another, it skips needless work.

        That is all work of a conditional Function while its first input is false, and otherwise
        what only the last output needs while that pointer is null.
        """
        instructions = Instructions(function)
        parts = [set(range(len(instructions.code)))]
        if called and _is_conditional(function):
            with self.return_unless(self.any_lane(self._condition(self.load(inputs[0], 0)))):
                for output, size in zip(outputs, sizes(function, "out"), strict=True):
                    for index in range(size):
                        self.store(self.number(0), output, index)
        if called and _last_output_is_optional(function):
            always = instructions.needed_by(range(len(outputs) - 1))
            parts = [always, parts[0] - always]
        print_part = self._printer(instructions, parts, inputs, outputs)
        print_part(0)
        if len(parts) > 1:
            with self.return_unless(self.is_given(outputs[-1])):
                pass
            print_part(1)

    def _printer(
        self, instructions: Instructions, parts: list[set[int]], ins: list[str], outs: list[str]
    ) -> Callable[[int], None]:
        """What prints each of the sets of instructions, when it is given their numbers in turn."""
        results: dict[tuple[int, int], str] = {}

        def walk(chosen: set[int]) -> None:
            for output, index, value in self._walk(instructions, sorted(chosen), ins, results):
                self.store(value, outs[output], index)

        def print_part(number: int) -> None:
            chosen = parts[number]
            if self.gathers_angles and len(angles := instructions.first_angles(chosen)) > 1:
                first = instructions.sources(k for k, _ in angles) & chosen
                walk(first)
                values = [results[angle] for angle in angles]
                self._sines_cosines.update(zip(values, self.sines_cosines(values), strict=True))
                chosen = chosen - first
            walk(chosen)

        return print_part

    def call(self, function: ca.Function, values: list[str], wanted: list[bool]) -> list[str]:
        """Call a Function that is printed once. A result that is not `wanted` is left empty."""
        inputs = [self._pointer_to(part) for part in split(values, sizes(function, "in"))]
        parts = split(wanted, sizes(function, "out"))
        skip_last = self._skips_last(function, wanted)
        outputs = [self.array(len(part)) for part in parts[:-1]]
        outputs.append(self.null if skip_last else self.array(len(parts[-1])))
        self.invoke(function, inputs + outputs)
        return [
            self._load(output, index) if is_wanted else ""
            for output, part in zip(outputs, parts, strict=True)
            for index, is_wanted in enumerate(part)
        ]

    def _skips_last(self, function: ca.Function, wanted: list[bool]) -> bool:
        last = split(wanted, sizes(function, "out"))[-1]
        return _last_output_is_optional(function) and not any(last)

    def _walk(
        self,
        instructions: Instructions,
        chosen: Iterable[int],
        arguments: Sequence[Argument],
        results: dict[tuple[int, int], str],
    ) -> Iterable[tuple[int, int, str]]:
        """Print the chosen instructions. Yields (output, index, value) as soon as one is known."""
        for k in chosen:
            self.lengthen_block(1)
            code, read, written = instructions.code[k]
            if code == ca.OP_CONST:
                results[k, 0] = self.number(instructions.function.instruction_constant(k))
            elif code == ca.OP_INPUT:
                given, index = arguments[read[0]], read[1]
                results[k, 0] = self._load(given, index) if isinstance(given, str) else given[index]
            elif code == ca.OP_OUTPUT:
                yield written[0], written[1], results[read[0]]
            elif code == ca.OP_CALL:
                wanted = [register >= 0 for register in written]
                values = self.call(instructions.callee(k), [results[r] for r in read], wanted)
                results.update(((k, position), value) for position, value in enumerate(values))
            else:
                results[k, 0] = self._operation(code, [results[r] for r in read])

    def _operation(self, code: int, operands: list[str]) -> str:
        a, b = operands[0], operands[-1]
        if not self._as_interpreter:
            if code == ca.OP_ADD and (choice := self._if_else(a, b)):
                return choice
            if code in (ca.OP_SIN, ca.OP_COS):
                if a not in self._sines_cosines:
                    self._sines_cosines[a] = self.sine_cosine(a)
                sine, cosine = self._sines_cosines[a]
                return sine if code == ca.OP_SIN else cosine
        if code in _ARITHMETIC:
            return self.binary(_ARITHMETIC[code], a, b)
        if code in MATH_FUNCTIONS:
            return self.math(MATH_FUNCTIONS[code], operands)
        if code in _COMPARISONS:
            return self._value(self.binary(_COMPARISONS[code], a, b))
        if code in _CONNECTIVES:
            return self._value(self.binary(_CONNECTIVES[code], *map(self._condition, operands)))
        match code:
            case ca.OP_ASSIGN:
                return a
            case ca.OP_NEG:
                return self.unary("-", a)
            case ca.OP_SQ:
                return self.binary("*", a, a)
            case ca.OP_TWICE:
                return self.binary("+", a, a)
            case ca.OP_INV:
                return self.binary("/", self.number(1), a)
            case ca.OP_SIGN:
                positive = self.select(self.binary(">", a, self.number(0)), self.number(1), a)
                return self.select(self.binary("<", a, self.number(0)), self.number(-1), positive)
            case ca.OP_NOT:
                opposite = self.unary("!", self._condition(a))
                self._opposites[opposite] = self._condition(a)
                return self._value(opposite)
            case ca.OP_IF_ELSE_ZERO:
                value = self.select(self._condition(a), b, self.number(0))
                self._masked[value] = self._condition(a), b
                return value
        raise NotImplementedError(f"CasADi's operation {code} cannot be printed as code")

    def _if_else(self, a: str, b: str) -> str | None:
        """CasADi writes `if_else` as the sum of two masked values. That is one select."""
        if a not in self._masked or b not in self._masked:
            return None
        (first, yes), (second, no) = self._masked[a], self._masked[b]
        if self._opposites.get(second) == first:
            return self.select(first, yes, no)
        if self._opposites.get(first) == second:
            return self.select(second, no, yes)
        return None

    def _condition(self, value: str) -> str:
        if value not in self._conditions:
            self._conditions[value] = self.binary("!=", value, self.number(0))
        return self._conditions[value]

    def _value(self, condition: str) -> str:
        """CasADi's conditions are doubles. One that is used as a condition is never converted."""
        value = self.select(condition, self.number(1), self.number(0))
        self._conditions[value] = condition
        return value

    def _load(self, array: str, index: int) -> str:
        value = self.load(array, index)
        self._origins[value] = array, index
        return value

    def _pointer_to(self, values: list[str]) -> str:
        """Values that were loaded in order from an array are passed without a copy."""
        if values and values[0] in self._origins:
            array, start = self._origins[values[0]]
            if all(self._origins.get(v) == (array, start + i) for i, v in enumerate(values)):
                return self.address(array, start)
        array = self.array(len(values))
        for index, value in enumerate(values):
            self.store(value, array, index)
        return array

    # What a language must spell.

    @abstractmethod
    def number(self, value: float) -> str: ...
    @abstractmethod
    def unary(self, operator: str, operand: str) -> str: ...
    @abstractmethod
    def binary(self, operator: str, a: str, b: str) -> str: ...
    @abstractmethod
    def math(self, name: str, operands: list[str]) -> str: ...
    @abstractmethod
    def sine_cosine(self, angle: str) -> list[str]: ...
    @abstractmethod
    def select(self, condition: str, yes: str, no: str) -> str: ...
    @abstractmethod
    def array(self, size: int) -> str: ...
    @abstractmethod
    def address(self, array: str, index: int) -> str: ...
    @abstractmethod
    def load(self, array: str, index: int) -> str: ...
    @abstractmethod
    def store(self, value: str, array: str, index: int) -> None: ...
    @abstractmethod
    def is_given(self, pointer: str) -> str: ...
    @abstractmethod
    def invoke(self, function: ca.Function, pointers: list[str]) -> None: ...
    @abstractmethod
    def return_unless(self, condition: str) -> AbstractContextManager[None]:
        """What is printed within the `with` runs just before that return."""

    def sines_cosines(self, angles: list[str]) -> list[list[str]]:
        """`sine_cosine` of each, for a language that does several at once in less code."""
        return [self.sine_cosine(angle) for angle in angles]

    def any_lane(self, condition: str) -> str:
        """Whether it holds in any lane, for a language that has lanes."""
        return condition

    def lengthen_block(self, weight: int) -> None:  # noqa: B027
        """Called for each instruction, for a language that must cut long code into blocks."""


def _is_conditional(function: ca.Function) -> bool:
    return function.name().startswith(CONDITIONAL)


def _last_output_is_optional(function: ca.Function) -> bool:
    return function.n_out() > 1 and not _is_conditional(function)
