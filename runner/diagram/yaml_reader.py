"""Reads YAML into nodes. It works on the parser's events, so no tag can construct anything."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import yaml

from . import limits
from .errors import InputError, Place, Source
from .nodes import Node
from .yaml_hints import quoting_hint, syntax_error

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_ODD_SPACES = str.maketrans(dict.fromkeys("\u00a0\u2007\u2009\u202f", " "))
_CURLY_QUOTED = re.compile(
    r"""(?m)(^[ \-]*|[:,\[{] *)(?:[“„]([^"“”\n]*)[”“]|‘([^'‘’\n]*)’)(?= *(?:$|[:,\]}#]))"""
)


@dataclass
class _Collection:
    """A collection whose end has not been read yet."""

    node: Node
    anchor: str | None
    flow: bool
    first_value: int
    key: Node | None = None
    merged: list[Node] = field(default_factory=list)


def read_yaml(source: Source) -> Node:
    try:
        try:
            return _EventReader(source).read(_straightened(source.text))
        except yaml.YAMLError:
            return _EventReader(source).read(source.text.translate(_ODD_SPACES))
    except yaml.YAMLError as error:
        raise syntax_error(error, source) from None


def scalar_tokens(source: Source) -> list[Any]:
    """The scalars of a file that `read_yaml` accepts, each with its two ends and its style."""
    try:
        tokens = list(yaml.scan(_straightened(source.text), Loader=_LOADER))
    except yaml.YAMLError:
        tokens = list(yaml.scan(source.text.translate(_ODD_SPACES), Loader=_LOADER))
    return [token for token in tokens if isinstance(token, yaml.ScalarToken)]


def _straightened(text: str) -> str:
    """Undo what a word processor does to spaces and to the quotes around a value."""

    def straight(match: re.Match[str]) -> str:
        return match[1] + (f"'{match[3]}'" if match[2] is None else f'"{match[2]}"')

    return text if text.isascii() else _CURLY_QUOTED.sub(straight, text.translate(_ODD_SPACES))


class _EventReader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.open: list[_Collection] = []
        self.anchors: dict[str, tuple[Node, int]] = {}
        self.documents: list[Node] = []
        self.values = 0

    def read(self, text: str) -> Node:
        event: Any
        for event in yaml.parse(text, Loader=_LOADER):
            place = Place(self.source, event.start_mark.line + 1, event.start_mark.column + 1)
            self._take(event, place)
        documents = [node for node in self.documents if node.value is not None]
        if not documents:
            raise InputError("the file is empty", Place(self.source))
        if len(documents) > 1:
            raise InputError("a file holds one document, and a second begins", documents[1].place)
        return documents[0]

    def _take(self, event: Any, place: Place) -> None:
        if getattr(event, "tag", None) not in (None, "!", "tag:yaml.org,2002:str"):
            raise InputError("YAML tags have no meaning here", place, "remove the tag")
        if isinstance(event, yaml.ScalarEvent):
            self._add(self._scalar(event, place), event.anchor, self.values)
        elif isinstance(event, yaml.CollectionStartEvent):
            self._check_nesting(1, place)
            node = Node({} if isinstance(event, yaml.MappingStartEvent) else [], place)
            self.open.append(_Collection(node, event.anchor, bool(event.flow_style), self.values))
        elif isinstance(event, yaml.CollectionEndEvent):
            done = self.open.pop()
            for shared in done.merged:
                for key, node in shared.mapping("what `<<` merges").items():
                    done.node.mapping("").setdefault(key, node)
            self._add(done.node, done.anchor, done.first_value)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"no anchor `&{event.anchor}` ends before this alias", place)
            node, size = self.anchors[event.anchor]
            self.values += size
            self._check_nesting(_depth(node), place)
            self._add(node, None, self.values)

    def _check_nesting(self, levels: int, place: Place) -> None:
        if len(self.open) + levels > limits.NESTING:
            raise InputError(f"values nest deeper than the limit of {limits.NESTING}", place)

    def _scalar(self, event: Any, place: Place) -> Node:
        if event.style:
            return Node(event.value, place.shifted(1) if event.style in "'\"" else place)
        in_flow = self.open and self.open[-1].flow
        if in_flow and event.value.count("(") > event.value.count(")"):
            cause = "inside { } or [ ], YAML cuts this expression at its comma"
            raise InputError(cause, place, quoting_hint(place))
        return Node(None if event.value in _NULLS else event.value, place)

    def _add(self, node: Node, anchor: str | None, first_value: int) -> None:
        self.values += 1
        if self.values > limits.VALUES:
            limit = f"the limit of {limits.VALUES} values"
            raise InputError(f"the file, with its aliases expanded, is over {limit}", node.place)
        if anchor:
            self.anchors[anchor] = node, self.values - first_value
        if not self.open:
            self.documents.append(node)
            return
        parent = self.open[-1]
        if isinstance(parent.node.value, list):
            parent.node.value.append(node)
        elif parent.key is None:
            parent.key = node
        else:
            key, parent.key = parent.key, None
            _set(parent, key, node)


def _set(parent: _Collection, key: Node, node: Node) -> None:
    entries, name = parent.node.mapping(""), key.text("a key")
    if name == "<<":
        parent.merged += node.items()
    elif name in entries:
        first = entries[name].label_place.line
        cause = f"the key `{name}` is given twice, on line {first} and on line {key.place.line}"
        raise InputError(cause, key.place, "remove or rename one")
    elif parent.flow and node.value is None and name[:1].isdigit():
        hint = "write decimals with a point, as in 1.5"
        raise InputError("a comma splits this number in two", key.place.shifted(-1), hint)
    elif parent.flow and node.value is None and ":" not in _gap(key, node):
        raise InputError(f"`{name}` has no value", key.place, _no_value_hint(name))
    else:
        entries[name] = replace(node, key_place=key.place)


def _gap(key: Node, node: Node) -> str:
    """The text between a key and its value."""
    start = key.place.column - 1 + len(key.text(""))
    return key.place.text[start : node.place.column if node.place.line == key.place.line else None]


def _no_value_hint(name: str) -> str:
    if ":" in name:
        return f"put a space after the colon: {name.replace(':', ': ', 1)}"
    return "write `name: value`, and quote a value that holds a comma"


def _depth(node: Node) -> int:
    if isinstance(node.value, dict | list):
        inner = node.value.values() if isinstance(node.value, dict) else node.value
        return 1 + max(map(_depth, inner), default=0)
    return 0
