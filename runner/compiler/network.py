"""Gathers the traces of all blocks into flat lists, each entry named by its block's path."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import TypeVar, cast

import casadi as ca

from hybridsim.blocks.host import HostBlock
from hybridsim.blocks.symbolic import Expr
from hybridsim.blocks.tracing import (
    DelayLine,
    HeldSignal,
    NoiseStream,
    RoutineCall,
    SampleTable,
    StateVariable,
    Timing,
    Watch,
)

from ..diagram.records import blamed_on
from ..diagram.scope import BlockUse, SignalName
from ..diagram.slots import PlacedCheck
from .elements import Element, elements_of
from .routines.calls import RoutineSite
from .routines.journal import NOT_DUE
from .switching import switched
from .wiring import Wiring

Named = TypeVar("Named", StateVariable, HeldSignal, DelayLine, NoiseStream, SampleTable)


@dataclass
class Network:
    """All blocks side by side, before their wires are substituted.

    `symbols[i]` is defined as `values[i]`. `external` is set from outside at each tick: by a host
    block, or as an injection that is added to a signal. `calls` counts the stages of this tick so
    far, if a routine runs at each, and `calls_after` are what those routines count it up to.
    """

    symbols: list[Expr] = field(default_factory=list)
    values: list[Expr] = field(default_factory=list)
    elements: list[Element] = field(default_factory=list)
    states: list[tuple[StateVariable, BlockUse]] = field(default_factory=list)
    holds: list[tuple[HeldSignal, BlockUse]] = field(default_factory=list)
    delays: list[tuple[DelayLine, BlockUse]] = field(default_factory=list)
    streams: list[NoiseStream] = field(default_factory=list)
    tables: list[SampleTable] = field(default_factory=list)
    routines: list[RoutineSite] = field(default_factory=list)
    calls: Expr = field(default_factory=lambda: ca.SX(0, 1))
    calls_after: list[Expr] = field(default_factory=list)
    checks: list[PlacedCheck] = field(default_factory=list)
    limits: list[PlacedCheck] = field(default_factory=list)
    watches: list[tuple[Watch, BlockUse]] = field(default_factory=list)
    external: dict[SignalName, Expr] = field(default_factory=dict)
    sent: dict[SignalName, Expr] = field(default_factory=dict)

    def define(self, name: str, symbol: Expr, value: Expr, owner: BlockUse) -> None:
        self.symbols.append(symbol)
        self.values.append(value)
        self.elements += elements_of(name, symbol, owner)


def gather(wiring: Wiring, inject: Collection[SignalName] = ()) -> Network:
    network = Network()
    for use in wiring.diagram.blocks.values():
        if isinstance(use.block, HostBlock):
            _add_host(network, wiring, use)
        else:
            _add_block(network, wiring, use, inject)
    return network


def _add_host(network: Network, wiring: Wiring, use: BlockUse) -> None:
    with blamed_on(use.node, use.path):
        cast(HostBlock, use.block).check_inputs(use.inputs)
    for port in use.block.output_ports():
        name = SignalName(use.path, port)
        network.external[name] = wiring.signals[name].expr
    for port in use.inputs:
        network.sent[SignalName(use.path, port)] = wiring.input_value(use, port)


def _add_call(
    network: Network, call: RoutineCall, timing: Timing, use: BlockUse, holds: list[HeldSignal]
) -> None:
    network.routines.append(site := RoutineSite(call.routine, use, network.routines))
    if use.holds_outputs:
        clock = use.clock or 1
        due = ca.logic_and(timing.due(clock), call.runs) if use.enabling else timing.due(clock)
        outputs = site(timing.tick, ca.if_else(due, 0, NOT_DUE), call.arguments)
        holds.append(HeldSignal(call.name, call.outputs, outputs, clock, reads=False))
        return
    if not network.calls_after:
        network.calls = ca.SX.sym("calls")
    outputs = site(timing.tick, ca.if_else(call.runs, network.calls, NOT_DUE), call.arguments)
    network.define(f"{use.path}.{call.name}", call.outputs, outputs, use)
    network.calls_after.append(ca.if_else(call.runs, call.outputs[-1], network.calls + 1))


def _add_block(
    network: Network, wiring: Wiring, use: BlockUse, inject: Collection[SignalName]
) -> None:
    traced, clock = wiring.traced[use.path], use.clock or 1
    trace = traced.trace if use.enabling is None else switched(traced.trace, use, wiring)
    holds = list(trace.holds)
    for port, symbol in traced.placeholders.items():
        value = wiring.input_value(use, port)
        if use.holds_inputs:
            holds.append(HeldSignal(f"inputs.{port}", symbol, value, clock))
        else:
            network.define(f"{use.path}.inputs.{port}", symbol, value, use)
    for call in trace.calls:
        _add_call(network, call, wiring.timing, use, holds)
    for port, value in trace.outputs.items():
        name = SignalName(use.path, port)
        if use.holds_outputs:
            holds.append(HeldSignal(port, ca.SX.sym(port, *value.shape), value, clock, reads=False))
            value = holds[-1].symbol
        if name in inject:
            network.external[name] = ca.SX.sym("injected", *value.shape)
            value = value + network.external[name]
        network.define(use.signal_name(port), wiring.signals[name].expr, value, use)

    def named(item: Named) -> Named:
        own = item.name == "output"
        return replace(item, name=use.signal_name("output") if own else f"{use.path}.{item.name}")

    def placed(checks: list) -> list[PlacedCheck]:
        prefix = f"`{use.path}`: "
        place = use.node.label_place
        return [PlacedCheck(replace(c, message=prefix + c.message), place) for c in checks]

    network.states += [(named(state), use) for state in trace.states.values()]
    network.holds += [(named(hold), use) for hold in holds]
    network.delays += [(named(line), use) for line in trace.delays]
    network.streams += [named(stream) for stream in trace.streams]
    network.tables += [named(table) for table in trace.tables]
    network.checks += placed(trace.checks)
    network.limits += placed(trace.limits)
    network.watches += [(watch, use) for watch in trace.watches]
