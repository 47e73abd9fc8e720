"""Cuts some blocks out of a diagram. What they read from the rest becomes their inputs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hybridsim.blocks import Output
from hybridsim.blocks.host import HostBlock

from ..compiler.program import Program, Span
from ..diagram.errors import InputError, unknown
from ..diagram.load import Diagram, Logged
from ..diagram.scope import BlockUse, Scope, SignalName, Wire
from ..diagram.slots import Array
from ..diagram.syntax import Term
from ..engine import noise
from ..engine.machine import started


@dataclass(frozen=True)
class ExportedInput:
    """An input of an export. `start` is its value at t = 0 in the whole diagram, row by row."""

    name: str
    span: Span
    start: Array


class _Outside(HostBlock):
    """Stands for the rest of the diagram, so that its outputs become `external` values."""

    ports: dict[str, Output]

    def output_ports(self) -> Mapping[str, Output]:
        return self.ports


def cut(diagram: Diagram, names: Sequence[str]) -> tuple[Diagram, dict[SignalName, ExportedInput]]:
    """The named blocks as a diagram of their own, and its inputs.

    One subsystem keeps its own ports. Any other choice gets the signals that cross the cut.
    """
    inside = _members(diagram, names)
    refuse_hosts(inside.values())
    subsystem = dict(_subsystems(diagram.scope)).get(names[0]) if len(set(names)) == 1 else None
    if subsystem:
        ports = {
            name: use for name, use in subsystem.blocks.items() if use.subsystem_port == "input"
        }
        entering = {SignalName(f"{use.path}:outside", "output"): n for n, use in ports.items()}
        read = {name: use.fields[0].wire for name, use in ports.items()}
        leaving = {
            n: _wire(diagram, SignalName(u.path, "output")) for n, u in subsystem.outputs.items()
        }
    else:
        outside = [use for path, use in diagram.blocks.items() if path not in inside]
        entering = {s: _name(diagram, s) for s in _reads(inside.values()) if s.block not in inside}
        read = {name: _wire(diagram, signal) for signal, name in entering.items()}
        leaving = {
            _name(diagram, s): _wire(diagram, s) for s in _reads(outside) if s.block in inside
        }

    found = _at_start(diagram, read)
    inputs = {signal: found[name] for signal, name in entering.items()}
    blocks = _outside_blocks(inputs, next(iter(inside.values()))) | inside
    if subsystem:
        for signal, name in entering.items():
            blocks[ports[name].path] = _rewired(ports[name], blocks[signal.block])

    log = {name: Logged(wire, None) for name, wire in leaving.items()}
    for name, logged in diagram.log.items():
        if (signals := logged.wire.reads()) and all(s.block in inside for s in signals):
            log.setdefault(name, logged)
    part = replace(diagram, blocks=blocks, log=log, metrics={}, requirements={}, stop_when=None)
    return part, inputs


def refuse_hosts(uses: Iterable[BlockUse]) -> None:
    for use in uses:
        if isinstance(use.block, HostBlock):
            raise InputError(
                f"`{use.path}` is a `{use.type}` block, which has no equations to export",
                use.node.label_place,
                "name the other blocks with `--subsystem`; its outputs then become inputs",
            )


def _subsystems(scope: Scope, prefix: str = "") -> Iterator[tuple[str, Scope]]:
    for name, inner in scope.subsystems.items():
        yield prefix + name, inner
        yield from _subsystems(inner, f"{prefix}{name}.")


def _members(diagram: Diagram, names: Sequence[str]) -> dict[str, BlockUse]:
    choices = {path for path, use in diagram.blocks.items() if not use.subsystem_port}
    choices |= {path for path, _ in _subsystems(diagram.scope)}
    for name in names:
        if name not in choices:
            raise unknown("subsystem or block", name, choices, None)
    within = tuple(name + mark for name in names for mark in ".:")
    members = {p: use for p, use in diagram.blocks.items() if p in names or p.startswith(within)}
    if not members:
        raise InputError(f"the subsystem `{names[0]}` is empty")
    return members


def _reads(uses: Iterable[BlockUse]) -> Iterator[SignalName]:
    for use in uses:
        for wire in use.wires:
            yield from wire.reads()
        if use.enabling and use.enabling.outer:
            yield use.enabling.outer


def _name(diagram: Diagram, signal: SignalName) -> str:
    return diagram.blocks[signal.block].signal_name(signal.port)


def _wire(diagram: Diagram, signal: SignalName) -> Wire:
    return _wire_to(diagram.blocks[signal.block], signal.port)


def _wire_to(use: BlockUse, port: str) -> Wire:
    scope = Scope(blocks={"source": use}, signal_names={"source"})
    return Wire(Term("name", use.node.label_place, f"source.{port}"), scope)


def _rewired(port: BlockUse, source: BlockUse) -> BlockUse:
    wired = replace(port.fields[0], wire=_wire_to(source, "output"))
    return replace(port, block=port.block.model_copy(update={"value": wired}), fields=[wired])


def _outside_blocks(
    inputs: Mapping[SignalName, ExportedInput], near: BlockUse
) -> dict[str, BlockUse]:
    ports: dict[str, dict[str, Output]] = {}
    for signal, exported in inputs.items():
        output = Output("", unit=exported.span.unit, size=exported.span.shape, name=signal.port)
        ports.setdefault(signal.block, {})[signal.port] = output
    return {
        path: BlockUse(path, "outside", _Outside(ports=outputs), {}, [], near.node)
        for path, outputs in ports.items()
    }


def _at_start(diagram: Diagram, wires: Mapping[str, Wire]) -> dict[str, ExportedInput]:
    """The size, the unit and the first value of signals. Host blocks count as giving zeros."""
    if not wires:
        return {}
    # What the other blocks decide on must not limit the parameters of this part.
    slots = replace(diagram.slots, decisions=[])
    log = {name: Logged(wire, None) for name, wire in wires.items()}
    program = Program(
        replace(diagram, slots=slots, log=log, metrics={}, requirements={}, stop_when=None)
    )
    keys = noise.stream_keys(program.streams, diagram.seed)
    memory, _, _ = started(program, slots.values, keys, np.zeros(program.tick.numel_in("external")))
    row = program.tick(**memory.tick_inputs(program, memory.state, 0))["row"].full().ravel()
    row[np.isnan(row)] = 0
    return {name: ExportedInput(name, span, row[span.slice]) for name, span in program.log.items()}
