"""Finds the work that a long Function repeats, so that it can be printed as counted loops.

The instructions are cut into statements of a few operations, each with one result. Statements of
one form differ only in where their operands lie in a work array. So a form is printed once, as the
body of a loop that reads those places from a table. No operation changes, and so no bit does.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple, TypeAlias

import casadi as ca

from .instructions import Instructions, sizes

SELECT = -1  # the operation `if_else`, which CasADi writes as the sum of two masked values
_MOST_OPERATIONS = 24  # in a statement. Longer ones step faster, but fewer of them are alike.
_SHARED = -1

Value: TypeAlias = tuple[int, int]
"""An instruction, and the position among its results."""

Form: TypeAlias = tuple[tuple[int, ...], ...]
"""Operations, each with what it reads: an earlier operation i, or the statement's operand ~i."""


class StatementLoop(NamedTuple):
    """Statements of one form, to be run in order. Each gives its operands' places, then its own."""

    form: Form
    places: list[int]


@dataclass(frozen=True)
class Calls:
    """Calls of one Function in turns of `width` at once, with the last repeated to fill its turn.

    From the place `results` on, each turn has each result of its calls side by side.
    """

    function: ca.Function
    turns: int
    width: int
    arguments: list[list[int]]
    results: int
    wanted: list[bool]


@dataclass
class Part:
    """Steps to take in order, and then the places of the elements of some outputs."""

    steps: list[list[StatementLoop] | Calls] = field(default_factory=list)
    outputs: dict[int, list[int]] = field(default_factory=dict)


class Rerolled:
    """A Function as loops over a work array of `size` elements.

    The array begins with the inputs, followed by `numbers`. There is one of `parts` for each of
    the given sets of instructions, which may read only itself and those before it. Calls that do
    not depend on one another are made `width` at once.
    """

    def __init__(self, instructions: Instructions, sets: Sequence[set[int]], width: int) -> None:
        self._width = width
        self._instructions, self._code = instructions, instructions.code
        self._places: dict[Value, int] = {}
        self._free: list[int] = []
        self._place_inputs_and_numbers()
        self._forms: dict[Form, int] = {}
        self._callees: dict[int, int] = {}
        self._statements = {k: self._statement(cut) for k, cut in _cut(self._code).items()}
        self._readers = Counter(v for _, operands in self._statements.values() for v in operands)
        self._outputs = [k for k, entry in enumerate(self._code) if entry[0] == ca.OP_OUTPUT]
        self._readers.update(self._code[k][1][0] for k in self._outputs)
        self.parts = [self._part(chosen) for chosen in sets]

    def _place_inputs_and_numbers(self) -> None:
        function = self._instructions.function
        *starts, first_number = accumulate(sizes(function, "in"), initial=0)
        self.numbers: list[float] = []
        for k, (code, read, _) in enumerate(self._code):
            if code == ca.OP_INPUT:
                self._places[k, 0] = starts[read[0]] + read[1]
            elif code == ca.OP_CONST:
                self._places[k, 0] = first_number + len(self.numbers)
                self.numbers.append(function.instruction_constant(k))
        self.size = first_number + len(self.numbers)

    def _statement(self, cut: list[tuple[int, int, list[Value]]]) -> tuple[int, list[Value]]:
        """The number of its form, and its operands. The form of a call is its Function."""
        k, code, read = cut[0]
        if code == ca.OP_CALL:
            return ~self._callees.setdefault(hash(self._instructions.callee(k)), k), read
        known: dict[Value, int] = {}
        form: list[tuple[int, ...]] = []
        operands: list[Value] = []
        for k, code, read in reversed(cut):
            operation = [code]
            for value in read:
                if value not in known:
                    known[value] = ~len(operands)
                    operands.append(value)
                operation.append(known[value])
            known[k, 0] = len(form)
            form.append(tuple(operation))
        return self._forms.setdefault(tuple(form), len(self._forms)), operands

    def _part(self, chosen: set[int]) -> Part:
        part, forms = Part(), list(self._forms)
        for form, group in self._groups(sorted(chosen & self._statements.keys())):
            if form < 0:
                part.steps.append(self._calls(group))
            elif part.steps and isinstance(loops := part.steps[-1], list):
                loops.append(StatementLoop(forms[form], self._places_of(group)))
            else:
                part.steps.append([StatementLoop(forms[form], self._places_of(group))])
        for k in self._outputs:
            if k in chosen:
                _, (value,), (output, index) = self._code[k]
                if output not in part.outputs:
                    part.outputs[output] = [0] * self._instructions.function.nnz_out(output)
                part.outputs[output][index] = self._places[value]
        return part

    def _groups(self, order: list[int]) -> Iterator[tuple[int, list[int]]]:
        """Take the first statement that is left, and with it all of its form that can run."""
        statements, waiting = self._statements, dict.fromkeys(order, 0)
        ready, readers = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
        for k in order:
            form, operands = statements[k]
            for source, _ in operands:
                if source in waiting:
                    waiting[k] += 1
                    readers[source].append(k)
            if not waiting[k]:
                ready[form].append(k)
        for first in order:
            if first in waiting:
                form = statements[first][0]
                for k in ready[form]:  # which grows meanwhile
                    del waiting[k]
                    for reader in readers[k]:
                        waiting[reader] -= 1
                        if not waiting[reader]:
                            ready[statements[reader][0]].append(reader)
                yield form, ready.pop(form)

    def _places_of(self, group: list[int]) -> list[int]:
        table = []
        for k in group:
            table += self._read(self._statements[k][1])
            place = self._places[k, 0] = self._free.pop() if self._free else self._new_place()
            table.append(place)
        return table

    def _calls(self, group: list[int]) -> Calls:
        function, members = self._instructions.callee(group[0]), set(group)
        reads = [self._code[k][1] for k in group]
        independent = not any(source in members for read in reads for source, _ in read)
        plain = function.is_a("SXFunction") and not function.find_functions()
        width = self._width if len(group) >= self._width and independent and plain else 1
        arguments = [self._read(read) for read in reads]
        arguments += arguments[-1:] * (-len(group) % width)
        first, size = self.size, function.nnz_out()
        for i, k in enumerate(group):
            turn, lane = divmod(i, width)
            for position in range(size):
                self._places[k, position] = first + (turn * size + position) * width + lane
        self.size += len(arguments) * size
        wanted = [max(each) >= 0 for each in zip(*(self._code[k][2] for k in group), strict=True)]
        return Calls(function, len(arguments) // width, width, arguments, first, wanted)

    def _read(self, values: list[Value]) -> list[int]:
        """Their places. One that nothing more reads is used again, which spares the cache."""
        places, readers = [], self._readers
        for value in values:
            places.append(place := self._places[value])
            readers[value] = left = readers[value] - 1
            if not left:
                self._free.append(place)
        return places

    def _new_place(self) -> int:
        self.size += 1
        return self.size - 1


def _cut(code: list[tuple[int, list, list[int]]]) -> dict[int, list[tuple[int, int, list[Value]]]]:
    """The statements by their last instruction, each with its operations from last to first.

    An operation joins a statement that has room, if no other reads it.
    """
    statements: dict[int, list[tuple[int, int, list[Value]]]] = {}
    read_by: list[int | None] = [None] * len(code)
    for k in reversed(range(len(code))):
        (operation, read, _), owner = code[k], read_by[k]
        if operation == ca.OP_OUTPUT:
            owner = _SHARED
        elif owner is None or operation in (ca.OP_INPUT, ca.OP_CONST):
            continue
        elif operation == ca.OP_CALL:
            owner, statements[k] = _SHARED, [(k, operation, read)]
        else:
            if operation == ca.OP_ADD and (choice := _choice(code, *read)):
                operation, read = SELECT, choice
            if owner == _SHARED or len(statements[owner]) == _MOST_OPERATIONS:
                owner, statements[k] = k, []
            statements[owner].append((k, operation, read))
        for source, _ in read:
            read_by[source] = owner if read_by[source] in (None, owner) else _SHARED
    return statements


def _choice(code: list[tuple[int, list, list[int]]], a: Value, b: Value) -> list[Value] | None:
    """The condition and both values, if a + b is what `Emitter` prints as one select."""
    if code[a[0]][0] == code[b[0]][0] == ca.OP_IF_ELSE_ZERO:
        masked = code[a[0]][1], code[b[0]][1]
        for (condition, yes), (opposite, no) in (masked, masked[::-1]):
            if code[opposite[0]][:2] == (ca.OP_NOT, [condition]):
                return [condition, yes, no]
    return None
