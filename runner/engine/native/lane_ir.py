"""The machine code of a batch: a loop over groups of runs, around a loop over ticks.

All lanes of a group share the tick counter. A lane that halts has its state stored, and goes on as
NaN, which sets off no conditional work. Every operation is lane by lane, so nothing reaches a
neighbour.
"""

import math
from collections.abc import Sequence

from ...compiler.program import Program
from ...compiler.routines.calls import work_size
from .llvm_emitter import LlvmEmitter
from .rerolled_ir import RerollingEmitter
from .tick_loop import TickLoop

BY_LANE = (
    *("states", "all_constants", "all_keys", "all_lines", "all_rings"),
    *("halts", "lower", "upper"),
)
ARRAYS = (*BY_LANE, "all_work", "before", "external", "tables", "progress", "samples")
ARGUMENTS = dict.fromkeys(ARRAYS, "ptr noalias") | {"intervals_per_tick": "double"}
PROGRESS_SIZE = 9
GROUP, TICK, BUDGET, GROUPS, FIRST, STOP, INTERVALS, RING_SIZE, SAMPLES = range(PROGRESS_SIZE)


def emit_lanes(
    ir: RerollingEmitter,
    program: Program,
    watched: Sequence[int],
    sampled: Sequence[int],
    every: int,
) -> None:
    """Step each group from tick FIRST up to STOP. Return 1 after a fault in a lane, or else 0.

    It goes on from GROUP and TICK until `progress` has no group or no BUDGET of ticks left. `lower`
    and `upper` gather the extremes of the `watched` elements of the log in each interval of time.
    `samples` takes the `sampled` elements at each tick of the slice that is a multiple of `every`.
    """
    size = len(program.states)
    ir.do("br label %head")
    group, first, stop, halts, active = _next_group(ir)
    states = _entry(ir, "%states", group, size)
    for name, width in (
        ("constants", program.tick.numel_in("constants")),
        ("keys", program.tick.numel_in("uniforms")),
        ("lines", 3 * len(program.lines)),
        ("rings", _progress(ir, RING_SIZE)),
        ("work", work_size(program.routines)),
    ):
        entry = _entry(ir, f"%all_{name}", group, width)
        ir.do(f"%{name} = getelementptr i8, ptr {entry}, i64 0")
    nan = ir.number(math.nan)
    loop = TickLoop(ir, program, first, lambda i: ir.select(active, ir.load(states, i), nan))
    if watched:
        _widen(ir, group, [loop.outputs["row"][i] for i in watched], active)
    if sampled:
        _sample(ir, group, [loop.outputs["row"][i] for i in sampled], active, every)
    ended = ir.binary("&", active, ir.binary("!=", loop.halt, ir.zero))
    loop.close(ended, stop)

    for i, value in loop.next_state():
        ir.store(ir.select(active, value, ir.load(states, i)), states, i)
    ir.store(ir.select(ended, loop.halt, ir.load(halts)), halts)
    ir.store(loop.next_tick, "%progress", TICK, "i64")
    spent, budget = ir.emit(f"sub i64 {loop.next_tick}, {first}"), _progress(ir, BUDGET)
    ir.store(ir.emit(f"sub i64 {budget}, {spent}"), "%progress", BUDGET, "i64")
    faulty = ended
    for code, halt in enumerate(program.halts, 1):
        if not halt.is_fault:
            other = ir.binary("!=", loop.halt, ir.number(code))
            faulty = ir.binary("&", faulty, other)
    ir.do(f"br i1 {ir.any_lane(faulty)}, label %fault, label %head")
    for label, result in (("%fault", 1), ("%done", 0)):
        ir.begin(label)
        ir.do(f"ret i64 {result}")


def _next_group(ir: LlvmEmitter) -> tuple[str, str, str, str, str]:
    """Skip to a group that runs. Gives its number, its range of ticks, its halts and lanes."""
    ir.begin("%head")
    group, first, groups, budget, stop = (
        _progress(ir, entry) for entry in (GROUP, TICK, GROUPS, BUDGET, STOP)
    )
    left = [ir.emit(f"icmp slt i64 {group}, {groups}"), ir.emit(f"icmp sgt i64 {budget}, 0")]
    ir.do(f"br i1 {ir.emit(f'and i1 {left[0]}, {left[1]}')}, label %look, label %done")
    ir.begin("%look")
    halts = ir.address("%halts", group)
    active = ir.binary("==", ir.load(halts), ir.zero)
    behind = ir.emit(f"icmp slt i64 {first}, {stop}")
    running, finished = ir.branch(ir.emit(f"and i1 {ir.any_lane(active)}, {behind}"))
    ir.begin(finished)
    ir.store(ir.emit(f"add i64 {group}, 1"), "%progress", GROUP, "i64")
    ir.store(_progress(ir, FIRST), "%progress", TICK, "i64")
    ir.do("br label %head")
    ir.begin(running)
    return group, first, _least(ir, ir.emit(f"add i64 {first}, {budget}"), stop), halts, active


def _progress(ir: LlvmEmitter, entry: int) -> str:
    return ir.load("%progress", entry, "i64")


def _least(ir: LlvmEmitter, a: str, b: str) -> str:
    return ir.emit(f"select i1 {ir.emit(f'icmp slt i64 {a}, {b}')}, i64 {a}, i64 {b}")


def _entry(ir: LlvmEmitter, array: str, number: str, width: int | str) -> str:
    return ir.address(array, ir.emit(f"mul i64 {number}, {width}"))


def _widen(ir: LlvmEmitter, group: str, values: list[str], active: str) -> None:
    """Take this tick into the envelopes. The interval is that of `TimeIntervals.interval`."""
    middle = ir.emit(f"fadd double {ir.emit('sitofp i64 %tick to double')}, 0.5")
    scaled = ir.emit(f"fmul double {middle}, %intervals_per_tick")
    interval = ir.emit(f"fptosi double {scaled} to i64")
    intervals = _progress(ir, INTERVALS)
    interval = _least(ir, interval, ir.emit(f"sub i64 {intervals}, 1"))
    number = ir.emit(f"add i64 {ir.emit(f'mul i64 {group}, {intervals}')}, {interval}")
    for array, how in (("%lower", "<"), ("%upper", ">")):
        row = _entry(ir, array, number, len(values))
        for i, value in enumerate(values):
            extreme = ir.load(row, i)
            beyond = ir.binary("&", active, ir.binary(how, value, extreme))
            ir.store(ir.select(beyond, value, extreme), row, i)


def _sample(ir: LlvmEmitter, group: str, values: list[str], active: str, every: int) -> None:
    """Store 1 for a lane that runs, and then the values. Between samples, ticks store 0 instead.

    Those write to the entry of the next sample, so a group has one entry to spare.
    """
    since = ir.emit(f"sub i64 %tick, {_progress(ir, FIRST)}")
    number = ir.emit(f"udiv i64 {ir.emit(f'add i64 {since}, {every - 1}')}, {every}")
    is_due = ir.emit(f"icmp eq i64 {ir.emit(f'urem i64 {since}, {every}')}, 0")
    due = ir.broadcast("double", ir.emit(f"uitofp i1 {is_due} to double"))
    start = ir.emit(f"mul i64 {group}, {_progress(ir, SAMPLES)}")
    entry = _entry(ir, "%samples", ir.emit(f"add i64 {start}, {number}"), 1 + len(values))
    for i, value in enumerate([ir.select(active, due, ir.zero), *values]):
        ir.store(value, entry, i)
