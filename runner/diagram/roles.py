"""Reads what the blocks of a diagram have declared about themselves."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from hybridsim.blocks.fields import Record
from hybridsim.blocks.mechanics.model import Model
from hybridsim.blocks.roles import ActsAs, Effect, Purpose, Role, declared_role

from .load import Diagram
from .scope import BlockUse, Wire


def role_of(use: BlockUse | None) -> Role | None:
    return declared_role(type(use.block)) if use else None


def plays(use: BlockUse | None, *purposes: Purpose) -> bool:
    role = role_of(use)
    return role is not None and role.purpose in purposes


def playing(diagram: Diagram, *purposes: Purpose) -> list[BlockUse]:
    return [use for use in diagram.blocks.values() if plays(use, *purposes)]


def _own_name(use: BlockUse | None, member: str) -> str:
    role = role_of(use)
    return role.names.get(member, "") if role else ""


def member_of(use: BlockUse | None, member: str) -> Any:
    """The parameter or method that is this member of the block's role, or None."""
    return getattr(use.block, _own_name(use, member), None) if use else None


def wire_into(use: BlockUse, member: str) -> Wire | None:
    """What feeds the input that is this member of the block's role, if it is wired."""
    return use.inputs.get(_own_name(use, member))


def has_output(use: BlockUse, member: str) -> bool:
    return _own_name(use, member) in use.block.output_ports()


def output_of(use: BlockUse, member: str) -> str:
    """The signal of the output that is this member of the block's role."""
    return use.signal_name(_own_name(use, member))


def moved_model(use: BlockUse) -> Model | None:
    """The model of a rig or a target that gives its joint positions."""
    model = member_of(use, "model")
    return model if has_output(use, "q") and isinstance(model, Model) else None


def takes_torque(use: BlockUse) -> bool:
    """Whether it is a rig that is driven by torques, as opposed to poses."""
    return _own_name(use, "torque") in use.block.input_ports()


def marked(record: Record, effect: Effect) -> dict[str, Any]:
    """The record's own parameters that act so, by name, without those that are None."""
    return {
        name: getattr(record, name)
        for name, declared in type(record).model_fields.items()
        if ActsAs(effect) in declared.metadata and getattr(record, name) is not None
    }


def records_in(value: Any) -> Iterator[Record]:
    """A block, its models, and the groups of parameters inside them."""
    if isinstance(value, Record):
        yield value
        value = dict(value)
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from records_in(inner)


def rounding_blocks(diagram: Diagram) -> list[str]:
    return [path for path, use in diagram.blocks.items() if marked(use.block, "rounding")]


def without_rounding(diagram: Diagram) -> Diagram:
    """For linearising: a staircase has no slope, so it would open every loop that it is in."""
    blocks = dict(diagram.blocks)
    for path in rounding_blocks(diagram):
        block = blocks[path].block
        exact = block.model_copy(update=dict.fromkeys(marked(block, "rounding"), 0.0))
        blocks[path] = replace(blocks[path], block=exact)
    return replace(diagram, blocks=blocks)
