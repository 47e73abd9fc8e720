"""Changes to a diagram from outside its files, as `--set NAME=VALUE` makes them."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from .errors import InputError, Place, Source, nearest
from .named_values import dotted
from .nodes import Node, merge, option_node, without_nulls
from .yaml_reader import read_yaml

SETTINGS = ("step", "duration", "solver", "seed", "log_period", "stop_when", "title")
SECTIONS = ("blocks", "models", "log", "metrics", "requirements", "parameters")
_OPTION = "--set"


def as_text(value: Any) -> str:
    """A value from Python as it would be typed. Numbers keep every bit."""
    if isinstance(value, str):
        return str(value)
    if hasattr(value, "tolist"):
        return as_text(value.tolist())
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_as_item, value)) + "]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_as_item(item)}" for key, item in value.items()) + "}"
    return json.dumps(value) if value is None or isinstance(value, bool) else repr(value)


def _as_item(value: Any) -> str:
    return json.dumps(value) if isinstance(value, str) else as_text(value)


def path_of(name: str, document: Node) -> list[str] | None:
    """Where a name points in a diagram, or None if the diagram has no such thing."""
    path = dotted(name).split(".")
    # `log.0` is an entry of the log, even where a parameter is called `log`.
    in_section = name.startswith(tuple(f"{section}." for section in SECTIONS))
    is_parameter = path[0] in document.section("parameters") and all(map(str.isdecimal, path[1:]))
    if is_parameter and not in_section:
        return ["parameters", *path]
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


def combined(first: Mapping[str, Any], then: Mapping[str, Any]) -> dict[str, Any]:
    """Two sets of changes in the order in which they apply, which matters where they overlap."""
    return {name: value for name, value in first.items() if name not in then} | dict(then)


def shared_out(
    changes: Mapping[str, Any], documents: Mapping[str, Node], places: Mapping[str, Place] = {}
) -> dict[str, dict[str, Any]]:
    """For each of several diagrams, the changes that it has a place for. None may be left over."""
    for name in changes:
        if not any(path_of(name, document) for document in documents.values()):
            raise not_in_any(name, documents.values(), places.get(name))
    return {
        label: {name: value for name, value in changes.items() if path_of(name, document)}
        for label, document in documents.items()
    }


def not_in_any(name: str, documents: Iterable[Node], place: Place | None) -> InputError:
    choices = [choice for document in documents for choice in settable_names(document)]
    return InputError(f"no diagram has anything named `{name}`", place, nearest(name, choices))


def apply(document: Node, overrides: Mapping[str, str]) -> Node:
    for name, text in overrides.items():
        document = with_value(document, name, text)
    return without_nulls(document) if overrides else document


def with_value(document: Node, name: str, text: str) -> Node:
    place = option_node(_OPTION, f"{name}={text}").place
    path = path_of(name, document)
    if path is None or (text.strip() == "null" and not _exists(document, path[:2])):
        hint = nearest(name, settable_names(document))
        raise InputError(f"the diagram has nothing named `{name}` to set", place, hint)
    return _put(document, path, value_node(name, text))


def value_node(name: str, text: str) -> Node:
    """The value of one change, placed in the text of its option."""
    place = option_node(_OPTION, f"{name}={text}").place
    return replace(_parse(text, place.shifted(len(name) + 1)), key_place=place)


def is_unwritten_element(name: str, document: Node) -> bool:
    """Whether a name ends in an index, and the diagram's text has no such item to replace."""
    path = path_of(name, document)
    if not path or not path[-1].isdecimal():
        return False
    node = document
    for key in path:
        if (inner := node.get(key)) is None:
            return True
        node = inner
    return False


def _exists(document: Node, path: list[str]) -> bool:
    return len(path) == 1 or path[1] in document.section(path[0])


def _parse(text: str, place: Place) -> Node:
    if not text.strip():
        raise InputError("there is no value after `=`", place)
    if text.strip() == "null":
        return Node(None, place)
    if text.lstrip()[0] in "[{\"'":
        try:
            return read_yaml(Source(_OPTION, text.encode(errors="replace")))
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
    hint = "elements count from 0, and those of an expression of parameters cannot be set"
    cause = f"there is no `{key}` inside the value at {node.place}"
    raise InputError(cause, value.key_place, hint if key.isdecimal() else None)
