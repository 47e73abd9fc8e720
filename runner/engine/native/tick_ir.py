"""One tick in IR, with its noise and its delay rings, for any number of lanes."""

from collections.abc import Sequence

from ...compiler.program import Program
from .. import noise
from .ir import Body
from .lower import Argument, Lowering


def emit_tick(body: Body, program: Program, state: Argument, tick: str) -> dict[str, list[str]]:
    """Run tick number `tick`, a scalar i64, and return its outputs by name.

    The function must have the pointers %constants, %keys, %external, %rings and %lines, laid out
    as in `Memory` with each value's lanes side by side. In %lines only the delay differs by lane.
    %tables points to `Program.table_data`, which all lanes share.
    """
    rings = [_Ring(body, program, number, tick) for number in range(len(program.lines))]
    stages = range(program.solver.stages)
    taps = [tap for stage in stages for end in (0, 1) for r in rings for tap in r.read(stage, end)]
    number = body.broadcast("double", body.emit(f"sitofp i64 {tick} to double"))
    arguments = [state, "%constants", [number], taps, _uniforms(body, program, tick), "%external"]
    arguments.append(_samples(body, program, tick))
    results = Lowering(body, small_model=body.module.lanes == 1).inline(program.tick, arguments)
    outputs = dict(zip(program.tick.name_out(), results, strict=True))
    width = len(outputs["stored"]) // len(stages)
    for ring, line in zip(rings, program.lines, strict=True):
        stored = outputs["stored"]
        ring.write([value for s in stages for value in stored[s * width :][line.span.slice]])
    return outputs


def _samples(body: Body, program: Program, tick: str) -> list[str]:
    values, start = [], 0
    for table in program.tables:
        (rows, width), first = table.shape, body.address("%tables", start, "double")
        for wanted in (tick, body.emit(f"add i64 {tick}, 1")):
            inside = body.emit(f"icmp slt i64 {wanted}, {rows}")
            row = body.emit(f"select i1 {inside}, i64 {wanted}, i64 {rows - 1}")
            entry = body.address(first, body.emit(f"mul i64 {row}, {width}"), "double")
            values += [
                body.broadcast("double", body.load(entry, i, "double")) for i in range(width)
            ]
        start += table.size
    return values


def _uniforms(body: Body, program: Program, tick: str) -> list[str]:
    whole, splat = body.whole, body.module.splat

    def apply(operation: str, a: str, b: str | int) -> str:
        return body.emit(f"{operation} {whole} {a}, {splat('i64', b) if isinstance(b, int) else b}")

    values = []
    for stream in program.streams:
        sample = body.emit(f"udiv i64 {tick}, {stream.clock}")
        offset = body.broadcast("i64", body.emit(f"mul i64 {sample}, {noise.INCREMENT}"))
        for i in range(stream.span.size):
            x = apply("add", body.load("%keys", stream.span.offset + i, whole), offset)
            for shift, factor in noise.ROUNDS:
                x = apply("mul", apply("xor", x, apply("lshr", x, shift)), factor)
            x = apply(
                "lshr", apply("xor", x, apply("lshr", x, noise.LAST_SHIFT)), 64 - noise.KEPT_BITS
            )
            value = body.emit(f"sitofp {whole} {x} to {body.real}")
            value = body.emit(f"fadd {body.real} {value}, {body.module.number(0.5)}")
            values.append(
                body.emit(f"fmul {body.real} {value}, {body.module.number(2.0**-noise.KEPT_BITS)}")
            )
    return values


class _Ring:
    def __init__(self, body: Body, program: Program, number: int, tick: str) -> None:
        self.body, self.tick, lanes = body, tick, body.module.lanes
        self.size = program.lines[number].span.size
        self.entry_size = self.size * program.solver.stages
        row = 3 * number * lanes
        self.start, self.mask = (body.load("%lines", row + i * lanes, "i64") for i in (0, 1))
        self.entries: list[list[str]] = [[], []]
        for lane in range(lanes):
            near = body.emit(
                f"sub i64 {tick}, {body.load('%lines', row + 2 * lanes + lane, 'i64')}"
            )
            for end, when in enumerate((near, body.emit(f"sub i64 {near}, 1"))):
                self.entries[end].append(self._entry(when))

    def read(self, stage: int, end: int) -> list[str]:
        return [self._gathered(stage * self.size + i, end) for i in range(self.size)]

    def write(self, values: Sequence[str]) -> None:
        entry = self._entry(self.tick)
        for i, value in enumerate(values):
            self.body.store(value, entry, i)

    def _entry(self, tick: str) -> str:
        body = self.body
        offset = body.emit(
            f"mul i64 {body.emit(f'and i64 {tick}, {self.mask}')}, {self.entry_size}"
        )
        return body.address("%rings", body.emit(f"add i64 {self.start}, {offset}"))

    def _gathered(self, index: int, end: int) -> str:
        body, lanes = self.body, self.body.module.lanes
        if lanes == 1:
            return body.load(self.entries[end][0], index)
        value = "poison"
        for lane, entry in enumerate(self.entries[end]):
            scalar = body.load(entry, index * lanes + lane, "double")
            value = body.emit(f"insertelement {body.real} {value}, double {scalar}, i32 {lane}")
        return value
