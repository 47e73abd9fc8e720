"""Prints long Functions as counted loops, since LLVM takes far longer than linear for long code.

Every value is still a vector across the lanes. Only the tables of places are scalar.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import Any

import casadi as ca
import numpy as np

from ...compiler.emitter import Argument
from ...compiler.instructions import Instructions, sizes
from ...compiler.rerolling import SELECT, Form, Loop, Rerolled
from .llvm_emitter import IrModule, LlvmEmitter

LONG = 10_000  # instructions. Shorter code steps faster if it is straight.
_END = 0  # in a table of loops, where the number of a form would be


def is_long(function: ca.Function) -> bool:
    return function.n_instructions() > LONG


class RerollingEmitter(LlvmEmitter):
    """Prints a long Function as loops, and any other as straight code."""

    def inline(self, function: ca.Function, arguments: Sequence[Argument]) -> list[Any]:
        """A long Function is called instead, and its outputs are `Stored`."""
        if not is_long(function):
            return super().inline(function, arguments)
        inputs = [a if isinstance(a, str) else self._pointer_to(list(a)) for a in arguments]
        outputs = [Stored(self, self.array(size), range(size)) for size in sizes(function, "out")]
        self.invoke(function, inputs + [output.array for output in outputs])
        return outputs

    def _printer(
        self, instructions: Instructions, parts: list[set[int]], ins: list[str], outs: list[str]
    ) -> Callable[[int], None]:
        if not is_long(instructions.function):
            return super()._printer(instructions, parts, ins, outs)
        rerolled = Rerolled(instructions, parts)
        work, loops = self.array(rerolled.size), _Loops(self.module, rerolled)
        self._fill(work, ins, sizes(instructions.function, "in"), rerolled.numbers)

        def print_part(number: int) -> None:
            part = rerolled.parts[number]
            for are_loops, steps in groupby(part.steps, lambda step: isinstance(step, Loop)):
                if are_loops:
                    self.do(f"call void {loops.name}(ptr {work}, ptr {loops.table(steps)})")
                else:
                    for call in steps:
                        self._call_between_loops(call, work)
            for output, places in part.outputs.items():
                self._gather(work, places, outs[output])

        return print_part

    def _fill(self, work: str, inputs: list[str], lengths: list[int], numbers: list[float]) -> None:
        first = 0
        for given, length in zip(inputs, lengths, strict=True):
            self.copy(given, self.address(work, first), length)
            first += length
        table, start = _constant(self.module, np.array(numbers, float)), self.address(work, first)
        for i in self.counted(len(numbers)):
            self.store(self.broadcast("double", self.load(table, i, "double")), start, i)

    def _call_between_loops(self, call: Any, work: str) -> None:
        arguments = self.array(len(call.arguments))
        self._gather(work, call.arguments, arguments)
        inputs = self._parts_of(arguments, 0, sizes(call.function, "in"))
        outputs = self._parts_of(work, call.results, sizes(call.function, "out"))
        if self._skips_last(call.function, call.wanted):
            outputs[-1] = self.null
        self.invoke(call.function, inputs + outputs)

    def _parts_of(self, array: str, first: int, lengths: list[int]) -> list[str]:
        return [self.address(array, first + sum(lengths[:i])) for i in range(len(lengths))]

    def _gather(self, work: str, places: list[int], target: str) -> None:
        table = _constant(self.module, np.array(places, np.uint32))
        for i in self.counted(len(places)):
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
        self.do(f"br i1 {self.emit(f'icmp eq i64 {following}, {stop}')}, label {after}, label {head}")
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
        loops = [step for part in rerolled.parts for step in part.steps if isinstance(step, Loop)]
        forms = dict.fromkeys(loop.form for loop in loops)
        self._numbers = {form: number for number, form in enumerate(forms, _END + 1)}
        largest = max(rerolled.size * module.lanes, len(forms), *(len(s.places) for s in loops))
        self._bytes = 2 if largest < 2**16 else 4
        self.name = f"@loops{len(module.definitions)}"
        self._print(RerollingEmitter(module))

    def table(self, loops: Any) -> str:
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


def _constant(module: IrModule, values: np.ndarray) -> str:
    name, data = f"@table{len(module.definitions)}", values.tobytes() + b"\0"
    text = "\\" + data.hex("\\")
    module.definitions.append(f'{name} = private constant [{len(data)} x i8] c"{text}", align 8')
    return name
