"""Reads `enabled`, the key that switches a block or a subsystem on and off."""

from dataclasses import replace
from typing import Literal

from hybridsim.blocks import Block, parameter, registry
from hybridsim.blocks.fields import Condition, Record
from hybridsim.blocks.host import HostBlock
from hybridsim.blocks.roles import declared_role
from hybridsim.blocks.signals.expression import Expression

from .errors import InputError
from .nodes import Node
from .records import RecordReader
from .scope import BlockUse, Enabling, Scope, SignalName, Wire, WiredField
from .syntax import Term


class Enabled(Record):
    when: Condition = parameter("The condition under which it runs.")
    outputs: Literal["hold", "zero"] | None = parameter("What its outputs do meanwhile.", None)


def read_enabled(node: Node, reader: RecordReader, path: str) -> Enabled | None:
    """A block's or a subsystem's `enabled`, which is a condition or a mapping."""
    written, path = node.get("enabled"), f"{path}.enabled"
    if written is None:
        return None
    if isinstance(written.value, dict):
        return reader.record(Enabled, written, path)
    return Enabled(when=reader.convert(Condition, [], written, path))


def block_enabling(
    block: Block, node: Node, own: Enabled | None, outer: SignalName | None
) -> Enabling | None:
    """What switches a block. `outer` says whether the subsystems around it are enabled."""
    if own is None and outer is None:
        return None
    if isinstance(block, HostBlock):
        raise InputError(
            f"`{node.mapping('')['type'].value}` blocks are called at every "
            "sample, so `enabled` cannot switch them, or a subsystem that holds one",
            node.place_of("enabled") if own else node.label_place,
            "switch its signals instead, as in `x if CONDITION else 0`",
        )
    # A contact that kept its last force would push for ever.
    role = declared_role(type(block))
    lets_go = block.zero_when_disabled or (role and role.purpose == "contact")
    usual: Literal["hold", "zero"] = "zero" if lets_go else "hold"
    return Enabling(own.when if own else 1, outer, (own and own.outputs) or usual)


def port_enabling(wire: Wire, own: Enabled | None, switch: SignalName | None) -> Enabling | None:
    """What switches a subsystem's output. One that only reads its blocks rests with them."""
    if switch is None:
        return None
    if own and own.outputs == "zero":
        return Enabling(1, switch, "zero")
    names = {term.value.split(".")[0] for term in wire.term.names()}
    ports = {name for name, use in wire.scope.blocks.items() if use.subsystem_port}
    if names & wire.scope.signal_names and not names & {*ports, "t"}:
        return None
    return Enabling(1, switch, "hold")


def switch_of(
    prefix: str, node: Node, when: object, outer: SignalName | None, clock: int | None
) -> BlockUse:
    """A hidden block that gives 1 while a subsystem is enabled, and so switches all at once."""
    return BlockUse(
        f"{prefix}(enabled)",
        registry.type_name(Expression),
        Expression(value=1),
        {},
        [when] if isinstance(when, WiredField) else [],
        node,
        clock,
        subsystem_port="input",
        enabling=Enabling(when, outer, "zero"),
    )


def through_port(when: WiredField, port: BlockUse) -> WiredField:
    """The same condition, read from the subsystem's port to which it is wired."""
    scope = Scope(blocks={"port": port}, signal_names={"port"})
    return replace(when, wire=Wire(Term("name", when.wire.term.place, "port"), scope))
