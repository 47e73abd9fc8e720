"""The machine code of a single run: a loop around `tick` that keeps the state in registers."""

import ctypes
from dataclasses import fields

from ...compiler.program import Program
from ..memory import Memory, Rows
from .ir import Body, Module
from .jit import machine_code, processor
from .tick_ir import emit_tick

_ARRAYS = [field.name for field in fields(Memory) if field.name != "tick"]
_NUMBERS = ("capacity", "first", "stop", "every")
_SIGNATURE = ctypes.CFUNCTYPE(
    ctypes.c_int64, *[ctypes.c_void_p] * (len(_ARRAYS) + 3), *[ctypes.c_int64] * len(_NUMBERS)
)


class NativeKernel:
    operations_per_second = 1e9

    def __init__(self, program: Program) -> None:
        self._code = machine_code(program, "single", lambda: _source(program))
        self._advance = _SIGNATURE(self._code.address("advance"))
        self._tables = program.table_data
        self._tables_address = self._tables.ctypes.data

    def advance(self, memory: Memory, rows: Rows, ticks: int, every: int) -> int:
        first, stop = memory.tick, memory.tick + ticks
        if (
            ticks < 1
            or rows.count + len(range(first + -first % every, stop, every)) >= rows.capacity
        ):
            raise ValueError("the rows have no room for these ticks")
        rows.progress[0] = rows.count
        pointers = (*memory.addresses, self._tables_address, rows.address, rows.progress)
        halt = self._advance(*pointers, rows.capacity, first, stop, every)
        rows.count, memory.tick = rows.progress
        return halt


def _source(program: Program) -> str:
    body = Body(Module())
    size = len(program.states)
    initial = [body.load("%state", i) for i in range(size)]
    columns = _columns(body, program)
    first_row = body.load("%progress", 0, "i64")
    late = body.emit("urem i64 %first, %every")
    wait = body.emit(f"urem i64 {body.emit(f'sub i64 %every, {late}')}, %every")
    first_due = body.emit(f"add i64 %first, {wait}")
    entered_from = body.block
    body.do("br label %loop")

    body.begin("%loop")
    phis = len(body.lines)
    state = [body.name() for _ in range(size)]
    outputs = emit_tick(body, program, state, "%tick")
    number = body.emit("sitofp i64 %tick to double")
    time = body.emit(f"fmul double {number}, {body.module.number(program.diagram.step)}")
    values = iter([time, *outputs["row"]])
    for column, width in columns:
        row = body.address(column, body.emit(f"mul i64 %row, {width}"))
        for i in range(width):
            body.store(next(values), row, i)
    for i, value in enumerate(outputs["sent"]):
        body.store(value, "%sent", i)

    logged = body.emit("icmp eq i64 %tick, %due")
    next_row = body.emit(f"add i64 %row, {body.emit(f'zext i1 {logged} to i64')}")
    next_due = body.emit(f"add i64 %due, {body.emit(f'select i1 {logged}, i64 %every, i64 0')}")
    next_tick = body.emit("add i64 %tick, 1")
    halt = outputs["halt"][0]
    going = [body.compare("oeq", halt, body.zero), body.emit(f"icmp slt i64 {next_tick}, %stop")]
    body.do(f"br i1 {body.emit(f'and i1 {going[0]}, {going[1]}')}, label %loop, label %done")
    carried = [("i64", "%tick", "%first", next_tick), ("i64", "%row", first_row, next_row)]
    carried += [("i64", "%due", first_due, next_due)]
    carried += [("double", *entry) for entry in zip(state, initial, outputs["next"], strict=True)]
    body.lines[phis:phis] = [
        f"{name} = phi {kind} [{start}, {entered_from}], [{after}, {body.block}]"
        for kind, name, start, after in carried
    ]

    body.begin("%done")
    for i, (before, after) in enumerate(zip(state, outputs["next"], strict=True)):
        body.store(before, "%before", i)
        body.store(after, "%state", i)
    body.store(next_row, "%progress", 0, "i64")
    body.store(next_tick, "%progress", 1, "i64")
    body.do(f"ret i64 {body.emit(f'fptosi double {halt} to i64')}")
    pointers = [f"ptr noalias %{name}" for name in (*_ARRAYS, "tables", "rows", "progress")]
    arguments = ", ".join(pointers + [f"i64 %{name}" for name in _NUMBERS])
    # A scalar choice waits longer for an AVX-512 mask than for a plain blend.
    features = processor()[1]
    blends = f'"target-features"="{features},-avx512f"' if "+avx512f" in features else ""
    body.finish(f"i64 @advance({arguments})", blends)
    return body.module.text()


def _columns(body: Body, program: Program) -> list[tuple[str, int]]:
    """Where the time and each signal start in the rows' buffer, and their widths."""
    spans = [(0, 1), *((1 + span.offset, span.size) for span in program.log.values())]
    return [
        (body.address("%rows", body.emit(f"mul i64 %capacity, {at}")), size) for at, size in spans
    ]
