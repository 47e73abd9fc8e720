"""The whole diagram as one set of equations, with every wire substituted away."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Literal, Self, TypeAlias

import casadi as ca

from hybridsim.blocks.symbolic import Expr, dense, fold, stack, unstack
from hybridsim.blocks.tracing import StateVariable, Timing

from ..diagram.errors import InputError
from ..diagram.load import Diagram
from ..diagram.scope import BlockUse, SignalName
from ..diagram.slots import PlacedCheck
from .elements import Element, elements_of
from .metrics import Observations
from .network import Network, gather
from .prepared import prepared
from .resolve import Loop, resolve
from .sampling import SampledCycle, stale_holds, updated_holds
from .solvers import find_solver, solver_names
from .watches import Watches
from .wiring import Wiring

StateKind: TypeAlias = Literal[
    "continuous", "discrete", "fixed", "guess", "metric", "held", "estimate"
]
"""A `fixed` state keeps its start value, as a delay's history does. A `guess` starts a loop's
Newton iteration. An `estimate` gathers the error of the step, and no equation reads it."""


@dataclass(frozen=True)
class Vectors:
    """A group of column vectors that can be substituted into as one."""

    def all(self) -> list[Expr]:
        return [getattr(self, field.name) for field in fields(self)]

    def like(self, column: Expr) -> Self:
        return type(self)(*unstack(dense(column), self.all()))

    def substituted(self, symbols: Expr, values: Expr) -> Self:
        return self.like(ca.substitute(stack(self.all()), symbols, values))


@dataclass(frozen=True)
class Symbols(Vectors):
    """The variables in which a system's equations are written.

    The state vector is `continuous`, `discrete` and `held_before`, in that order.
    """

    continuous: Expr
    discrete: Expr
    held_before: Expr  # what sampled blocks hold, before this tick's updates
    held: Expr  # and after them
    taps: Expr  # the near ends of all delay lines, then the far ends
    uniforms: Expr  # the random numbers of all noise
    samples: Expr  # of the tables
    external: Expr  # the host blocks' outputs
    calls: Expr  # of the routines in this tick so far
    parameters: Expr


@dataclass(frozen=True)
class TickEquations(Vectors):
    """What a tick computes. Only `held` reads `held_before`."""

    held: Expr
    rates: Expr
    stored: Expr  # what goes into the delay lines
    loops_failed: Expr
    calls: Expr  # after this stage
    corrected: Expr
    discrete: Expr  # at the next tick
    row: Expr  # the logged signals, each matrix row by row
    sent: Expr  # the host blocks' inputs
    limits_hold: Expr
    stop: Expr
    end: Expr


@dataclass(frozen=True)
class StartEquations(Vectors):
    """What only the start of a run computes."""

    initial: Expr  # of `continuous` and `discrete`
    checks_hold: Expr
    check_values: Expr  # the numbers that the checks' messages show


@dataclass(frozen=True)
class System:
    """A diagram's equations, with the names and places that explain them to the user."""

    timing: Timing
    network: Network
    observations: Observations
    watches: Watches
    symbols: Symbols
    equations: TickEquations
    start: StartEquations
    signals: Expr  # the value of each of `network.elements`
    signal_order: list[int]  # each after those that it reads
    limit_values: Expr  # the numbers that the limits' messages show
    loops: list[Loop]
    sampled_cycles: list[SampledCycle]
    checks: list[PlacedCheck]
    warnings: list[InputError]
    decisions: list[Expr]
    states: list[tuple[Element, StateKind]]  # of `continuous`, `discrete` and `held`


def close(diagram: Diagram, inject: Collection[SignalName] = ()) -> System:
    """Trace a diagram's blocks and join their equations.

    `inject` names signals to which an external input is added, for a frequency response.
    """
    # Tracing adds decisions and counts work, and the diagram itself must stay as it is.
    diagram = replace(diagram, slots=diagram.slots.copy())
    implicit = diagram.solver in solver_names() and find_solver(diagram.solver).needs_slopes
    slots, from_cache = diagram.slots, partial(prepared, diagram.label)
    t, tick = ca.SX.sym("t"), ca.SX.sym("tick")
    timing = Timing(t, tick, diagram.step, slots.decide, slots.is_fixed, from_cache, implicit)
    wiring = Wiring(diagram, timing)
    network, observations = gather(wiring, inject), Observations(wiring)
    wires, values = stack(network.symbols), stack(network.values)
    holds = [hold for hold, _ in network.holds]
    resolved = resolve(wires, values, network.elements)

    watches = Watches(network.watches, timing)
    attitudes = [state for traced in wiring.traced.values() for state in traced.attitudes]
    states = _sorted_states(
        network, observations.states + watches.states + attitudes, resolved.loops
    )
    continuous = [state for state, _, kind in states if kind == "continuous"]
    discrete = [state for state, _, kind in states if kind != "continuous"]
    lines = [line for line, _ in network.delays]
    held = stack(hold.symbol for hold in holds)
    symbols = Symbols(
        continuous=stack(state.symbol for state in continuous),
        discrete=stack(state.symbol for state in discrete),
        held_before=ca.SX.sym("before", held.numel()),
        held=held,
        taps=stack([*(line.near for line in lines), *(line.far for line in lines)]),
        uniforms=stack(stream.uniforms for stream in network.streams),
        samples=stack(table.samples for table in network.tables),
        external=stack(network.external.values()),
        calls=network.calls,
        parameters=diagram.slots.symbols,
    )
    equations = TickEquations(
        held=stack(hold.source for hold in holds),
        rates=stack(state.rate for state in continuous),
        stored=stack(line.stored for line in lines),
        loops_failed=stack(loop.failed for loop in resolved.loops),
        calls=fold(ca.fmax, stack(network.calls_after)),
        corrected=stack(s.symbol if s.correction is None else s.correction for s in continuous),
        discrete=stack(_next_value(state, timing) for state in discrete),
        row=stack(value.expr.T for value in observations.log.values()),
        sent=stack(value.T for value in network.sent.values()),
        limits_hold=stack(limit.check.holds for limit in network.limits),
        stop=observations.stop,
        end=timing.tick >= diagram.steps,
    ).substituted(wires, resolved.values)
    checks = [*diagram.slots.checks, *sorted(network.checks, key=lambda p: not p.check.first)]
    start = StartEquations(
        initial=stack(state.initial for state, _, _ in states),
        checks_hold=stack(placed.check.holds for placed in checks),
        check_values=stack(value for placed in checks for value in placed.check.values),
    ).substituted(wires, resolved.values)
    limit_values = stack(value for limit in network.limits for value in limit.check.values)

    held_elements = [e for h, use in network.holds for e in elements_of(h.name, h.symbol, use)]
    sources = unstack(equations.held, [hold.symbol for hold in holds])
    stale, cut = stale_holds(wires, values, network.elements, holds)
    after = updated_holds(holds, sources, symbols.held_before, stale, held_elements, timing)
    named = [(e, kind) for s, use, kind in states for e in elements_of(s.name, s.symbol, use)]
    named += [(element, "held") for element in held_elements]
    return System(
        timing=timing,
        network=network,
        observations=observations,
        watches=watches,
        symbols=symbols,
        equations=replace(equations, held=after),
        start=start,
        signals=resolved.values,
        signal_order=resolved.order,
        limit_values=ca.substitute(limit_values, wires, resolved.values),
        loops=resolved.loops,
        sampled_cycles=cut,
        checks=checks,
        warnings=list(diagram.slots.warnings),
        decisions=diagram.slots.decisions,
        states=named,
    )


def _sorted_states(
    network: Network, tallies: list[StateVariable], loops: list[Loop]
) -> list[tuple[StateVariable, BlockUse | None, StateKind]]:
    def kind(state: StateVariable) -> StateKind:
        if state.rate is not None:
            return "continuous"
        return "fixed" if state.update is None else "discrete"

    states: list[tuple[StateVariable, BlockUse | None, StateKind]]
    states = [(state, use, kind(state)) for state, use in network.states]
    states += [(state, None, "metric") for state in tallies]
    for loop in loops:
        if loop.guess is not None:
            guess = StateVariable("guess", loop.guess, 0 * loop.guess, 1, update=loop.value)
            states.append((guess, None, "guess"))
    return sorted(states, key=lambda entry: entry[2] != "continuous")


def _next_value(state: StateVariable, timing: Timing) -> Expr:
    if state.update is None:
        return state.symbol
    return ca.if_else(timing.due(state.clock), state.update, state.symbol)
