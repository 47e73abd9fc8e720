"""The keys and ports of the block and model types, with their defaults, units and choices."""

import inspect
import typing

from pydantic import BaseModel

import hybridsim.runner
from hybridsim.blocks import Block, Input, Output, registry
from hybridsim.blocks.mechanics.moving import drive_unit
from hybridsim.blocks.mechanics.rigid_joint import RigidJoint

from .promises import at_most
from .python_names import quantity_facts

# A key's bounds are recorded as which of these it refuses, so that wider ones break nothing.
TRIAL_VALUES = (-1e9, -1, 0, 1e-9, 0.5, 1, 2, 10, 1e3, 1e9)


def block_types():
    for name, entry in hybridsim.runner.blocks().items():
        path, kind = f"type {name}", registry.find(name, BaseModel)
        yield path
        yield from (f"{path} input {port.name}" for port in entry.inputs)
        yield from (f"{path} output {port.name}" for port in entry.outputs)
        yield from keys(f"{path} key ", kind, (kind,))
        yield at_most(f"{path} needs", required_keys(kind))
        if issubclass(kind, Block):
            yield from ports(path, kind, {port.name for port in entry.outputs})


def required_keys(kind):
    return [name for name, field in kind.model_fields.items() if field.is_required()]


def keys(prefix, kind, within):
    for name, field in kind.model_fields.items():
        path = prefix + name
        yield path
        if name == "period" and field.description == Block.model_fields[name].description:
            continue
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        if default is not None:
            yield from defaults(path, default)
        parts = [*parts_of(field.annotation), *field.metadata]
        yield from (f"{path} {fact}" for fact in quantity_facts(parts))
        if any(part in (int, float) for part in parts) or any(hasattr(p, "unit") for p in parts):
            refused = (f"{value:g}" for value in TRIAL_VALUES if is_refused(value, parts))
            yield at_most(f"{path} refuses", refused)
        for part in parts:
            if typing.get_origin(part) is typing.Literal:
                yield from (f"{path} may be {choice}" for choice in typing.get_args(part))
            elif is_group(part) and part not in within:
                many = {dict: ".NAME", list: "[]"}.get(typing.get_origin(field.annotation), "")
                yield from keys(f"{path}{many}.", part, (*within, part))
                yield at_most(f"{path}{many} needs", required_keys(part))


def defaults(path, value):
    if isinstance(value, BaseModel):
        for name, inner in value:
            if inner is not None:
                yield from defaults(f"{path}.{name}", inner)
    else:
        yield f"{path} = {plain(value)}"


def plain(value):
    """The same text for 1 and 1.0, and for a list and a tuple."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(plain, value))}]"
    return f"{value:.12g}" if type(value) in (int, float) else repr(value)


def parts_of(annotation):
    """The types and marks in an annotation, through unions, lists and mappings."""
    if typing.get_origin(annotation) in (None, typing.Literal):
        return [annotation]
    return [part for inner in typing.get_args(annotation) for part in parts_of(inner)]


def is_group(kind):
    """Whether a field is a mapping of keys. A model is not: it is recorded under its own type."""
    if not inspect.isclass(kind) or not issubclass(kind, BaseModel):
        return False
    return not issubclass(registry.find("mass", BaseModel), kind)


def is_refused(value, marks):
    for mark in marks:
        gt, ge, le = (getattr(mark, bound, None) for bound in ("gt", "ge", "le"))
        if (gt is not None and value <= gt) or (ge is not None and value < ge):
            return True
        if le is not None and value > le:
            return True
    return False


def ports(path, kind, outputs):
    declared = [value for base in kind.__mro__ for value in vars(base).values()]
    inputs = {port.name: port for port in reversed(declared) if isinstance(port, Input)}
    yield at_most(f"{path} needs inputs", [name for name, port in inputs.items() if port.required])
    for name, port in inputs.items():
        if port.default is not None:
            yield f"{path} input {name} = {plain(port.default)}"
    for name, port in {p.name: p for p in reversed(declared) if isinstance(p, Output)}.items():
        unit = port.unit
        if unit is drive_unit:  # recorded for a revolute joint
            unit = drive_unit(kind.model_construct(model=RigidJoint.model_construct()))
        if name in outputs and isinstance(unit, str) and unit != "=":
            yield f"{path} output {name} is in {unit}"
