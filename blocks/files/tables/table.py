"""A table of text, as instruments and spreadsheets save it.

Cells may be separated by commas, semicolons, tabs, bars or spaces, and numbers may have decimal
commas. A title, details of the export, remarks, a row of units and blank rows are understood.
Whatever could be read in two ways raises a `BlockError` with its line.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ...fields import BlockError, File
from ...text import decode
from . import _numerals
from ._layout import SPACES, TableLayout, find_layout, split
from .columns import Column, ColumnSource, name_and_unit

_SAMPLE_ROWS = 200
UNIT_LABELS = ("unit", "units", "einheit", "einheiten")
_NOT_TEXT = {b"PK\x03\x04": "a workbook or an archive", b"\xd0\xcf\x11\xe0": "a workbook"}


class TextTable(ColumnSource):
    """Reads a table of text. Columns without a heading are named 1, 2, ...; rows count from 0.

    `expected` says which headings the caller knows, so that a row of words is not taken for them.
    """

    def __init__(self, file: File, expected: Callable[[str], bool] | None = None) -> None:
        self.file = file
        if kind := _NOT_TEXT.get(file.data[:4]):
            raise BlockError(f"`{file.name}` is {kind}, not text", hint="save it as CSV")
        text = decode(file.data)
        if "\x00" in text[:1000].rstrip("\x00"):
            raise BlockError(f"`{file.name}` is not a text file", hint="save it as CSV")
        self._layout: TableLayout = find_layout(text, expected)
        self._separator, self._rows = self._layout.separator, self._layout.rows
        if not self._rows:
            raise BlockError(f"`{file.name}` has no rows of data")
        self.columns = [self._column(index) for index in range(self._layout.width)]
        self.has_header, self.details = bool(self._layout.names), self._layout.details
        self._sample = [self._cells(row) for row in range(min(len(self), _SAMPLE_ROWS))]

    def __len__(self) -> int:
        return len(self._rows)

    def line(self, row: int) -> int:
        return self._layout.lines[row]

    def texts(self, column: Column) -> list[str]:
        return [cells[column.index] for cells in self._all_cells]

    def is_numeric(self, column: Column) -> bool:
        """Whether most of the first cells that are filled in are numbers."""
        filled = [cells[column.index] for cells in self._sample if cells[column.index]]
        return 2 * sum(map(_numerals.is_number, filled)) > len(filled)

    def numbers(self, column: Column) -> np.ndarray:
        """The values as written, in the column's own unit. Each must be a finite number."""
        values = self.numbers_or_nan(column)
        if not (finite := np.isfinite(values)).all():
            raise self.no_number(int(np.argmin(finite)), column)
        return values

    def numbers_or_nan(self, column: Column) -> np.ndarray:
        """The same, with NaN for each cell that is no number."""
        if column.index not in self._numbers:
            cells = self.texts(column)
            mark = self._decimal_mark(column, cells)
            values = [_numerals.value(cell, mark) if cell else None for cell in cells]
            self._numbers[column.index] = np.array(values, float)
        return self._numbers[column.index]

    def numbers_or_blanks(self, column: Column) -> np.ndarray:
        """A blank is a fault, unless the signal is one of several that have rows of their own."""
        values = self.numbers_or_nan(column)
        lacking = np.flatnonzero(~np.isfinite(values))
        if not len(lacking) or len(values) - len(lacking) < 2:
            return self.numbers(column)
        filled = np.array([[not _is_blank(cell) for cell in row] for row in self._all_cells])
        own = filled[:, column.index]
        if own[lacking].any():
            raise self.no_number(int(lacking[own[lacking]][0]), column)
        # Besides the time, something else must be in each of the blank rows.
        others_there = (filled[lacking].sum(axis=1) > 1).all()
        take_turns = (~filled[own] & filled[lacking].any(axis=0)).any(axis=1).mean() > 0.5
        is_slower_or_shorter = 3 * len(lacking) >= len(values)
        return (
            values
            if others_there and (take_turns or is_slower_or_shorter)
            else self.numbers(column)
        )

    def warnings(self) -> list[BlockError]:
        """Of lines that look like rows, and are skipped."""
        if not (skipped := self._layout.skipped):
            return []
        text = decode(self.file.data).split("\n", skipped[0])[skipped[0] - 1]
        more = ", ".join(map(str, skipped[1:10])) + (", ..." if len(skipped) > 10 else "")
        cause = f"the row `{text.strip()[:40]}` is skipped" + (
            f", as are lines {more}" if more else ""
        )
        hint = "delete it, or fill in its cells"
        if text[0] in "#%/":
            hint = (
                f"`{text[0]}` begins a remark. If it is a row, put its first cell in double quotes"
            )
        return [BlockError(cause, hint=hint, at=(self.file, skipped[0], 1))]

    def error(
        self,
        cause: str,
        row: int | None = None,
        column: Column | None = None,
        hint: str | None = None,
    ) -> BlockError:
        """An error that points at a cell, or without a row at the header."""
        if row is None:
            line = self._layout.header_line if self.has_header else self.line(0)
            text = decode(self.file.data).split("\n", line)[line - 1]
        else:
            line, text = self.line(row), self._rows[row]
        start = end = 0
        for cell in split(text, self._separator)[: column.index + 1 if column else 0]:
            start = max(text.find(cell, end), end)
            end = start + len(cell) + 1
        return BlockError(cause, hint=hint, at=(self.file, line, start + 1))

    def _column(self, index: int) -> Column:
        heading, below = (
            row[index] if index < len(row) else ""
            for row in (self._layout.names, self._layout.units)
        )
        heading = heading or str(index + 1)
        name, unit = name_and_unit(heading)
        if below and below.strip("[]():").casefold() not in UNIT_LABELS:
            unit = name_and_unit(f"_ {below}" if below[0] in "([" else f"_ [{below}]")[1] or unit
        return Column(index, heading, name, unit)

    def _cells(self, row: int) -> list[str]:
        cells, width = split(self._rows[row], self._separator), len(self.columns)
        if any(cells[width:]):
            hint = "if numbers have decimal commas, separate the columns by semicolons"
            cause = f"this row has {len(cells)} cells, and the table has {width} columns"
            raise self.error(cause, row, None, hint if self._separator == "," else None)
        return cells[:width] + [""] * (width - len(cells))

    @cached_property
    def _all_cells(self) -> list[list[str]]:
        return [self._cells(row) for row in range(len(self))]

    @cached_property
    def _proven_mark(self) -> str | None:
        return _numerals.proven_mark(cell for cells in self._sample for cell in cells)

    @cached_property
    def _numbers(self) -> dict[int, np.ndarray]:
        """The columns read so far. NumPy's parser reads those of a regular table at once."""
        rows, separator = self._rows, self._separator
        if not separator or len(rows) <= _SAMPLE_ROWS:
            return {}
        if self._proven_mark == "," and separator != ",":
            # Swapped, so that a stray point is no number.
            rows = "\n".join(rows).translate(str.maketrans(",.", ".,")).split("\n")
        elif self._proven_mark != "." and separator != ",":
            return {}
        width = len(split(rows[0], separator))
        if any(split(rows[0], separator)[len(self.columns) :]):
            return {}
        numeric = [column.index for column in self.columns if self.is_numeric(column)]
        numeric = [index for index in numeric if all(cells[index] for cells in self._sample)]
        kinds: Any = [(str(i), float if i in numeric else "U1") for i in range(width)]
        delimiter = None if separator == SPACES else separator
        try:
            read = np.loadtxt(rows, kinds, None, delimiter, quotechar='"', ndmin=1)
        except ValueError:
            return {}
        spare = (read[str(i)] for i in range(len(self.columns), width))
        if len(read) != len(rows) or any(np.char.strip(cells).any() for cells in spare):
            return {}
        return {index: read[str(index)] for index in numeric if index < width}

    def _decimal_mark(self, column: Column, cells: list[str]) -> str:
        mark = _numerals.proven_mark(cells) or self._proven_mark
        mark = mark or _numerals.proven_mark(c for cells in self._all_cells for c in cells)
        if mark:
            return mark
        # Only where semicolons show a European spreadsheet can a point group thousands.
        doubtful = ",." if self._separator == ";" else ","
        for row, cell in enumerate(cells):
            if any(sign in cell for sign in doubtful) and _numerals.is_number(cell):
                a, b = sorted(_numerals.value(cell, mark) or 0.0 for mark in _numerals.MARKS)
                hint = "save the numbers without thousands separators, or with another decimal"
                raise self.error(f"`{cell}` could be {a:g} or {b:g}", row, column, hint)
        return "."

    def no_number(self, row: int, column: Column) -> BlockError:
        cell = self._cells(row)[column.index]
        if _numerals.is_missing(cell):
            cause = f"`{column.name}` has no value in this row" + (
                f", only `{cell}`" if cell else ""
            )
            return self.error(cause, row, column, "fill the cell in, or delete the row")
        hint = "correct the cell, or delete the row"
        if _numerals.is_number(cell) and "e" not in cell.lower():
            hint = "write every number of a column with the same decimal mark"
        return self.error(f"`{cell[:40]}` in `{column.name}` is not a number", row, column, hint)


def _is_blank(cell: str) -> bool:
    return not cell or cell.lower() == "nan"  # as pandas and MATLAB fill a merged table
