"""Finds the table in a text: its separator, its header and its first row."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from ...units import parse_unit
from . import _numerals
from .unit_names import is_unit

SPACES = " "
"""As a separator: any run of spaces and tabs."""

_SEPARATORS = "\t;|,"  # the comma last, since it may be a decimal mark
_HEAD_LINES = 1000  # the header is looked for among these
_CELL_LINES = 20  # a quoted cell may run over this many
_OPEN_QUOTE = re.compile(r'(?:^|[\t;|,]) *"(?:[^"]|"")*$')
_WORD = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^\d()\[\]][^()\[\]]*[)\]])?')
_REMARK = re.compile(r"^(#(?![A-Z/0]+[!?]|N/A|[\t;|,])|%|//|```)")
_STAMPED = re.compile(r"(.{6,20}?[T _])?\d+:\d\d")
_REMARK_SIGNS = set("#%/`")
_EMPTY = ' \t;|,"\x00\x1a\xa0'


@dataclass(frozen=True)
class TableLayout:
    """Where the table lies in a text.

    `lines` holds the number, from 1, of each of the `rows`. Without a header, `names` is empty.
    `details` are the cells of the lines above the table, and `skipped` the numbers of the lines
    that look like rows and are none.
    """

    separator: str
    width: int
    names: list[str]
    units: list[str]
    header_line: int
    rows: list[str]
    lines: list[int]
    details: list[list[str]]
    skipped: list[int]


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


def find_layout(text: str, expected: Callable[[str], bool] | None = None) -> TableLayout:
    """`expected` says which headings the caller knows. They then mark the header."""
    every = text.split("\n")
    if '"' in text:
        _join_quoted(every)
    lines = [number for number, row in enumerate(every, 1) if row.strip(_EMPTY)]
    rows = [every[number - 1] for number in lines]
    separator = _separator([row for row in rows[:_HEAD_LINES] if not _REMARK.match(row)])
    head = [_cells(row, separator) for row in rows[:_HEAD_LINES]]
    remarks = [bool(_REMARK.match(row)) for row in rows[:_HEAD_LINES]]
    header = _marked_header(head, expected)
    if header is None:
        first, width = _first_row(head, remarks, separator)
        header, units_row = _header_above(head, first, width)
    else:
        has_units = header + 1 < len(head) and _are_units_of(head[header], head[header + 1])
        units_row, width = header + 1 if has_units else None, len(head[header])
        first = (units_row or header) + 1
    names = [] if header is None else head[header]
    width = max(width, len(names))

    left_out = list(range(0 if header is None else (units_row or header) + 1, first))
    kept: range | list[int] = range(first, len(rows))
    if _REMARK_SIGNS & {row[0] for row in rows[first:]}:
        left_out += [i for i in kept if _REMARK.match(rows[i])]
        kept = [i for i in kept if not _REMARK.match(rows[i])]
    return TableLayout(
        separator,
        width,
        names,
        units=[] if units_row is None else head[units_row],
        header_line=1 if header is None else lines[header],
        rows=[rows[i] for i in kept],
        lines=[lines[i] for i in kept],
        details=head[: first if header is None else header],
        skipped=[lines[i] for i in left_out if _is_like_a_row(rows[i], separator, width, names)],
    )


def _cells(row: str, separator: str) -> list[str]:
    """Without a remark's sign, and without empty cells at the end."""
    cells = split(_REMARK.sub("", row, 1), separator)
    return cells[: max((i for i, cell in enumerate(cells, 1) if cell), default=0)]


def _marked_header(head: list[list[str]], expected: Callable[[str], bool] | None) -> int | None:
    """The row that LabVIEW or Rigol begin a table with, or that has the most expected headings."""
    for i, cells in enumerate(head):
        if cells[:1] == ["X_Value"] or cells[-2:] == ["Start", "Increment"]:
            return i
    if expected is None:
        return None
    known = [0 if any(map(_is_data, cells)) else sum(map(expected, cells)) for cells in head]
    return known.index(max(known)) if any(known) else None


def _header_above(head: list[list[str]], first: int, width: int) -> tuple[int | None, int | None]:
    """The rows of names and of units."""
    above = [i for i in range(first) if _is_header(head[i], width)]
    if above and above[-1] - 1 in above and _are_units(head[above[-1]]):
        return above[-2], above[-1]
    return above[-1] if above else None, None


def _are_units_of(names: list[str], cells: list[str]) -> bool:
    """Stricter than `_are_units`, since the row could be a case such as `min,1/8` or `g,`."""
    if names[-2:] == ["Start", "Increment"]:
        return True
    units = [bool(re.fullmatch(r"[(\[][^\d\[][^,]*[)\]]|-", c)) or is_unit(c) for c in cells]
    labelled = len(names) > 1  # the first cell may be `Unit`, or the name of a case
    rest = [unit for cell, unit in list(zip(cells, units, strict=True))[labelled:] if cell]
    bracketed = cells[:1] and cells[0][:1] in ("(", "[") and units[0]
    return not any(map(_is_data, cells)) and all(rest) and bool(rest or bracketed)


def _is_like_a_row(row: str, separator: str, width: int, names: list[str]) -> bool:
    cells = _cells(row, separator)
    if not _REMARK.match(row):
        return any(map(str.isalnum, row)) if names else bool(cells) and _is_data(cells[0])
    if separator == SPACES or width == 1 or not names:
        return len(cells) == width and all(map(_is_data, cells))
    is_remark = (separator == "," and ", " in row) or _are_units(cells)
    return any(map(_is_data, cells[1:])) or (len(split(row, separator)) >= width and not is_remark)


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
    if numeric < patterns[-1] and _has_own_header(head, patterns):
        numeric = patterns[-1]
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


def _has_own_header(head: list[list[str]], patterns: list[frozenset[int]]) -> bool:
    """Whether the last rows are a table, though the details above them are more."""
    above = [i for i, pattern in enumerate(patterns) if pattern != patterns[-1]][-1]
    return not patterns[above] and _is_header(head[above], len(head[-1]))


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
    known = [c[0] in "([" or c == "-" or is_unit(c) for c in written]
    return 2 * sum(known) >= len(written) > 0
