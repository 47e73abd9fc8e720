"""Describes the block and model types from their declarations, for help, manual and schema."""

import inspect
import textwrap
import types
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from hybridsim.blocks import Block, registry
from hybridsim.blocks.block import declared_inputs, declared_outputs
from hybridsim.blocks.fields import Bounds, Quantity, Record
from hybridsim.blocks.mechanics.model import Model

SUBJECTS = {
    "signals": "General blocks",
    "logic": "Logic",
    "mechanics": "Robots",
    "spacecraft": "Spacecraft",
    "emulation": "Emulation",
    "hardware": "Hardware",
    "hosts": "Hardware",
    "contact": "Contact",
    "models": "Models",
    "plugins": "Plugins",
}
_COLLECTION_SUFFIX: dict[Any, str] = {dict: ".NAME", list: "[]"}


@dataclass(frozen=True)
class Item:
    """A parameter or a port. `detail` is its unit, choices, bounds and default."""

    name: str
    detail: str
    description: str


@dataclass(frozen=True)
class Entry:
    """All that the manual says of one block or model type."""

    name: str
    subject: str
    summary: str
    description: str
    example: str
    parameters: list[Item]
    inputs: list[Item]
    outputs: list[Item]


def catalogue() -> dict[str, Entry]:
    kinds: dict[str, type[Record]] = {**registry.all_types(Block), **registry.all_types(Model)}
    entries = [entry_of(name, kind) for name, kind in kinds.items()]
    order = list(SUBJECTS.values())
    return {e.name: e for e in sorted(entries, key=lambda e: (order.index(e.subject), e.name))}


def members(annotation: Any) -> Iterator[Any]:
    """The types and marks in an annotation, through unions, lists and mappings."""
    origin = get_origin(annotation)
    if origin not in (Annotated, Union, types.UnionType, list, tuple, dict):
        yield annotation
        return
    arguments = get_args(annotation)
    for argument in arguments[1:] if origin is dict else arguments:  # not a mapping's keys
        yield from members(argument)


def is_group(kind: Any) -> bool:
    """Whether a type is a mapping inside a block, as `initial: {q, v}` is."""
    return isinstance(kind, type) and issubclass(kind, Record) and not issubclass(kind, Model)


def entry_of(name: str, kind: type[Record]) -> Entry:
    text, _, example = inspect.cleandoc(kind.__doc__ or "").partition("Example:\n")
    summary, _, description = text.strip().partition("\n\n")
    package = kind.__module__.split(".")
    subject = (
        package[2]
        if package[:2] == ["hybridsim", "blocks"] and package[2] in SUBJECTS
        else "plugins"
    )
    inputs = [
        Item(port.name, "required" if port.required else "optional", port.description)
        for port in declared_inputs(kind).values()
    ]
    return Entry(
        name=name,
        subject=SUBJECTS["models" if issubclass(kind, Model) else subject],
        summary=" ".join(summary.split()),
        description="\n\n".join(" ".join(p.split()) for p in description.split("\n\n")),
        example=textwrap.dedent(example).strip(),
        parameters=list(_parameters(kind, "", (kind,))),
        inputs=inputs,
        outputs=[Item(port.name, "", port.description) for port in declared_outputs(kind).values()],
    )


def _parameters(kind: type[Record], prefix: str, within: tuple[type, ...]) -> Iterator[Item]:
    for name, field in kind.model_fields.items():
        if name == "period" and field.description == Block.model_fields[name].description:
            continue  # every block has it
        yield Item(prefix + name, _detail(field), field.description or "")
        for group in members(field.annotation):
            if is_group(group) and group not in within:
                suffix = _COLLECTION_SUFFIX.get(get_origin(field.annotation), "")
                yield from _parameters(group, f"{prefix}{name}{suffix}.", (*within, group))


def _detail(field: FieldInfo) -> str:
    parts = []
    for mark in (*members(field.annotation), *field.metadata):
        if isinstance(mark, Quantity):
            parts += [mark.unit or "", "" if mark.reads == "parameters" else "may read signals"]
            parts += [f"may read {' and '.join(mark.arguments)}"] if mark.arguments else []
        elif isinstance(mark, Bounds):
            limits = ((">", mark.gt), ("≥", mark.ge), ("≤", mark.le))
            parts += [f"{sign} {limit:g}" for sign, limit in limits if limit is not None]
        elif get_origin(mark) is Literal:
            parts.append(" or ".join(map(str, get_args(mark))))
    default = field.default
    if field.is_required():
        parts.append("required")
    elif isinstance(default, bool):
        parts.append(f"default {str(default).lower()}")
    elif isinstance(default, str):
        parts.append(f"default {default}")
    elif isinstance(default, int | float):
        parts.append(f"default {default:g}")
    elif isinstance(default, list | tuple) and default:
        parts.append(f"default {list(default)}")
    return ", ".join(filter(None, parts))
