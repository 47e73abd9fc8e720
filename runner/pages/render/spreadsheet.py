"""A run or a batch as CSV, with every digit."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np

from hybridsim.blocks.text import printable

from ...campaign.results.result import BatchResult
from ...campaign.results.runs import columns_of
from ...diagram.errors import InputError
from ...log.data_frames import NamedColumn
from ...log.result import RunResult
from ..thinning import groups_of, samples_of

_CHUNK_CELLS = 1 << 17


def inert(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    text = " ".join(printable(text).split())
    # Where the list separator is a semicolon, a new cell starts after each.
    return re.sub(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])", r"\1'", text)


def write_csv(result: object, file: BinaryIO) -> None:
    if isinstance(result, RunResult):
        rows = _run_rows(result)
    elif isinstance(result, BatchResult):
        rows = _table(columns_of(result), result.done)
    else:
        hint = "write a page, or give `report` the log of one run"
        raise InputError("only a run or a batch can be written as CSV", None, hint)
    # Without the byte-order mark, Excel garbles units such as N·m.
    text = io.TextIOWrapper(file, "utf-8-sig", errors="replace", newline="")
    csv.writer(text).writerows(rows)
    text.detach()


def _headings(name: str, values: Any, unit: str | None) -> list[str]:
    shape = values.shape[1:]
    return [
        inert(f"{label} ({group.unit})" if group.unit else label)
        for group in groups_of(name, shape, unit or "", math.prod(shape))
        for label in group.elements.values()
    ]


def _table(columns: Sequence[NamedColumn], count: int) -> Iterator[Iterable[Any]]:
    """Gives the header and the rows, from each column's name, values and unit."""
    header = [heading for column in columns for heading in _headings(*column)]
    yield header
    step = max(1, _CHUNK_CELLS // len(header))
    for start in range(0, count, step):
        stop = min(start + step, count)
        parts = [np.reshape(values[start:stop], (stop - start, -1)) for _, values, _ in columns]
        yield from zip(*(_cells(column) for part in parts for column in part.T), strict=True)


def _cells(column: np.ndarray) -> list[Any]:
    if column.dtype.kind in "OUS":
        return [inert(str(cell)) for cell in column]
    cells = column.astype(int).tolist() if column.dtype == bool else column.tolist()
    for row in np.flatnonzero(~np.isfinite(column)):
        cells[row] = "" if math.isnan(cells[row]) else inert(str(cells[row]))  # as in -inf
    return cells


def _run_rows(run: RunResult) -> Iterator[Iterable[Any]]:
    with samples_of(run) as samples:
        signals = [(name, values, run.units.get(name)) for name, values in samples.signals.items()]
        yield from _table([("time", samples.time, "s"), *signals], samples.count)
