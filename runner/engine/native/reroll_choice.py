"""Which Functions are printed as loops. The bits are the same either way, so only time counts.

Straight code takes LLVM about 70 µs for each instruction, and more the longer it is. Loops are
built far sooner, but may lose about 2 ns for each instruction and tick.
"""

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import COUNTED

from ...compiler.program import Program

ALWAYS_STRAIGHT, NEVER_STRAIGHT = 20_000, 100_000  # instructions
_TICKS_TO_REPAY = 30_000  # the build of straight code
_FEW_PER_INPUT = 25  # instructions. Such code mostly loads and stores, which loops do as fast.


def to_reroll(program: Program, lanes: int) -> list[ca.Function]:
    functions = [f for f in (program.tick, *program.tick.find_functions()) if f.is_a("SXFunction")]
    return [f for f in functions if f.name() == COUNTED or _pays(f, program, lanes)]


def _pays(function: ca.Function, program: Program, lanes: int) -> bool:
    length = function.n_instructions()
    if length <= ALWAYS_STRAIGHT:
        return False
    if length > NEVER_STRAIGHT or length < _FEW_PER_INPUT * function.nnz_in():
        return True
    return lanes == 1 and _steps(program) < _TICKS_TO_REPAY  # lanes serve many runs


def _steps(program: Program) -> float:
    uniforms, external = (np.full(program.start.numel_in(i), 0.5) for i in (1, 2))
    return float(program.start(program.diagram.slots.values, uniforms, external)[-1])
