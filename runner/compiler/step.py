"""One step of a diagram, in the order that docs/diagrams.md gives under "Time"."""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca

from hybridsim.blocks.symbolic import Expr, any_of, dense, stack, unstack, when

from .dynamics import Dynamics
from .elements import dependencies
from .solvers import Solver

_INLINE_OPERATIONS = 400  # a larger model is called from each stage, which builds faster


@dataclass(frozen=True)
class Substep:
    """One of the equal `parts` into which a repeat cuts a step, counted from 0."""

    part: Expr
    parts: Expr

    @property
    def is_first(self) -> Expr:
        return self.part == 0

    @property
    def is_last(self) -> Expr:
        return self.part == self.parts - 1


def take_step(
    dynamics: Dynamics,
    solver: Solver,
    observe: Expr,
    also_reads: Expr | None = None,
    substep: Substep | None = None,
) -> tuple[Expr, Expr, Stages]:
    """The held values of this tick, the continuous states at the next, and the solver's stages.

    Each stage evaluates `observe`, which may read the symbols `also_reads`. The first stage is at
    the tick itself, so what it observed is what is logged. With a `substep`, only that part of the
    step is taken.
    """
    taps = ca.SX.sym("taps", dynamics.symbols.taps.numel(), solver.stages)
    held, step = _run_sampled_blocks(dynamics, taps[:, 0]), dynamics.timing.step
    if substep and held.numel():
        sampled = when(substep.is_first, lambda _: held, ca.SX(0, 1))
        held = ca.if_else(substep.is_first, sampled, dynamics.symbols.held_before)
    stages = Stages(dynamics, held, taps, observe, also_reads, substep)
    step = step / substep.parts if substep else step
    stages.end = dense(solver.advance(stages, dynamics.symbols.continuous, step))
    stages.next_state = stages.corrected(stages.end)
    return held, stages.next_state, stages


def _run_sampled_blocks(dynamics: Dynamics, taps: Expr) -> Expr:
    symbols, timing = dynamics.symbols, dynamics.timing
    now = stack([timing.tick * timing.step, taps, ca.SX.zeros(symbols.calls.shape)])
    varying = stack([timing.t, symbols.taps, symbols.calls])
    held = ca.substitute(dynamics.equations.held, varying, now)
    owners = (element.owner for element, kind in dynamics.states if kind == "held")
    clocks = sorted({owner.clock or 1 for owner in owners if owner})
    if ca.n_nodes(held) <= _INLINE_OPERATIONS or clocks[0] == 1:
        return held
    due = any_of(stack(map(timing.due, clocks)))
    return ca.if_else(due, when(due, lambda _: held, ca.SX(0, 1)), symbols.held_before)


class Stages:
    """Evaluates the continuous blocks for the solver, and keeps what else each stage gave.

    `taps` has a column for each stage, with what the delay lines give back to it. Routines change
    their memory, so each stage waits for the count of calls from the one before. `last_state`
    has the states at the latest stage, `end` those that the solver gave, and `next_state` those
    after the corrections.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        held: Expr,
        taps: Expr,
        observe: Expr,
        also_reads: Expr | None,
        substep: Substep | None,
    ) -> None:
        symbols, timing = dynamics.symbols, dynamics.timing
        self._timing, self._equations, self.taps = timing, dynamics.equations, taps
        self.times: list[Expr] = []
        self.stored: list[Expr] = []
        self.loops_failed: list[Expr] = []
        self.observed: list[Expr] = []
        self._substep, self._states = substep, dynamics.states
        self.last_state = self.end = self.next_state = symbols.continuous
        self._calls = ca.SX.zeros(symbols.calls.shape)
        if substep:  # to a routine, the parts of a step are further stages of one tick
            self._calls += substep.part * taps.size2()
        self.inputs = {
            "state": dynamics.state,
            "constants": dynamics.constants,
            "tick": timing.tick,
            "taps": ca.vec(taps),
            "uniforms": symbols.uniforms,
            "external": symbols.external,
            "samples": symbols.samples,
        }

        per_tick = [symbols.discrete, symbols.uniforms, symbols.external, symbols.samples]
        per_tick.append(timing.tick)
        per_run = dynamics.constants
        if also_reads is not None:
            per_run = stack([per_run, also_reads])
        self._same_in_all = [stack([held, *per_tick]), per_run]
        self._symbols = [symbols.continuous, timing.t, stack([symbols.taps, symbols.calls])]
        self._symbols += [stack([symbols.held, *per_tick]), per_run]

        # A back end skips the last output where a call does not use it.
        equations = self._equations
        flags = stack([equations.loops_failed, equations.calls])
        outputs = [equations.rates, equations.stored, flags, observe]
        self._stage = ca.Function("stage", self._symbols, outputs)
        # As a call, a stage also waits for the sampled blocks, which may run its routines too.
        small = self._stage.n_instructions() <= _INLINE_OPERATIONS
        self.inlined = small and not symbols.calls.numel()
        if not self.inlined:
            self._stage = ca.Function("stage", self._symbols, outputs, {"never_inline": True})

    def rates(self, fraction: float, x: Expr) -> Expr:
        """The next stage: the rates at `x`, a fraction of the step ahead."""
        arguments = self._arguments(len(self.stored), fraction, x)
        rates, stored, flags, observed = self._stage(*arguments)
        loops_failed, self._calls = unstack(flags, [self._equations.loops_failed, self._calls])
        self.last_state = x
        self.times.append(arguments[1])
        self.stored.append(stored)
        self.loops_failed.append(loops_failed)
        self.observed.append(observed)
        return rates

    def slopes(self, x: Expr) -> tuple[Expr, Expr]:
        """The rates' derivatives by the states and by time, at the start of the step."""
        slopes = [ca.jacobian(self._equations.rates, by) for by in self._symbols[:2]]
        return ca.Function("slopes", self._symbols, slopes)(*self._arguments(0, 0.0, x))

    def corrected(self, x: Expr) -> Expr:
        """The states at the end of the step, after the blocks' corrections."""
        correct = ca.Function("correct", self._symbols, [self._equations.corrected])
        corrected = correct(*self._arguments(self.taps.size2() - 1, 1.0, x))
        if self._substep and self._corrections_are_sampled():
            return ca.if_else(self._substep.is_last, corrected, x)
        return corrected

    def _corrections_are_sampled(self) -> bool:
        """Whether one reads an edge or the like from another block, and so acts once in a tick."""
        holders = [element.owner for element, kind in self._states if kind == "held"]
        return any(
            j >= len(holders) or holders[j] is not self._states[i][0].owner
            for j, i in dependencies(self._equations.corrected, self._symbols[3])
        )

    def _arguments(self, stage: int, fraction: float, x: Expr) -> list[Expr]:
        if self._substep:
            fraction = (self._substep.part + fraction) / self._substep.parts
        time = (self._timing.tick + fraction) * self._timing.step
        return [x, time, stack([self.taps[:, stage], self._calls]), *self._same_in_all]
