"""Finds the table in a text: its separator, its header and its first row."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from ...units import parse_unit
from . import _numerals

SPACES = " "
"""As a separator: any run of spaces and tabs."""

_SEPARATORS = "\t;|,"  # the comma last, since it may be a decimal mark
_HEAD_LINES = 1000  # the header is looked for among these
_CELL_LINES = 20  # a quoted cell may run over this many
_OPEN_QUOTE = re.compile(r'(?:^|[\t;|,]) *"(?:[^"]|"")*$')
_WORD = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^\d()\[\]][^()\[\]]*[)\]])?')
_REMARK = re.compile(r"^(#(?![A-Z/0]+[!?]|N/A|[\t;|,])|%|//|```)")
_STAMPED = re.compile(r"(\d{4}-\d\d-\d\d[T ]+)?\d+:\d\d")
_REMARK_SIGNS = set("#%/`")
_EMPTY = ' \t;|,"\x00\x1a\xa0'


@dataclass(frozen=True)
class TableLayout:
    """Where the table lies in a text.

    `lines` holds the number, from 1, of each of the `rows`. Without a header, `names` is empty.
    """

    separator: str
    width: int
    names: list[str]
    units: list[str]
    header_line: int
    rows: list[str]
    lines: list[int]


def split(row: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [word.strip('"') for word in _WORD.findall(row)]
    if not separator:
        return [row.strip().strip('"')]
    if '"' not in row:
        return [cell.strip() for cell in row.split(separator)]
    try:
        cells = next(csv.reader([row], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = row.split(separator)
    return [cell.strip() for cell in cells]


def find_layout(text: str) -> TableLayout:
    every = text.split("\n")
    if '"' in text:
        _join_quoted(every)
    lines = [number for number, row in enumerate(every, 1) if row.strip(_EMPTY)]
    rows = [every[number - 1] for number in lines]
    separator = _separator([row for row in rows[:_HEAD_LINES] if not _REMARK.match(row)])
    head = [split(_REMARK.sub("", row, 1), separator) for row in rows[:_HEAD_LINES]]
    head = [cells[: _filled(cells)] for cells in head]
    remarks = [bool(_REMARK.match(row)) for row in rows[:_HEAD_LINES]]
    first, width = _first_row(head, remarks, separator)

    above = [i for i in range(first) if _is_header(head[i], width)]
    header, units = above[-1] if above else None, []
    if header is not None and header - 1 in above and _are_units(head[header]):
        header, units = header - 1, head[header]
    names = [] if header is None else head[header]
    header_line = 1 if header is None else lines[header]

    rows, lines = rows[first:], lines[first:]
    if _REMARK_SIGNS & {row[0] for row in rows}:
        kept = [i for i, row in enumerate(rows) if not _REMARK.match(row)]
        rows, lines = [rows[i] for i in kept], [lines[i] for i in kept]
    return TableLayout(separator, max(width, len(names)), names, units, header_line, rows, lines)


def _join_quoted(rows: list[str]) -> None:
    """Put a quoted cell with line breaks on its first line, and leave the others empty."""
    for i, row in enumerate(rows):
        if row.count('"') % 2 and _OPEN_QUOTE.search(row[-1000:]):
            following = range(i + 1, min(i + _CELL_LINES, len(rows)))
            if last := next((j for j in following if rows[j].count('"') % 2), None):
                rows[i : last + 1] = [" ".join(rows[i : last + 1]), *[""] * (last - i)]


def _separator(rows: list[str]) -> str:
    """The one that cuts most rows into equally many cells. Empty for a single column."""
    if rows and (stated := re.fullmatch(r'"?sep=(.)"?[\t;,]*', rows[0])):
        return stated[1]
    votes = {}
    for separator in _SEPARATORS:
        widths = Counter(len(split(row, separator)) for row in rows if separator in row)
        votes[separator] = max((n for width, n in widths.items() if width > 1), default=0)
    words = [split(row, SPACES) for row in rows]
    votes[SPACES] = sum(len(w) > 1 and all(map(_numerals.is_number, w)) for w in words)
    alone = sum(map(_numerals.is_number, rows))
    best = max(votes.values())
    # Under a header of one cell, `1,5` is one number.
    texts = [row for row in rows if not _is_data(row)]
    if not best or (alone >= best and texts and not any("," in row for row in texts)):
        return ""
    if votes[SPACES] == best and not any(votes[s] >= best for s in "\t;|"):
        return "," if votes[","] > best or ", " in rows[-1] else SPACES
    return next(separator for separator, count in votes.items() if 2 * count > best)


def _filled(cells: list[str]) -> int:
    """The number of cells, without empty ones at the end."""
    return max((i for i, cell in enumerate(cells, 1) if cell), default=0)


def _is_data(cell: str) -> bool:
    """A number, perhaps with a unit, or a list of numbers."""
    first, _, rest = cell.strip().partition(" ")
    return (
        _numerals.is_number(cell)
        or (_numerals.is_number(first) and parse_unit(rest) is not None)
        or bool(re.fullmatch(r"\[[-+\d.,;eE\s\[\]]+\]", cell) and re.search(r"\d", cell))
    )


def _first_row(head: list[list[str]], remarks: list[bool], separator: str) -> tuple[int, int]:
    """Where the data begin, and how wide they are."""
    patterns = [
        frozenset(() if remark else (i for i, cell in enumerate(cells) if _is_data(cell)))
        for cells, remark in zip(head, remarks, strict=True)
    ]
    # Counted from the end, so that in a tie the table wins over the details above it.
    usual = Counter(filter(None, reversed(patterns))).most_common(1)
    if not usual:
        width = max(map(len, head), default=0)
        return next((i + 1 for i, cells in enumerate(head) if len(cells) == width), 0), width
    numeric = usual[0][0]
    first = next(i for i, pattern in enumerate(patterns) if numeric <= pattern)
    width = len(head[first])
    # Rows with a bad cell belong to the table, so that they are reported and not skipped.
    start = first
    while start and not remarks[start - 1]:
        above = head[start - 1]
        if not (patterns[start - 1] or _lacks_values(above) or _both_stamped(above, head[first])):
            break
        start -= 1
    if start and _is_header(head[start - 1], width):
        return start, width
    if start and separator != SPACES and len(head[start - 1]) > 1 and not remarks[start - 1]:
        return start, len(head[start - 1])  # a header that is too short: its rows are refused
    while first > start and len(head[first - 1]) >= width:
        first -= 1
    return first, width


def _both_stamped(a: list[str], b: list[str]) -> bool:
    """Whether two rows have a time of day in the same column."""
    return any(_STAMPED.match(x) and _STAMPED.match(y) for x, y in zip(a, b, strict=False))


def _lacks_values(cells: list[str]) -> bool:
    return any(map(_numerals.is_missing, filter(None, cells))) and not _are_units(cells)


def _is_header(cells: list[str], width: int) -> bool:
    wide = len(cells) >= width or (len(cells) > 1 and _are_units(cells))
    return wide and not any(map(_numerals.is_number, (c for c in cells if c != "1")))


def _are_units(cells: list[str]) -> bool:
    written = [cell for cell in cells if cell]
    known = [c[0] in "([" or c == "-" or parse_unit(c) is not None for c in written]
    return 2 * sum(known) >= len(written) > 0
