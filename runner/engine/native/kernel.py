"""The machine code of a single run, which writes a row of the log at each tick."""

from dataclasses import fields
from itertools import chain

from ...compiler.program import Program
from ..memory import Memory, Rows
from .jit import compile_loop
from .rerolled_ir import RerollingEmitter
from .target import processor
from .tick_loop import TickLoop

_ARRAYS = [field.name for field in fields(Memory) if field.name != "tick"]
_ARGUMENTS = dict.fromkeys([*_ARRAYS, "tables", "rows", "progress"], "ptr noalias")
_ARGUMENTS |= dict.fromkeys(["capacity", "first", "stop", "every"], "i64")


class NativeKernel:
    """Advances one run as machine code."""

    operations_per_second = 1e9

    def __init__(self, program: Program) -> None:
        self._advance = compile_loop(program, 1, _ARGUMENTS, _emit_single_run)
        self._tables = program.table_data
        self._tables_address = self._tables.ctypes.data

    def advance(self, memory: Memory, rows: Rows, ticks: int, every: int) -> int:
        first, stop = memory.tick, memory.tick + ticks
        logged = len(range(first + -first % every, stop, every))
        if ticks < 1 or rows.count + logged >= rows.capacity:
            raise ValueError("the rows have no room for these ticks")
        rows.progress[0] = rows.count
        pointers = (*memory.addresses, self._tables_address, rows.address, rows.progress)
        halt = self._advance(*pointers, rows.capacity, first, stop, every)
        rows.count, memory.tick = rows.progress
        return halt


def _emit_single_run(ir: RerollingEmitter, program: Program) -> None:
    """The body of `Kernel.advance`. %due is the next tick whose row is kept."""
    columns = _columns(ir, program)
    first_row = ir.load("%progress", 0, "i64")
    late = ir.emit("urem i64 %first, %every")
    wait = ir.emit(f"urem i64 {ir.emit(f'sub i64 %every, {late}')}, %every")
    first_due = ir.emit(f"add i64 %first, {wait}")

    loop = TickLoop(ir, program, "%first", lambda i: ir.load("%state", i))
    number = ir.emit("sitofp i64 %tick to double")
    time = ir.binary("*", number, ir.number(program.diagram.step))
    values = chain([time], loop.outputs["row"])
    for column, width in columns:
        row = ir.address(column, ir.emit(f"mul i64 %row, {width}"))
        for i in range(width):
            ir.store(next(values), row, i)
    for i, value in enumerate(loop.outputs["sent"]):
        ir.store(value, "%sent", i)

    logged = ir.emit("icmp eq i64 %tick, %due")
    next_row = ir.emit(f"add i64 %row, {ir.emit(f'zext i1 {logged} to i64')}")
    next_due = ir.emit(f"add i64 %due, {ir.emit(f'select i1 {logged}, i64 %every, i64 0')}")
    halted = ir.binary("!=", loop.halt, ir.zero)
    loop.close(halted, "%stop", ("%row", first_row, next_row), ("%due", first_due, next_due))

    for index, value in loop.next_state():
        ir.store(value, "%state", index)
    ir.store(next_row, "%progress", 0, "i64")
    ir.store(loop.next_tick, "%progress", 1, "i64")
    ir.do(f"ret i64 {ir.emit(f'fptosi double {loop.halt} to i64')}")
    # A scalar choice waits longer for an AVX-512 mask than for a plain blend.
    if "+avx512f" in (features := processor()[1]):
        ir.attributes.append(f'"target-features"="{features},-avx512f"')


def _columns(ir: RerollingEmitter, program: Program) -> list[tuple[str, int]]:
    """Where the time and each signal start in the rows' buffer, and their widths."""
    spans = [(0, 1), *((1 + span.offset, span.size) for span in program.log.values())]
    return [(ir.address("%rows", ir.emit(f"mul i64 %capacity, {at}")), size) for at, size in spans]
