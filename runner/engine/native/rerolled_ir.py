"""Prints long Functions as counted loops, since LLVM takes far longer than linear for long code.

Every value is still a vector across the lanes, and only the tables of places are scalar. A single
run uses the vector registers for repeated calls instead, such as those for the points of a contact.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from ...compiler.emitter import Argument
from ...compiler.instructions import Instructions, sizes
from ...compiler.rerolling import SELECT, Calls, Form, Rerolled, StatementLoop
from .llvm_emitter import IrModule, LlvmEmitter
from .target import vector_width

_END = 0  # in a table of loops, where the number of a form would be


class RerollingEmitter(LlvmEmitter):
    """Prints the module's `rerolled` Functions as loops, and any other as straight code."""

    def rerolls(self, function: ca.Function) -> bool:
        return hash(function) in self.module.rerolled

    def inline(self, function: ca.Function, arguments: Sequence[Argument]) -> list[Any]:
        """A rerolled Function is called instead, and its outputs are `Stored`."""
        if not self.rerolls(function):
            return super().inline(function, arguments)
        inputs = [a if isinstance(a, str) else self._pointer_to(list(a)) for a in arguments]
        outputs = [Stored(self, self.array(size), range(size)) for size in sizes(function, "out")]
        self.invoke(function, inputs + [output.array for output in outputs])
        return outputs

    def _printer(
        self, instructions: Instructions, parts: list[set[int]], ins: list[str], outs: list[str]
    ) -> Callable[[int], None]:
        if not self.rerolls(instructions.function):
            return super()._printer(instructions, parts, ins, outs)
        rerolled = Rerolled(instructions, parts, vector_width() if self.module.lanes == 1 else 1)
        work, loops = self.array(rerolled.size), _Loops(self.module, rerolled)
        self._fill(work, ins, sizes(instructions.function, "in"), rerolled.numbers)

        def print_part(number: int) -> None:
            part = rerolled.parts[number]
            for step in part.steps:
                if isinstance(step, Calls):
                    self._call_in_turn(step, work)
                else:
                    self.do(f"call void {loops.name}(ptr {work}, ptr {loops.table(step)})")
            for output, places in part.outputs.items():
                self._gather(work, _table(self.module, places), len(places), outs[output])

        return print_part

    def _fill(self, work: str, inputs: list[str], lengths: list[int], numbers: list[float]) -> None:
        first = 0
        for given, length in zip(inputs, lengths, strict=True):
            self.copy(given, self.address(work, first), length)
            first += length
        table, start = _constant(self.module, np.array(numbers, float)), self.address(work, first)
        for i in self.counted(len(numbers)):
            self.store(self.broadcast("double", self.load(table, i, "double")), start, i)

    def _call_in_turn(self, calls: Calls, work: str) -> None:
        function, width = calls.function, calls.width
        ins, outs = ([size * width for size in sizes(function, side)] for side in ("in", "out"))
        by_turn = np.reshape(calls.arguments, (calls.turns, width, sum(ins) // width))
        rows = by_turn.transpose(0, 2, 1).reshape(calls.turns, sum(ins))
        places = np.hsplit(rows, np.cumsum(ins))[:-1]
        same = [self._argument(work, p[:1], "0") if (p == p[0]).all() else None for p in places]
        for turn in self.counted(calls.turns):
            inputs = [s or self._argument(work, p, turn) for s, p in zip(same, places, strict=True)]
            results = self._in_turn(work, calls.results, sum(outs), turn)
            outputs = [self.address(results, sum(outs[:i])) for i in range(len(outs))]
            if self._skips_last(function, calls.wanted):
                outputs[-1] = self.null
            if width == 1:
                self.invoke(function, inputs + outputs)
            else:
                self._invoke_in(replace(self.module, lanes=width), function, inputs + outputs)

    def _argument(self, work: str, places: np.ndarray, turn: str) -> str:
        """`places` has a row for each turn. Values that lie in order are passed without a copy."""
        turns, size = places.shape
        if not size:
            return work
        first, stride = places[0, 0], places[min(1, turns - 1), 0] - places[0, 0]
        if np.array_equal(places, first + stride * np.c_[:turns] + np.arange(size)):
            return self._in_turn(work, first, stride, turn)
        array, table = self.array(size), _table(self.module, places)
        self._gather(work, self._in_turn(table, 0, size, turn, "i32"), size, array)
        return array

    def _in_turn(self, array: str, first: int, stride: int, turn: str, kind: str = "") -> str:
        index = self.emit(f"add i64 {first}, {self.emit(f'mul i64 {turn}, {stride}')}")
        return self.address(array, index, kind)

    def _gather(self, work: str, table: str, count: int, target: str) -> None:
        for i in self.counted(count):
            self.store(self.load(work, self.entry(table, i, 4)), target, i)

    def entry(self, table: str, index: int | str, size: int) -> str:
        """Of a table of whole numbers with so many bytes each, as an i64."""
        kind = f"i{8 * size}"
        number = self.emit(f"load {kind}, ptr {self.address(table, index, kind)}")
        return self.emit(f"zext {kind} {number} to i64")

    def copy(self, source: str, target: str, count: int) -> None:
        if count:
            self.module.declarations["memcpy"] = "declare ptr @memcpy(ptr, ptr, i64) nounwind"
            size = 8 * self.module.lanes * count
            self.emit(f"call ptr @memcpy(ptr {target}, ptr {source}, i64 {size})")

    def counted(self, count: int) -> Iterator[str]:
        """Yields once, with the counter of a loop whose body is what the caller then prints."""
        if count:
            with self.loop("0", str(count), 1) as counter:
                yield counter

    @contextmanager
    def loop(self, first: str, stop: str, step: int) -> Iterator[str]:
        """A loop of at least one turn, whose counter must reach `stop` exactly."""
        before, head, counter, after = self.block, self.name(), self.name(), self.name()
        self.do(f"br label {head}")
        self.begin(head)
        line = len(self.lines)
        yield counter
        following = self.emit(f"add i64 {counter}, {step}")
        phi = f"{counter} = phi i64 [{first}, {before}], [{following}, {self.block}]"
        self.lines.insert(line, phi)
        self.do(
            f"br i1 {self.emit(f'icmp eq i64 {following}, {stop}')}, label {after}, label {head}"
        )
        self.begin(after)

    def statement(self, form: Form, operands: list[str]) -> str:
        values: list[str] = []
        for code, *read in form:
            given = [values[i] if i >= 0 else operands[~i] for i in read]
            if code == SELECT:
                values.append(self.select(self._condition(given[0]), *given[1:]))
            else:
                values.append(self._operation(code, given))
        return values[-1]


class Stored(Sequence[str]):
    """Values that wait in an array. Each is loaded where it is used, and so takes no register."""

    def __init__(self, ir: LlvmEmitter, array: str, indices: range) -> None:
        self._ir, self.array, self._indices = ir, array, indices

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Stored(self._ir, self.array, self._indices[index])
        return self._ir.load(self.array, self._indices[index])


class _Loops:
    """A function with a loop for each form, which runs them as a table says.

    For each loop the table has the number of its form, the count of its turns, and its places.
    """

    def __init__(self, module: IrModule, rerolled: Rerolled) -> None:
        self._module = module
        steps = (step for part in rerolled.parts for step in part.steps)
        loops = [loop for step in steps if isinstance(step, list) for loop in step]
        forms = dict.fromkeys(loop.form for loop in loops)
        self._numbers = {form: number for number, form in enumerate(forms, _END + 1)}
        largest = max([rerolled.size * module.lanes, len(forms), *(len(s.places) for s in loops)])
        self._bytes = 2 if largest < 2**16 else 4
        self.name = f"@loops{len(module.definitions)}"
        if loops:
            self._print(RerollingEmitter(module))

    def table(self, loops: list[StatementLoop]) -> str:
        entries: list[int] = []
        for form, places in loops:
            entries += (self._numbers[form], len(places))
            entries += (place * self._module.lanes for place in places)
        return _constant(self._module, np.array([*entries, _END, 0], f"u{self._bytes}"))

    def _print(self, ir: RerollingEmitter) -> None:
        kind = f"i{8 * self._bytes}"

        def entry(row: str, index: int) -> str:
            return ir.entry(row, index, self._bytes)

        def place(row: str, index: int) -> str:
            return ir.address("%work", entry(row, index), "double")

        ir.do("br label %next")
        ir.begin("%next")
        line, came_from = len(ir.lines), ["[0, %entry]"]
        head = ir.address("%table", "%at", kind)
        number, first = entry(head, 0), ir.emit("add i64 %at, 2")
        stop = ir.emit(f"add i64 {first}, {entry(head, 1)}")
        cases = " ".join(f"i64 {n}, label %form{n}" for n in self._numbers.values())
        ir.do(f"switch i64 {number}, label %never [i64 {_END}, label %end {cases}]")
        for form, n in self._numbers.items():
            ir.begin(f"%form{n}")
            ir.forget_values()
            count = -min(i for _, *read in form for i in read)
            with ir.loop(first, stop, count + 1) as at:
                row = ir.address("%table", at, kind)
                value = ir.statement(form, [ir.load(place(row, i)) for i in range(count)])
                ir.store(value, place(row, count))
            came_from.append(f"[{stop}, {ir.block}]")
            ir.do("br label %next")
        ir.lines.insert(line, f"%at = phi i64 {', '.join(came_from)}")
        for label, last in (("%never", "unreachable"), ("%end", "ret void")):
            ir.begin(label)
            ir.do(last)
        ir.attributes.append("noinline")
        ir.finish(f"internal void {self.name}(ptr noalias %work, ptr noalias %table)")


def _table(module: IrModule, places: ArrayLike) -> str:
    return _constant(module, np.array(places, np.uint32))


def _constant(module: IrModule, values: np.ndarray) -> str:
    name, data = f"@table{len(module.definitions)}", values.tobytes() + b"\0"
    text = "\\" + data.hex("\\")
    module.definitions.append(f'{name} = private constant [{len(data)} x i8] c"{text}", align 8')
    return name
