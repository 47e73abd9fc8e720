"""Prints CasADi Functions as C, by one walk over their instructions.

CasADi's own generator does not fit here. Its code has warnings and global symbols, it does all the
work that `when` lets machine code skip, and its sine differs from ours in the last bit.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

import casadi as ca

from hybridsim.blocks.symbolic import CONDITIONAL

from ..compiler.instructions import Instructions, sizes, split
from ..engine.native.trigonometry import ROUNDERS, sine_cosine
from . import text

_FROM_LIBRARY = (
    "sqrt fabs floor ceil copysign fmin fmax exp expm1 log log1p pow sin cos tan asin acos atan "
    "atan2 sinh cosh tanh asinh acosh atanh hypot erf fmod remainder"
)
_LIBRARY = {getattr(ca, "OP_" + name.upper()): name for name in _FROM_LIBRARY.split()}
_LIBRARY[ca.OP_CONSTPOW] = "pow"
_FORMS = {
    ca.OP_ASSIGN: "{0}",
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_DIV: "{0} / {1}",
    ca.OP_NEG: "-{0}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_TWICE: "{0} + {0}",
    ca.OP_INV: "1.0 / {0}",
    ca.OP_SIGN: "{0} < 0 ? -1.0 : {0} > 0 ? 1.0 : {0}",
}
_CONDITIONS = {ca.OP_LT: "<", ca.OP_LE: "<=", ca.OP_EQ: "==", ca.OP_NE: "!="}
_CONNECTIVES = {ca.OP_AND: "&", ca.OP_OR: "|"}
_ELEMENT = re.compile(r"(\w+)\[(\d+)\]")


class Functions:
    """Static C functions that take a pointer per input and per output.

    With `as_native` they give the bits of the machine code, and otherwise those of the interpreter.
    """

    def __init__(self, prefix: str, as_native: bool) -> None:
        self.prefix, self.as_native = prefix, as_native
        self.definitions: list[str] = []
        self._names: dict[int, str] = {}
        self._called: list[ca.Function] = []  # a hash is an address, so each must stay alive

    def define(self, function: ca.Function, name: str, last_is_optional: bool = False) -> None:
        """Where the last output is optional it may be NULL, which skips what it alone needs."""
        walk, count = _Walk(self, function), function.n_out()
        inputs, outputs = [f"in{i}" for i in range(function.n_in())], walk.outputs
        if function.name().startswith(CONDITIONAL):
            zeros = f"memset(out0, 0, {function.nnz_out(0)} * sizeof *out0);"
            walk.lines.append(f"if (in0[0] == 0) {{ {zeros} return; }}")
        rest = set(range(len(walk.instructions.code)))
        if last_is_optional and count > 1:
            always = walk.instructions.needed_by(range(count - 1))
            walk.run(sorted(always))
            walk.lines.append(f"if (!{outputs[-1]}) return;")
            rest -= always
        walk.run(sorted(rest))

        used = set(re.findall(r"\b(?:in|out)\d+\b", "\n".join(walk.lines)))
        unused = [f"(void){pointer};" for pointer in inputs + outputs if pointer not in used]
        pointers = [f"const double *restrict {pointer}" for pointer in inputs]
        pointers += [f"double *restrict {pointer}" for pointer in outputs]
        body = "".join(f"    {line}\n" for line in unused + walk.lines)
        head = f"static void {name}(\n    " + ",\n    ".join(pointers)
        self.definitions.append(f"{head})\n{{\n{body}}}\n")

    def called(self, function: ca.Function) -> str:
        """The name of a Function that others call, which is printed once."""
        if (key := hash(function)) not in self._names:
            self._names[key] = name = f"{self.prefix}{len(self._names)}"
            self._called.append(function)
            self.define(function, name, last_is_optional=True)
        return self._names[key]


class _Walk:
    """A value is the text of a variable, an element or a number. Conditions are kept as ints."""

    def __init__(self, functions: Functions, function: ca.Function) -> None:
        self.functions, self.instructions = functions, Instructions(function)
        self.outputs = [f"out{i}" for i in range(function.n_out())]
        self.lines: list[str] = []
        self._values: dict[tuple[int, int], str] = {}
        self._angles: dict[str, list[str]] = {}
        self._truths: dict[str, str] = {}
        self._masked: dict[str, tuple[str, str]] = {}

    def run(self, chosen: Iterable[int]) -> None:
        values, function = self._values, self.instructions.function
        for k in chosen:
            code, read, written = self.instructions.code[k]
            if code == ca.OP_CONST:
                values[k, 0] = text.number(function.instruction_constant(k))
            elif code == ca.OP_INPUT:
                values[k, 0] = f"in{read[0]}[{read[1]}]"
            elif code == ca.OP_OUTPUT:
                self.lines.append(f"out{written[0]}[{written[1]}] = {values[read[0]]};")
            elif code == ca.OP_CALL:
                wanted = [register >= 0 for register in written]
                results = self._call(self.instructions.callee(k), [values[r] for r in read], wanted)
                values.update(((k, position), value) for position, value in enumerate(results))
            else:
                values[k, 0] = self._operation(code, [values[r] for r in read])

    def _operation(self, code: int, operands: list[str]) -> str:
        a, b = operands[0], operands[-1]
        if code in _CONDITIONS:
            return self._from_truth(self._variable(f"{a} {_CONDITIONS[code]} {b}", "int"))
        if code in _CONNECTIVES:
            both = f"{self._truth(a)} {_CONNECTIVES[code]} {self._truth(b)}"
            return self._from_truth(self._variable(both, "int"))
        if code == ca.OP_NOT:
            return self._from_truth(_negated(self._truth(a)))
        if code == ca.OP_IF_ELSE_ZERO:
            # No variable, since most of these go into one choice below and would be left unused.
            truth, kept = self._truth(a), self._variable(b) if b in self._masked else b
            value = f"({truth} ? {kept} : 0.0)"
            self._masked[value] = truth, kept
            return value
        if self.functions.as_native:
            if code == ca.OP_ADD and a in self._masked and b in self._masked:
                (first, yes), (second, no) = self._masked[a], self._masked[b]
                if first == _negated(second):
                    return self._variable(f"{first} ? {yes} : {no}")
            if code in (ca.OP_SIN, ca.OP_COS):
                if a not in self._angles:
                    arguments = [a, *map(text.number, ROUNDERS)]
                    self._angles[a] = self._call(sine_cosine(), arguments, [True, True])
                return self._angles[a][code == ca.OP_COS]
        if code in _LIBRARY:
            return self._variable(f"{_LIBRARY[code]}({', '.join(operands)})")
        return self._variable(_FORMS[code].format(*operands))

    def _variable(self, value: str, kind: str = "double") -> str:
        name = f"v{len(self.lines)}"
        self.lines.append(f"const {kind} {name} = {value};")
        return name

    def _truth(self, value: str) -> str:
        if value not in self._truths:
            self._truths[value] = self._variable(f"{value} != 0", "int")
        return self._truths[value]

    def _from_truth(self, truth: str) -> str:
        value = f"(double)({truth})"
        self._truths[value] = truth
        return value

    def _call(self, function: ca.Function, values: list[str], wanted: list[bool]) -> list[str]:
        pointers = [self._pointer(part) for part in split(values, sizes(function, "in"))]
        parts, results = split(wanted, sizes(function, "out")), []
        for number, part in enumerate(parts):
            array = f"v{len(self.lines)}"
            if not part or (0 < number == len(parts) - 1 and not any(part)):
                array = "NULL"
            else:
                self.lines.append(f"double {array}[{len(part)}];")
            pointers.append(array)
            results += [f"{array}[{i}]" for i in range(len(part))]
        self.lines.append(f"{self.functions.called(function)}({', '.join(pointers)});")
        return results

    def _pointer(self, values: list[str]) -> str:
        """Values that lie in order in an array are passed without a copy."""
        if not values:
            return "NULL"
        if first := _ELEMENT.fullmatch(values[0]):
            array, start = first[1], int(first[2])
            if values == [f"{array}[{start + i}]" for i in range(len(values))]:
                return f"{array} + {start}"
        name = f"v{len(self.lines)}"
        self.lines.append(f"const double {name}[] = {text.initialiser(values)};")
        return name


def _negated(truth: str) -> str:
    return truth[2:-1] if truth.startswith("(!") else f"(!{truth})"
