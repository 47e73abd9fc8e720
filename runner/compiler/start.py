"""The state at t = 0. Start values may read signals, so they form one more graph to solve."""

from dataclasses import dataclass, replace

import casadi as ca

from hybridsim.blocks.fields import Check
from hybridsim.blocks.symbolic import Expr, stack, unstack
from hybridsim.blocks.tracing import table_samples

from ..diagram.errors import Place, Source
from ..diagram.slots import PlacedCheck
from .resolve import CURES, START_CURES, Loop, resolve
from .system import System


@dataclass(frozen=True)
class Start:
    """How a run begins, in terms of the parameters, the first noise and the external inputs."""

    state: Expr  # of `continuous` and `discrete`, whether a tick needs them or not
    checks: list[PlacedCheck]
    checks_hold: Expr
    check_values: Expr


def solve_start(system: System) -> Start:
    symbols, timing = system.symbols, system.timing
    zeros = stack([timing.t, timing.tick, symbols.held_before, symbols.taps, symbols.calls])
    known = stack([zeros, symbols.samples])
    first_rows = [table_samples(table.values, 0) for table in system.network.tables]
    values = stack([ca.SX.zeros(zeros.numel()), *first_rows])
    held = ca.substitute(system.equations.held, known, values)
    parts = [
        system.start.initial,
        system.start.checks_hold,
        system.start.check_values,
        system.equations.loops_failed,
    ]
    initial, *rest = ca.substitute(parts, [known, symbols.held], [values, held])

    states = stack([symbols.continuous, symbols.discrete])
    elements = [replace(e, name=f"{e.name} at t = 0") for e, _ in system.states[: states.numel()]]
    resolved = resolve(states, ca.cse(initial), elements, START_CURES)
    rest.append(stack(loop.failed for loop in resolved.loops))
    solved = [resolved.values, *ca.substitute(rest, [states], [resolved.values])]
    guesses = stack(loop.guess for loop in resolved.loops if loop.guess is not None)
    column = ca.substitute(stack(solved), guesses, ca.SX.zeros(guesses.numel()))
    state, holding, shown, *failed = unstack(column, solved)

    checks = [*system.checks, *(_loop_check(loop, CURES) for loop in system.loops)]
    checks += [_loop_check(loop, START_CURES) for loop in resolved.loops]
    return Start(state, checks, stack([holding, ca.logic_not(stack(failed))]), shown)


def _loop_check(loop: Loop, cures: str) -> PlacedCheck:
    message = f"the algebraic loop {loop.cycle} has no solution that can be found at t = 0; {cures}"
    return PlacedCheck(Check(None, message), loop.place or Place(Source("diagram", b"")))
