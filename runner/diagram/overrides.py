"""`--set NAME=VALUE`: changes to a diagram from outside its files."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from .errors import InputError, Place, Source, nearest
from .nodes import Node, merge, without_nulls
from .yaml_reader import read_yaml

SETTINGS = ("step", "duration", "solver", "seed", "log_period", "stop_when", "title")
SECTIONS = ("blocks", "models", "log", "metrics", "requirements", "parameters")
_ORIGIN = "--set"


def as_text(value: Any) -> str:
    """A value from Python as it would be typed. Numbers keep every bit."""
    if isinstance(value, str):
        return value
    if hasattr(value, "tolist"):
        return as_text(value.tolist())
    if isinstance(value, list | tuple):
        return (
            "["
            + ", ".join(json.dumps(v) if isinstance(v, str) else as_text(v) for v in value)
            + "]"
        )
    if isinstance(value, Mapping):
        pairs = (f"{key}: {as_text([item])[1:-1]}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    return json.dumps(value) if value is None or isinstance(value, bool) else repr(value)


def path_of(name: str, document: Node) -> list[str] | None:
    """Where a name points in a diagram, or None if the diagram has no such thing."""
    if name in document.section("parameters"):
        return ["parameters", name]
    path = name.split(".")
    if name in SETTINGS:
        return path
    if len(path) < 2 or path[0] not in SECTIONS:
        return None
    adds_entry = len(path) == 2 and path[0] != "parameters"
    return path if adds_entry or path[1] in document.section(path[0]) else None


def settable_names(document: Node) -> Iterator[str]:
    yield from SETTINGS
    yield from document.section("parameters")
    for section in ("blocks", "models"):
        for name, node in document.section(section).items():
            if isinstance(node.value, dict):
                yield from (f"{section}.{name}.{key}" for key in node.value)


def apply(document: Node, overrides: Mapping[str, str]) -> Node:
    for name, text in overrides.items():
        place = Place(Source(_ORIGIN, f"{name}={text}".encode(errors="replace")))
        path = path_of(name, document)
        if path is None or (text.strip() == "null" and not _exists(document, path[:2])):
            hint = nearest(name, settable_names(document))
            raise InputError(f"the diagram has nothing named `{name}` to set", place, hint)
        value = replace(_parse(text, place.shifted(len(name) + 1)), key_place=place)
        document = _put(document, path, value)
    return without_nulls(document) if overrides else document


def _exists(document: Node, path: list[str]) -> bool:
    return len(path) == 1 or path[1] in document.section(path[0])


def _parse(text: str, place: Place) -> Node:
    if not text.strip():
        raise InputError("there is no value after `=`", place)
    if text.strip() == "null":
        return Node(None, place)
    if text.lstrip()[0] in "[{\"'":
        try:
            return read_yaml(Source(_ORIGIN, text.encode(errors="replace")))
        except InputError:
            if text.lstrip()[0] != "[":  # `[1, 0] * gain` is an expression, though not YAML
                raise
    return Node(text.strip(), place)


def _put(node: Node | None, path: list[str], value: Node) -> Node:
    if not path:
        return value if node is None else merge(node, value)
    node = node or Node({}, value.place, value.key_place)
    key = path[0]
    inner = _put(node.get(key), path[1:], value)
    if isinstance(node.value, dict):
        return replace(node, value={**node.value, key: inner})
    if isinstance(node.value, list) and node.get(key):
        items = [inner if i == int(key) else item for i, item in enumerate(node.value)]
        return replace(node, value=items)
    raise InputError(f"there is no `{key}` inside the value at {node.place}", value.key_place)
