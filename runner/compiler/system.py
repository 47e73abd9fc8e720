"""The whole diagram as one set of equations, with every wire substituted away."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from typing import Literal, Self, TypeAlias

import casadi as ca
import networkx as nx

from hybridsim.blocks.symbolic import Expr, dense, stack, unstack
from hybridsim.blocks.tracing import StateVariable, Timing

from ..diagram.load import Diagram
from ..diagram.scope import BlockUse, SignalName
from ..diagram.slots import PlacedCheck
from .elements import Element, dependencies, elements_of
from .metrics import Observations
from .network import Network, gather
from .resolve import Loop, resolve
from .sampling import stale_holds, updated_holds
from .wiring import Wiring

StateKind: TypeAlias = Literal["continuous", "discrete", "fixed", "guess", "metric", "held"]
"""A `fixed` state keeps its start value, as a delay's history does. A `guess` starts a loop's
Newton iteration."""


@dataclass(frozen=True)
class Columns:
    """A group of column vectors that can be substituted into as one."""

    def all(self) -> list[Expr]:
        return [getattr(self, field.name) for field in fields(self)]

    def like(self, column: Expr) -> Self:
        return type(self)(*unstack(dense(column), self.all()))

    def substituted(self, symbols: Expr, values: Expr) -> Self:
        return self.like(ca.substitute(stack(self.all()), symbols, values))


@dataclass(frozen=True)
class Symbols(Columns):
    """The state vector is `continuous`, `discrete`, `held_before`."""

    continuous: Expr
    discrete: Expr
    held_before: Expr
    held: Expr  # after this tick's updates
    taps: Expr  # the near ends of all delay lines, then the far ends
    uniforms: Expr
    samples: Expr  # of the tables
    external: Expr
    parameters: Expr


@dataclass(frozen=True)
class Running(Columns):
    """What a tick computes. Only `held` reads `held_before`."""

    held: Expr
    rates: Expr
    stored: Expr
    loops_failed: Expr
    corrected: Expr
    discrete: Expr  # at the next tick
    row: Expr  # the logged signals, each matrix row by row
    sent: Expr  # the host blocks' inputs
    limits_hold: Expr
    stop: Expr
    end: Expr


@dataclass(frozen=True)
class Aside(Columns):
    """What only the start of a run, or the explanation of its end, computes."""

    initial: Expr  # of `continuous` and `discrete`
    checks_hold: Expr
    check_values: Expr
    limit_values: Expr
    signals: Expr


@dataclass(frozen=True)
class System:
    """`live` picks those elements of `discrete` and `held` that something reads. The others are
    needed at most for start values, and are no part of the state vector."""

    diagram: Diagram
    timing: Timing
    network: Network
    observations: Observations
    symbols: Symbols
    running: Running
    aside: Aside
    loops: list[Loop]
    checks: list[PlacedCheck]
    states: list[tuple[Element, StateKind]]  # of `continuous`, `discrete` and `held`
    signal_order: list[int]
    live: list[int]


def close(diagram: Diagram, inject: Collection[SignalName] = ()) -> System:
    """`inject` names signals to which an external input is added, for a frequency response."""
    timing = Timing(ca.SX.sym("t"), ca.SX.sym("tick"), diagram.step, diagram.slots.decide)
    wiring = Wiring(diagram, timing)
    network, observations = gather(wiring, inject), Observations(wiring)
    wires, values = stack(network.symbols), stack(network.values)
    holds = [hold for hold, _ in network.holds]
    resolved = resolve(wires, values, network.elements)

    states = _sorted_states(network, observations, resolved.loops)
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
        parameters=diagram.slots.symbols,
    )
    running = Running(
        held=stack(hold.source for hold in holds),
        rates=stack(state.rate for state in continuous),
        stored=stack(line.stored for line in lines),
        loops_failed=stack(loop.failed for loop in resolved.loops),
        corrected=stack(s.symbol if s.correction is None else s.correction for s in continuous),
        discrete=stack(_next_value(state, timing) for state in discrete),
        row=stack(value.expr.T for value in observations.log.values()),
        sent=stack(value.T for value in network.sent.values()),
        limits_hold=stack(limit.check.holds for limit in network.limits),
        stop=observations.stop,
        end=timing.tick >= diagram.steps,
    ).substituted(wires, resolved.values)
    checks = [*diagram.slots.checks, *sorted(network.checks, key=lambda p: not p.check.first)]
    aside = Aside(
        initial=stack(state.initial for state, _, _ in states),
        checks_hold=stack(placed.check.holds for placed in checks),
        check_values=stack(value for placed in checks for value in placed.check.values),
        limit_values=stack(value for limit in network.limits for value in limit.check.values),
        signals=wires,
    ).substituted(wires, resolved.values)

    held_elements = [e for h, use in network.holds for e in elements_of(h.name, h.symbol, use)]
    sources = unstack(running.held, [hold.symbol for hold in holds])
    stale = stale_holds(wires, values, network.elements, holds)
    after = updated_holds(holds, sources, symbols.held_before, stale, held_elements, timing)
    named = [(e, kind) for s, use, kind in states for e in elements_of(s.name, s.symbol, use)]
    named += [(element, "held") for element in held_elements]
    running = replace(running, held=after)
    live = _live(symbols, running, [kind for _, kind in named[symbols.continuous.numel() :]])
    return System(
        *(diagram, timing, network, observations, symbols, running, aside),
        *(resolved.loops, checks, named, resolved.order, live),
    )


def _sorted_states(
    network: Network, observations: Observations, loops: list[Loop]
) -> list[tuple[StateVariable, BlockUse | None, StateKind]]:
    def kind(state: StateVariable) -> StateKind:
        if state.rate is not None:
            return "continuous"
        return "fixed" if state.update is None else "discrete"

    states: list[tuple[StateVariable, BlockUse | None, StateKind]]
    states = [(state, use, kind(state)) for state, use in network.states]
    states += [(state, None, "metric") for state in observations.states]
    for loop in loops:
        if loop.guess is not None:
            guess = StateVariable("guess", loop.guess, 0 * loop.guess, 1, update=loop.value)
            states.append((guess, None, "guess"))
    return sorted(states, key=lambda entry: entry[2] != "continuous")


def _next_value(state: StateVariable, timing: Timing) -> Expr:
    if state.update is None:
        return state.symbol
    return ca.if_else(timing.due(state.clock), state.update, state.symbol)


def _live(symbols: Symbols, running: Running, kinds: list[StateKind]) -> list[int]:
    count, first_held = len(kinds), symbols.discrete.numel()
    if all(kind == "metric" for kind in kinds):
        return list(range(count))
    nothing = ca.SX(0, 1)
    wanted = stack(replace(running, held=nothing, discrete=nothing).all())
    values = stack([running.discrete, running.held, wanted])
    reads = nx.DiGraph([(count, i) for i, kind in enumerate(kinds) if kind == "metric"])
    reads.add_node(count)
    for read, reader in dependencies(
        values, stack([symbols.discrete, symbols.held_before, symbols.held])
    ):
        reads.add_edge(min(reader, count), read if read < count else read - count + first_held)
    return sorted(nx.descendants(reads, count))
