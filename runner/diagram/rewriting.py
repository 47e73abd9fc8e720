"""Replaces single values in a YAML file, and keeps every other byte of it."""

import re
from collections.abc import Iterable
from typing import Any

from hybridsim.blocks.text import decode

from .errors import InputError, Source
from .nodes import Node
from .yaml_reader import scalar_tokens

_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252")
_LINE_END = re.compile("\r\n|[\r\n\x85\u2028\u2029]")  # as YAML counts lines
_MARK = "\ufeff"


def rewritten(source: Source, values: Iterable[tuple[Node, str]]) -> bytes:
    """The file with a new text for each of these scalars. Quotes, anchors and comments stay."""
    encoding, text = _decoded(source)
    starts = [len(text) - len(text.removeprefix(_MARK))]
    starts += [end.end() for end in _LINE_END.finditer(text)]
    tokens = scalar_tokens(source)
    spans = {_span(node, tokens, text, starts): new for node, new in values}
    for (start, end), new in sorted(spans.items(), reverse=True):
        text = text[:start] + new + text[end:]
    try:
        return text.encode(encoding, "surrogateescape" if encoding == "cp1252" else "strict")
    except UnicodeEncodeError as error:
        cause = f"`{source.name}` is in {encoding}, which has no `{text[error.start]}`"
        raise InputError(cause, None, "spell the unit in plain letters") from None


def _decoded(source: Source) -> tuple[str, str]:
    """The encoding, and the text with its own line ends and byte order mark."""
    for encoding in _ENCODINGS:
        try:
            text = source.data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if decode(text.encode()) == source.text:
            return encoding, text
    # Windows-1252 leaves five bytes without a meaning.
    return "cp1252", source.data.decode("cp1252", "surrogateescape")


def _span(node: Node, tokens: list[Any], text: str, starts: list[int]) -> tuple[int, int]:
    """Where the characters of a scalar lie. Its place may be that of its anchor or its tag."""
    place = node.place.line - 1, node.place.column - 1
    token = next(t for t in tokens if (t.end_mark.line, t.end_mark.column) > place)
    start, end = (
        starts[mark.line] + mark.column if mark.line < len(starts) else len(text)
        for mark in (token.start_mark, token.end_mark)
    )
    if token.style in ("|", ">"):
        start = starts[token.start_mark.line + 1]
    elif token.style:
        start, end = start + 1, end - 1
    inner = text[start:end]
    return start + len(inner) - len(inner.lstrip()), start + len(inner.rstrip())
