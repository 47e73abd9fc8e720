"""One tick in IR, with its noise and its delay rings, for any number of lanes."""

from collections.abc import Sequence

from ...compiler.emitter import Argument
from ...compiler.program import Program
from .. import noise
from .llvm_emitter import LlvmEmitter


def emit_tick(
    ir: LlvmEmitter, program: Program, state: Argument, tick: str
) -> dict[str, list[str]]:
    """Run tick number `tick`, a scalar i64, and return its outputs by name.

    The function must have the pointers %constants, %keys, %external, %rings and %lines, laid out
    as in `Memory` with each value's lanes side by side. In %lines only the delay differs by lane.
    %tables points to `Program.table_data`, which all lanes share.

    A repeat counts the parts of steps in `tick`, and its last constant is their number in a step.
    """
    parts, whole_tick = "1", tick
    if program.is_repeat:
        last = (program.tick.numel_in("constants") - 1) * ir.module.lanes
        parts = ir.emit(f"fptosi double {ir.load('%constants', last, 'double')} to i64")
        whole_tick = ir.emit(f"udiv i64 {tick}, {parts}")
    rings = [_RingAccess(ir, program, i, tick, parts) for i in range(len(program.lines))]
    stages = range(program.solver.stages)
    taps = [tap for stage in stages for end in (0, 1) for r in rings for tap in r.read(stage, end)]
    number = ir.broadcast("double", ir.emit(f"sitofp i64 {tick} to double"))
    arguments = [state, "%constants", [number], taps, _uniforms(ir, program, whole_tick)]
    arguments += ["%external", _samples(ir, program, whole_tick)]
    outputs = dict(zip(program.tick.name_out(), ir.inline(program.tick, arguments), strict=True))
    width = len(outputs["stored"]) // len(stages)
    for ring, line in zip(rings, program.lines, strict=True):
        stored = outputs["stored"]
        ring.write([value for s in stages for value in stored[s * width :][line.span.slice]])
    return outputs


def _samples(ir: LlvmEmitter, program: Program, tick: str) -> list[str]:
    """The rows of each table for this tick and the next. Past its end, the last row stays."""
    values, start = [], 0
    for table in program.tables:
        (rows, width), first = table.shape, ir.address("%tables", start, "double")
        for wanted in (tick, ir.emit(f"add i64 {tick}, 1")):
            inside = ir.emit(f"icmp slt i64 {wanted}, {rows}")
            row = ir.emit(f"select i1 {inside}, i64 {wanted}, i64 {rows - 1}")
            entry = ir.address(first, ir.emit(f"mul i64 {row}, {width}"), "double")
            values += [ir.broadcast("double", ir.load(entry, i, "double")) for i in range(width)]
        start += table.size
    return values


def _uniforms(ir: LlvmEmitter, program: Program, tick: str) -> list[str]:
    """The random numbers of this tick, as `noise.uniforms` computes them."""
    whole, splat = ir.whole, ir.module.splat

    def apply(operation: str, a: str, b: str | int) -> str:
        return ir.emit(f"{operation} {whole} {a}, {splat('i64', b) if isinstance(b, int) else b}")

    values = []
    for stream in program.streams:
        sample = ir.emit(f"udiv i64 {tick}, {stream.clock}")
        offset = ir.broadcast("i64", ir.emit(f"mul i64 {sample}, {noise.INCREMENT}"))
        for i in range(stream.span.size):
            x = apply("add", ir.load("%keys", stream.span.offset + i, whole), offset)
            for shift, factor in noise.ROUNDS:
                x = apply("mul", apply("xor", x, apply("lshr", x, shift)), factor)
            x = apply(
                "lshr", apply("xor", x, apply("lshr", x, noise.LAST_SHIFT)), 64 - noise.KEPT_BITS
            )
            value = ir.emit(f"sitofp {whole} {x} to {ir.real}")
            value = ir.binary("+", value, ir.number(0.5))
            values.append(ir.binary("*", value, ir.number(2.0**-noise.KEPT_BITS)))
    return values


class _RingAccess:
    """Prints the reads and the write of one delay line's ring at one tick."""

    def __init__(
        self, ir: LlvmEmitter, program: Program, number: int, tick: str, parts: str
    ) -> None:
        self.ir, self.tick, lanes = ir, tick, ir.module.lanes
        self.size = program.lines[number].span.size
        self.entry_size = self.size * program.solver.stages
        row = 3 * number * lanes
        self.start, self.mask = (ir.load("%lines", row + i * lanes, "i64") for i in (0, 1))
        self.entries: list[list[str]] = [[], []]
        for lane in range(lanes):
            near = ir.emit(f"sub i64 {tick}, {ir.load('%lines', row + 2 * lanes + lane, 'i64')}")
            far = ir.emit(f"sub i64 {near}, 1")
            if program.is_repeat:
                near = ir.emit(f"add i64 {far}, {parts}")
            for end, when in enumerate((near, far)):
                self.entries[end].append(self._entry(when))

    def read(self, stage: int, end: int) -> list[str]:
        return [self._gathered(stage * self.size + i, end) for i in range(self.size)]

    def write(self, values: Sequence[str]) -> None:
        entry = self._entry(self.tick)
        for i, value in enumerate(values):
            self.ir.store(value, entry, i)

    def _entry(self, tick: str) -> str:
        ir = self.ir
        offset = ir.emit(f"mul i64 {ir.emit(f'and i64 {tick}, {self.mask}')}, {self.entry_size}")
        return ir.address("%rings", ir.emit(f"add i64 {self.start}, {offset}"))

    def _gathered(self, index: int, end: int) -> str:
        ir, lanes = self.ir, self.ir.module.lanes
        if lanes == 1:
            return ir.load(self.entries[end][0], index)
        value = "poison"
        for lane, entry in enumerate(self.entries[end]):
            scalar = ir.load(entry, index * lanes + lane, "double")
            value = ir.emit(f"insertelement {ir.real} {value}, double {scalar}, i32 {lane}")
        return value
