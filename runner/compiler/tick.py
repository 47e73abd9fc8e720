"""The Function that a back end calls at each tick: one step, and whether it is the last."""

from __future__ import annotations

import math
from dataclasses import dataclass
from operator import add
from typing import Literal

import casadi as ca

from hybridsim.blocks.symbolic import Expr, any_of, dense, fold, stack, unstack

from .dynamics import Dynamics
from .estimate import ErrorEstimate
from .solvers import Solver
from .step import Stages, take_step

LARGEST_STATE = 1e30  # no SI quantity of a robot or a spacecraft comes near it
TICK_OUTPUTS = ["next", "row", "stored", "sent", "halt"]


@dataclass(frozen=True)
class Halt:
    """Why a tick can be the last. `index` is that of the loop or the limit."""

    kind: Literal["loop", "signal", "limit", "stop", "end", "state"]
    index: int = 0

    @property
    def is_fault(self) -> bool:
        return self.kind not in ("stop", "end")

    @property
    def is_divergence(self) -> bool:
        return self.is_fault and self.kind != "limit"


def make_tick(
    dynamics: Dynamics, solver: Solver, estimate: ErrorEstimate
) -> tuple[ca.Function, list[Halt]]:
    """Build `tick`, and say what each value of its output `halt` means, counted from 1."""
    e = dynamics.equations
    at_tick = [e.discrete, e.row, e.sent, e.limits_hold, e.stop, e.end]
    held, continuous, stages = take_step(dynamics, solver, observe=stack(at_tick))
    discrete, row, sent, limits_hold, stop, end = unstack(stages.observed[0], at_tick)
    state = stack([continuous, discrete, held])
    halts = halt_conditions(stages, state[dynamics.moving, 0], row, limits_hold, stop, end)
    state = stack([state, estimate.advanced(stages, dynamics.timing.tick == 0)])

    outputs = [dense(v) for v in (state, row, stack(stages.stored), sent, halt_code(halts))]
    # Inlined stages share terms with one another. A called one has no more to give.
    if stages.inlined:
        outputs = unstack(dense(ca.cse(stack(outputs))), outputs)
    inputs = stages.inputs | {"state": stack([dynamics.state, estimate.state])}
    tick = ca.Function("tick", list(inputs.values()), outputs, list(inputs), TICK_OUTPUTS)
    return tick, [halt for halt, _ in halts]


def halt_conditions(
    stages: Stages, moving: Expr, row: Expr, limits_hold: Expr, stop: Expr, end: Expr
) -> list[tuple[Halt, Expr]]:
    """Each halt, and whether it holds. `moving` are the next values of the states that can diverge.

    The first that holds counts. What goes wrong beyond the tick matters only if the run goes on.
    """
    first_stage, *later_stages = stages.loops_failed
    loops = range(first_stage.numel())
    return [
        *((Halt("loop", i), first_stage[i]) for i in loops),
        (Halt("signal"), _beyond(row, math.inf)),
        *(
            (Halt("limit", i), ca.logic_not(holds))
            for i, holds in enumerate(limits_hold.elements())
        ),
        (Halt("stop"), stop),
        (Halt("end"), end),
        *((Halt("loop", i), any_of(stack(failed[i] for failed in later_stages))) for i in loops),
        (Halt("state"), _beyond(moving, LARGEST_STATE)),
    ]


def halt_code(halts: list[tuple[Halt, Expr]]) -> Expr:
    halt = ca.SX(0)
    for number, (_, holds) in reversed(list(enumerate(halts, 1))):
        halt = ca.if_else(holds, number, halt)
    return halt


def _beyond(values: Expr, limit: float) -> Expr:
    """Whether the values' sizes add up to the limit, or one is NaN."""
    return ca.logic_not(fold(add, ca.fabs(values)) < limit) if values.numel() else ca.SX(0)
