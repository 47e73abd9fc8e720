"""Time stamps: dates and times of day, and the checks that every time axis must pass."""

import re
from datetime import datetime

import numpy as np

from .columns import Column, ColumnSource
from .table import TextTable

_DAY = 86400
_GAP = 4.5  # times the interval that 95% of the intervals stay within
_STAMP = re.compile(
    r"(?:(\d{4}-\d\d-\d\d)[T ]+)?(?:(\d+):)?(\d\d?):(\d\d(?:[.,]\d+)?) ?(?:Z|([-+]\d\d):?(\d\d))?"
)


def read_stamps(table: TextTable, column: Column) -> np.ndarray | None:
    """Seconds since the first row, of `2025-03-01 14:02:07.125` or `14:02:07.125`. Else None."""
    cells = [] if table.is_numeric(column) else table.texts(column)
    if not any(":" in cell for cell in cells[:2]):
        return None
    whole, seconds = np.empty(len(cells)), np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            date, hours, minutes, rest, zone, zone_minutes = _parts(cell)
            days = datetime.fromisoformat(date).toordinal() if date else 0
        except ValueError:
            hint = "write seconds, `14:02:07.125` or `2025-03-01 14:02:07.125`"
            raise table.error(f"`{cell[:40]}` is not a time", row, column, hint) from None
        east = int(zone) * 60 + int(zone[0] + zone_minutes) if zone else 0
        whole[row] = days * _DAY + (int(hours or 0) * 60 + int(minutes) - east) * 60
        seconds[row] = float(rest.replace(",", "."))
    time = (whole - whole[0]) + (seconds - seconds[0])
    if whole[0] < _DAY:  # there are no dates, so a step back by a day is midnight
        time += _DAY * np.cumsum(np.diff(time, prepend=0) < 120 - _DAY)
    return time


def _parts(cell: str) -> tuple[str, ...]:
    if found := _STAMP.fullmatch(cell):
        return found.groups()
    raise ValueError(cell)


def check_times(
    source: ColumnSource, column: Column, time: np.ndarray, max_gap: float | None
) -> None:
    """Time must rise from row to row, and without a gap."""
    if len(time) < 2:
        raise source.error("a recording needs at least two rows")
    intervals = np.diff(time)

    def span(row: int) -> str:
        return f"from {time[row - 1]:.10g} s to {time[row]:.10g} s"

    if (intervals <= 0).any():
        row = int(np.argmax(intervals <= 0)) + 1
        if intervals[row - 1] < 0:
            hint = "sort the rows by time, or save each test in a file of its own"
            raise source.error(f"time runs backwards in this row, {span(row)}", row, column, hint)
        hint = "delete the repeated row, or save the time with more digits"
        raise source.error(f"time stands still at {time[row]:.10g} s", row, column, hint)
    usual = float(np.quantile(intervals, 0.95, method="lower"))
    wide = intervals > (_GAP * usual if max_gap is None else max_gap * (1 + 1e-9))
    if wide.any():
        row = int(np.argmax(wide)) + 1
        raise source.error(
            f"there is a gap before this row, {span(row)}, "
            f"where samples are usually {np.median(intervals):.3g} s apart",
            row,
            column,
            "cut the recording there, or allow a straight line across it with "
            f"`max_gap` (`--max-gap`) of {intervals.max() * 1.01:.3g} s",
        )
