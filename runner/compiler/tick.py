"""One tick: sampled blocks update, signals are observed, states advance, corrections run."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from operator import add
from typing import Literal

import casadi as ca

from hybridsim.blocks.symbolic import Expr, any_of, dense, fold, stack, unstack, when

from .elements import Element
from .hoist import hoist
from .solvers import Solver
from .system import StateKind, System

LARGEST_STATE = 1e30  # no SI quantity of a robot or a spacecraft comes near it
_INLINE_OPERATIONS = 400  # a larger model is called from each stage, which builds faster


@dataclass(frozen=True)
class Halt:
    """Why a tick can be the last. `index` is that of the loop or the limit."""

    kind: Literal["loop", "signal", "limit", "stop", "end", "state"]
    index: int = 0


class Ticker:
    """Builds `tick` on the live states, with all that depends on parameters alone taken out."""

    def __init__(self, system: System, solver: Solver) -> None:
        self.system, self.solver = system, solver
        everything, count = system.symbols, system.symbols.discrete.numel()
        discrete = [i for i in system.live if i < count]
        held = [i - count for i in system.live if i >= count]
        self.symbols = replace(
            everything,
            discrete=everything.discrete[discrete, 0],
            held_before=everything.held_before[held, 0],
            held=everything.held[held, 0],
        )
        running = replace(
            system.running,
            discrete=system.running.discrete[discrete, 0],
            held=system.running.held[held, 0],
        )
        column = self.without_dead(stack(running.all()))
        column, self.constants, self.constant_values = hoist(column, everything.parameters)
        self.running = running.like(column)

        first = everything.continuous.numel()
        self.rows = [*range(first), *(first + i for i in system.live)]
        self.states: list[tuple[Element, StateKind]] = [system.states[i] for i in self.rows]
        moving = ("continuous", "discrete")
        self.watched = [i for i, (_, kind) in enumerate(self.states) if kind in moving]
        self.state = stack([everything.continuous, self.symbols.discrete, self.symbols.held_before])
        self.taps = ca.SX.sym("taps", everything.taps.numel(), solver.stages)
        self.halts = [
            *(Halt("loop", i) for i in range(len(system.loops))),
            Halt("signal"),
            *(Halt("limit", i) for i in range(len(system.network.limits))),
            *(Halt(kind) for kind in ("stop", "end")),
            *(Halt("loop", i) for i in range(len(system.loops))),
            Halt("state"),
        ]

    @property
    def inputs(self) -> dict[str, Expr]:
        return {
            "state": self.state,
            "constants": self.constants,
            "tick": self.system.timing.tick,
            "taps": ca.vec(self.taps),
            "uniforms": self.symbols.uniforms,
            "external": self.symbols.external,
            "samples": self.symbols.samples,
        }

    def without_dead(self, expression: Expr) -> Expr:
        symbols, live = self.system.symbols, set(self.system.live)
        count = symbols.discrete.numel()
        dead = [i for i in range(count + symbols.held.numel()) if i not in live]
        if not dead:
            return expression
        held = [i - count for i in dead if i >= count]
        unused = stack(
            [stack([symbols.discrete, symbols.held])[dead], symbols.held_before[held, 0]]
        )
        return ca.substitute(expression, unused, ca.SX.zeros(unused.numel()))

    def tick(self) -> ca.Function:
        run = self.running
        observed = [run.discrete, run.row, run.sent, run.limits_hold, run.stop, run.end]
        step = Step(self, stack(observed))
        discrete, row, sent, limits_hold, stop, end = unstack(step.observed[0], observed)
        state = stack([step.continuous, discrete, step.held])

        later = [
            any_of(stack(f[i] for f in step.failed[1:])) for i in range(len(self.system.loops))
        ]
        reasons = stack([
            step.failed[0],
            _beyond(row, math.inf),
            ca.logic_not(limits_hold),
            stop,
            end,
            *later,
            _beyond(state[self.watched, 0], LARGEST_STATE),
        ])  # fmt: skip
        halt = ca.SX(0)
        for number, reason in reversed(list(enumerate(reasons.elements(), 1))):
            halt = ca.if_else(reason, number, halt)
        outputs = {
            "next": state,
            "row": row,
            "stored": stack(step.stored),
            "sent": sent,
            "halt": halt,
        }
        values = list(map(dense, outputs.values()))
        # Inlined stages share terms with one another. A called one has no more to give.
        shared = unstack(dense(ca.cse(stack(values))), values) if step.inlined else values
        return ca.Function(
            "tick", list(self.inputs.values()), shared, list(self.inputs), list(outputs)
        )


class Step:
    """The solver's view of one step. It keeps what each stage stored and observed."""

    def __init__(self, ticker: Ticker, observed: Expr, also_reads: Expr | None = None) -> None:
        self.ticker, self.timing = ticker, ticker.system.timing
        symbols, run = ticker.symbols, ticker.running
        self.times: list[Expr] = []
        self.stored: list[Expr] = []
        self.failed: list[Expr] = []
        self.observed: list[Expr] = []

        self.held = self._updated_holds()
        steady = [symbols.discrete, symbols.uniforms, symbols.external, symbols.samples]
        steady.append(self.timing.tick)
        self._steady = [
            stack([self.held, *steady]),
            stack([ticker.constants, *([] if also_reads is None else [also_reads])]),
        ]
        self._inputs = [
            symbols.continuous,
            self.timing.t,
            symbols.taps,
            stack([symbols.held, *steady]),
            self._steady[1],
        ]
        # A back end skips the last output where a call does not use it.
        outputs = [run.rates, run.stored, run.loops_failed, observed]
        self._stage = ca.Function("stage", self._inputs, outputs)
        self.inlined = self._stage.n_instructions() <= _INLINE_OPERATIONS
        if not self.inlined:
            self._stage = ca.Function("stage", self._inputs, outputs, {"never_inline": True})

        advanced = dense(ticker.solver.advance(self, symbols.continuous, self.timing.step))
        correct = ca.Function("correct", self._inputs, [run.corrected])
        self.continuous = correct(*self._arguments(ticker.solver.stages - 1, 1.0, advanced))

    def rates(self, fraction: float, x: Expr) -> Expr:
        """The next stage: the rates at `x`, a fraction of the step ahead."""
        arguments = self._arguments(len(self.stored), fraction, x)
        rates, stored, failed, observed = self._stage(*arguments)
        self.times.append(arguments[1])
        self.stored.append(stored)
        self.failed.append(failed)
        self.observed.append(observed)
        return rates

    def slopes(self, x: Expr) -> tuple[Expr, Expr]:
        """The rates' derivatives by the states and by time, at the start of the step."""
        slopes = [ca.jacobian(self.ticker.running.rates, by) for by in self._inputs[:2]]
        return ca.Function("slopes", self._inputs, slopes)(*self._arguments(0, 0.0, x))

    def _arguments(self, stage: int, fraction: float, x: Expr) -> list[Expr]:
        time = (self.timing.tick + fraction) * self.timing.step
        return [x, time, self.ticker.taps[:, stage], *self._steady]

    def _updated_holds(self) -> Expr:
        symbols, timing = self.ticker.symbols, self.timing
        now = [timing.tick * timing.step, self.ticker.taps[:, 0]]
        held = ca.substitute(self.ticker.running.held, stack([timing.t, symbols.taps]), stack(now))
        clocks = sorted(
            {e.owner.clock or 1 for e, kind in self.ticker.states if kind == "held" and e.owner}
        )
        if ca.n_nodes(held) <= _INLINE_OPERATIONS or clocks[0] == 1:
            return held
        due = any_of(stack(map(timing.due, clocks)))
        return ca.if_else(due, when(due, lambda _: held, ca.SX(0, 1)), symbols.held_before)


def _beyond(values: Expr, limit: float) -> Expr:
    """True of a NaN too."""
    return ca.logic_not(fold(add, ca.fabs(values)) < limit) if values.numel() else ca.SX(0)
