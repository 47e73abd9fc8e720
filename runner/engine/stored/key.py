"""Says which loaded diagrams have the same trace."""

import contextlib
import hashlib
import os
import platform
import sys
from collections.abc import Collection, Iterator
from dataclasses import fields
from functools import cache
from typing import Any

from hybridsim.blocks import registry
from hybridsim.blocks.fields import Record

from ...cache.source_digest import source_digest, source_is_as_imported
from ...diagram.evaluate import Value
from ...diagram.load import Diagram
from ...diagram.nodes import Node
from ...diagram.scope import Scope
from ...diagram.slots import Slot


def is_repeatable(diagram: Diagram) -> bool:
    """Whether a diagram follows from its files and our source alone.

    A plugin's code may read anything, from a module that it imports to a variable in a notebook.
    No key can cover that, so a diagram that uses a plugin's type is always traced.
    """
    blocks = [use.block for use in diagram.blocks.values()]
    models = [scope.models for scope in _scopes(diagram.scope)]
    return diagram.is_as_loaded and all(map(registry.is_built_in, set(_types_in([blocks, models]))))


def program_key(diagram: Diagram) -> str | None:
    """Equal for diagrams that differ only in their slots' values and seed. None if it is unsure."""
    if not is_repeatable(diagram) or not source_is_as_imported():
        return None
    slots, sources = diagram.slots, diagram.sources
    parameters = (item for scope in _scopes(diagram.scope) for item in scope.parameters.items())
    described = [
        [source_digest(), _installed_packages(), sys.version, platform.machine()],
        [diagram.label, sources.links],
        [(name, hashlib.sha256(file.data).digest()) for name, file in sources.files.items()],
        _text_without(diagram.document, {"seed", *slots_by_path(diagram)}),
        [(slot.name, slot.value.shape) for slot in slots.by_name.values()],
        [(name, value_outline(value)) for name, value in parameters],
        [(placed.check.message, placed.check.fatal) for placed in slots.checks],
        [str(warning) for warning in slots.warnings],
    ]
    return hashlib.sha256(repr(described).encode()).hexdigest()


def slots_by_path(diagram: Diagram) -> dict[str, Slot]:
    """Each slot under the dotted path at which the diagram's text gives its value."""
    paths = {}
    for name, slot in diagram.slots.by_name.items():
        parameter = diagram.scope.parameters.get(name)
        if parameter is not None and parameter.expr is slot.symbol:
            paths[f"parameters.{name}"] = slot
        else:
            paths[name.removeprefix("run.")] = slot
    return paths


def value_outline(value: Value) -> list[Any]:
    """What tracing knows of a value besides its numbers: its unit, whether it was in Hz, ..."""

    def outline(attribute: Any) -> Any:
        if isinstance(attribute, tuple):
            return [outline(item) for item in attribute]
        return attribute if isinstance(attribute, str | int | float) else attribute is None

    return [outline(getattr(value, field.name)) for field in fields(value)]


def _text_without(node: Node, left_out: Collection[str], prefix: str = "") -> Any:
    """A document as plain text, without the values at some dotted paths."""
    if isinstance(node.value, dict):
        items = list(node.value.items())
    elif isinstance(node.value, list):
        items = [(str(index), item) for index, item in enumerate(node.value)]
    else:
        return node.value
    kept = [(key, item) for key, item in items if prefix + key not in left_out]
    inner = [(key, _text_without(item, left_out, f"{prefix}{key}.")) for key, item in kept]
    return type(node.value).__name__, inner


def _scopes(scope: Scope) -> Iterator[Scope]:
    yield scope
    for inner in scope.subsystems.values():
        yield from _scopes(inner)


def _types_in(value: Any) -> Iterator[type]:
    if isinstance(value, Record):
        yield type(value)
        value = [getattr(value, name) for name in type(value).model_fields]
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _types_in(item)


@cache
def _installed_packages() -> list[str]:
    """Their names and versions, since a block may compute its constants with any library."""
    found = set()
    for folder in sys.path:
        with contextlib.suppress(OSError):
            found |= {name for name in os.listdir(folder) if name.endswith(".dist-info")}
    return sorted(found)
