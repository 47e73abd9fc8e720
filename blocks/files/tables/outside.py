"""Keeps a recording from outside a diagram's folder out of errors and logs.

A diagram from someone else can name any file, and its errors and its log may be sent back.
"""

import json
import re
from collections.abc import Collection, Mapping

import numpy as np

from ...fields import BlockError, File
from .channel import Channel

EXTRACT_MARK = b"hybridsim extract 1\n"

_WITHHELD = (
    "the file is outside the diagram's folder, so it is not quoted; copy it there to see more"
)


def without_quotes(error: BlockError, known: Collection[str]) -> BlockError:
    """The error without what it quotes of a file. Only the `known` words may stay in backticks."""

    def quotes(text: str) -> bool:
        quoted = re.findall(r"`([^`]*)`?", text)
        return any(word not in known and not re.fullmatch(r"--[a-z-]+", word) for word in quoted)

    cause, hint = str(error), (error.hint or "").partition("choose from")[0].rstrip("; ")
    if quotes(cause):  # from the first backtick to the last, since a cell may hold one
        cause = re.sub(r"(?s)`.*`", "`…`", cause)
    hint = _WITHHELD if quotes(hint) or not hint else f"{hint}. {_WITHHELD.capitalize()}"
    return BlockError(cause, field=error.field, hint=hint, at=error.at)


def write_extract(channels: Mapping[str, Channel]) -> bytes:
    """A line of JSON, and then each channel's times and values as little-endian doubles."""
    contents = {key: [channel.unit, channel.values.shape] for key, channel in channels.items()}
    arrays = (array for channel in channels.values() for array in (channel.time, channel.values))
    numbers = b"".join(array.astype("<f8").tobytes() for array in arrays)
    return EXTRACT_MARK + json.dumps(contents).encode() + b"\n" + numbers


def read_extract(file: File, *wanted: str) -> Channel:
    """The channel that was stored under one of these keys."""
    line, _, rest = file.data.removeprefix(EXTRACT_MARK).partition(b"\n")
    try:
        numbers = np.frombuffer(rest, "<f8")
        for key, (unit, shape) in json.loads(line).items():
            time, values, numbers = np.split(numbers, [shape[0], shape[0] + int(np.prod(shape))])
            if key in wanted:
                return Channel(key, time, values.reshape(shape), str(unit), cut=key != wanted[0])
    except (ValueError, TypeError, AttributeError, IndexError):
        raise BlockError(f"the log's extract of `{file.name}` is damaged", field="file") from None
    raise BlockError(
        f"the log keeps only what its run played of `{file.name}`",
        field="file",
        hint="run the diagram itself to play another column or part",
    )
