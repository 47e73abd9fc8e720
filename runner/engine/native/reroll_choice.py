"""Which Functions are printed as loops. The bits are the same either way, so only time counts.

Straight code takes LLVM about 70 µs for each instruction, and more the longer it is. Loops are
built far sooner, but may lose about 2 ns for each instruction and tick.
"""

import casadi as ca

from hybridsim.blocks.symbolic import COUNTED

from ...compiler.program import Program

ALWAYS_STRAIGHT = 20_000  # instructions
_STRAIGHT_IN_LANES = 100_000  # which serve many runs
_STEPS_TO_REPAY = 30_000  # the build of straight code
_MANY_STATES = 400
_SOLVER_WORK = 32  # instructions for each state, at most


def to_reroll(program: Program, lanes: int) -> list[ca.Function]:
    tick = program.tick
    called = [f for f in tick.find_functions() if f.is_a("SXFunction")]
    chosen = [f for f in called if f.name() == COUNTED or _is_long(f, program, lanes)]
    # The solver's work on many states is mostly loads and stores, which loops do as fast.
    states = len(program.states)
    if states >= _MANY_STATES and tick.n_instructions() <= _SOLVER_WORK * states:
        return [tick, *chosen]
    return [tick, *chosen] if _is_long(tick, program, lanes) else chosen


def _is_long(function: ca.Function, program: Program, lanes: int) -> bool:
    length, diagram = function.n_instructions(), program.diagram
    if length <= ALWAYS_STRAIGHT:
        return False
    if lanes > 1:
        return length > _STRAIGHT_IN_LANES
    return diagram.slots.evaluate(diagram.steps).item() < max(_STEPS_TO_REPAY, length)
