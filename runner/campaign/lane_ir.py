"""The machine code of a batch: a loop over groups of runs, around a loop over ticks.

All lanes of a group share the tick counter. A lane that halts has its state stored, and goes on as
NaN, which sets off no conditional work. Every operation is lane by lane, so nothing reaches a
neighbour.
"""

import math
from collections.abc import Sequence

from ..compiler.program import Program
from ..engine.native.ir import Body, Module
from ..engine.native.tick_ir import emit_tick

ARRAYS = (
    *("states", "all_constants", "all_keys", "all_lines", "halts"),  # an entry per group
    *("rings", "before", "lower", "upper", "external", "tables", "progress"),
)
GROUP, TICK, GROUPS, BUDGET, LAST_INTERVAL = range(5)  # the entries of `progress`


def is_fault(program: Program, code: int) -> bool:
    return program.halts[code - 1].kind not in ("stop", "end")


def source(program: Program, lanes: int, watched: Sequence[int]) -> str:
    """`advance` returns 1 after a tick at which a lane met a fault, and otherwise 0.

    It goes on until `progress` has no group or no budget of ticks left. `lower` and `upper` gather
    the extremes of the `watched` elements of the log in each interval of time.
    """
    body, size = Body(Module(lanes)), len(program.states)
    body.do("br label %head")
    group, first, stop, halts, active = _next_group(body)
    states = _entry(body, "%states", group, size)
    for name, width in (
        ("constants", program.tick.numel_in("constants")),
        ("keys", program.tick.numel_in("uniforms")),
        ("lines", 3 * len(program.lines)),
    ):
        entry = _entry(body, f"%all_{name}", group, width)
        body.do(f"%{name} = getelementptr i8, ptr {entry}, i64 0")
    nan = body.module.number(math.nan)
    initial = [body.select(active, body.load(states, i), nan) for i in range(size)]
    entered_from = body.block
    body.do("br label %loop")

    body.begin("%loop")
    phis, state = len(body.lines), [body.name() for _ in range(size)]
    outputs = emit_tick(body, program, state, "%tick")
    if watched:
        _widen(body, [outputs["row"][i] for i in watched], active)
    halt, next_tick = outputs["halt"][0], body.emit("add i64 %tick, 1")
    ended = body.emit(f"and {body.flag} {active}, {body.compare('une', halt, body.zero)}")
    spent = body.emit(f"icmp sge i64 {next_tick}, {stop}")
    body.do(f"br i1 {body.emit(f'or i1 {body.any_lane(ended)}, {spent}')}, label %end, label %loop")
    carried = [("i64", "%tick", first, next_tick)]
    carried += [(body.real, *entry) for entry in zip(state, initial, outputs["next"], strict=True)]
    body.lines[phis:phis] = [
        f"{name} = phi {kind} [{start}, {entered_from}], [{after}, {body.block}]"
        for kind, name, start, after in carried
    ]

    body.begin("%end")
    for i, (before, after) in enumerate(zip(state, outputs["next"], strict=True)):
        body.store(before, "%before", i)
        body.store(body.select(active, after, body.load(states, i)), states, i)
    body.store(body.select(ended, halt, body.load(halts)), halts)
    body.store(next_tick, "%progress", TICK, "i64")
    body.store(body.emit(f"sub i64 {stop}, {next_tick}"), "%progress", BUDGET, "i64")
    faulty = ended
    for code in range(1, len(program.halts) + 1):
        if not is_fault(program, code):
            other = body.compare("une", halt, body.module.number(code))
            faulty = body.emit(f"and {body.flag} {faulty}, {other}")
    body.do(f"br i1 {body.any_lane(faulty)}, label %fault, label %head")
    for label, result in (("%fault", 1), ("%done", 0)):
        body.begin(label)
        body.do(f"ret i64 {result}")
    pointers = ", ".join(f"ptr noalias %{name}" for name in ARRAYS)
    body.finish(f"i64 @advance({pointers}, double %intervals_per_tick)")
    return body.module.text()


def _next_group(body: Body) -> tuple[str, str, str, str, str]:
    """Skip to a group that runs. Gives its number, its range of ticks, its halts and lanes."""
    body.begin("%head")
    group, first, groups, budget = (
        body.load("%progress", i, "i64") for i in (GROUP, TICK, GROUPS, BUDGET)
    )
    left = [body.emit(f"icmp slt i64 {group}, {groups}"), body.emit(f"icmp sgt i64 {budget}, 0")]
    body.do(f"br i1 {body.emit(f'and i1 {left[0]}, {left[1]}')}, label %look, label %done")
    body.begin("%look")
    halts = body.address("%halts", group)
    active = body.compare("oeq", body.load(halts), body.zero)
    running, finished = body.branch(body.any_lane(active))
    body.begin(finished)
    body.store(body.emit(f"add i64 {group}, 1"), "%progress", GROUP, "i64")
    body.store("0", "%progress", TICK, "i64")
    body.do("br label %head")
    body.begin(running)
    return group, first, body.emit(f"add i64 {first}, {budget}"), halts, active


def _entry(body: Body, array: str, number: str, width: int) -> str:
    return body.address(array, body.emit(f"mul i64 {number}, {width}"))


def _widen(body: Body, values: list[str], active: str) -> None:
    """Take this tick into the envelopes. The interval is that of `envelopes.Grid.interval`."""
    middle = body.emit(f"fadd double {body.emit('sitofp i64 %tick to double')}, 0.5")
    scaled = body.emit(f"fmul double {middle}, %intervals_per_tick")
    interval = body.emit(f"fptosi double {scaled} to i64")
    last = body.load("%progress", LAST_INTERVAL, "i64")
    inside = body.emit(f"icmp slt i64 {interval}, {last}")
    interval = body.emit(f"select i1 {inside}, i64 {interval}, i64 {last}")
    for array, how in (("%lower", "olt"), ("%upper", "ogt")):
        row = _entry(body, array, interval, len(values))
        for i, value in enumerate(values):
            extreme = body.load(row, i)
            beyond = body.emit(f"and {body.flag} {active}, {body.compare(how, value, extreme)}")
            body.store(body.select(beyond, value, extreme), row, i)
