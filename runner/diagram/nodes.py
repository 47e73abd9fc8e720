"""YAML values that remember where they were written."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from .errors import InputError, Place, Source, unknown
from .yaml_hints import missing_space


@dataclass(frozen=True, slots=True)
class Node:
    """One YAML value. A scalar stays text until a field says what it must be; null is None."""

    value: dict[str, Node] | list[Node] | str | None
    place: Place
    key_place: Place | None = None
    replaced: Node | None = None  # what this value overrode, whose unit it must keep

    @property
    def label_place(self) -> Place:
        return self.key_place or self.place

    def mapping(self, what: str, keys: Collection[str] | None = None) -> dict[str, Node]:
        if not isinstance(self.value, dict):
            cause = f"{what} must be a mapping of `name: value`"
            raise missing_space(self.place) or InputError(cause, self.place)
        for key, node in self.value.items():
            if keys is not None and key not in keys:
                raise unknown("key", key, keys, node.label_place)
        return self.value

    def items(self) -> list[Node]:
        """A list, of which a single value is the short form."""
        return self.value if isinstance(self.value, list) else [self]

    def text(self, what: str) -> str:
        if not isinstance(self.value, str):
            raise InputError(f"{what} must be a single value", self.place)
        return self.value

    def get(self, key: str) -> Node | None:
        if isinstance(self.value, list) and key.isdecimal() and int(key) < len(self.value):
            return self.value[int(key)]
        return self.value.get(key) if isinstance(self.value, dict) else None

    def section(self, key: str) -> dict[str, Node]:
        """The mapping under a key, empty if the key is absent."""
        node = self.get(key)
        return {} if node is None else node.mapping(f"`{key}`")

    def place_of(self, path: str | None) -> Place:
        """The place of the deepest part of a dotted path that was written."""
        node = self
        for key in path.split(".") if path else ():
            if (inner := node.get(key)) is None:
                break
            node = inner
        return node.place if isinstance(node.value, str) else node.label_place

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        return [node.plain() for node in self.value] if isinstance(self.value, list) else self.value


def option_node(option: str, text: str) -> Node:
    """The text of an option, placed so that an error names the option and points into the text."""
    return Node(text, Place(Source(option, text.encode(errors="replace"))))


def merge(base: Node, over: Node) -> Node:
    """Lay one value over another. Mappings merge, unless their `type` changes."""
    if not (isinstance(base.value, dict) and isinstance(over.value, dict)):
        return replace(over, replaced=base)
    types = [node.value for node in (base.get("type"), over.get("type")) if node is not None]
    if len(types) == 2 and isinstance(types[1], str) and types[0] != types[1]:
        return over
    merged = dict(base.value)
    for key, node in over.value.items():
        if node.value is None:
            merged.pop(key, None)
        else:
            merged[key] = merge(merged[key], node) if key in merged else node
    inherits_type = base.get("type") and not over.get("type")
    return replace(base if inherits_type else over, value=merged)


def without_nulls(node: Node) -> Node:
    if isinstance(node.value, list):
        return replace(node, value=[without_nulls(item) for item in node.value])
    if isinstance(node.value, dict):
        kept = {k: without_nulls(v) for k, v in node.value.items() if v.value is not None}
        return replace(node, value=kept)
    return node
