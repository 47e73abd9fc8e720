"""Dates and times of day, as seconds from the first row."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from .columns import Column
from .table import TextTable

_DAY = 86400
_STAMP = re.compile(
    r"(?:(?P<date>.{6,30}?)[T _,]+)?(?:(?P<hours>\d+):)?(?P<minutes>\d\d?):(?P<seconds>\d\d)"
    r"(?:[.,](?P<fraction>\d+)|:(?P<milliseconds>\d{3}))? ?(?P<half>[AP]M)? ?"
    r"(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)
_DATE_FORMS = [
    *("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *("%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%d %b %y"),
]
_HINT = "write seconds, `14:02:07.125` or `2025-03-01 14:02:07.125`"


def read_stamps(table: TextTable, column: Column) -> np.ndarray | None:
    """Of `2025-03-01 14:02:07.125`, `03/25/2025 2:02:07 PM` or `14:02:07`. None of other cells."""
    cells = [] if table.is_numeric(column) else table.texts(column)
    if not any(":" in cell for cell in cells[:2]):
        return None
    dates, whole, seconds = [], np.empty(len(cells)), np.empty(len(cells))
    for row, cell in enumerate(cells):
        if not (stamp := _STAMP.fullmatch(cell)):
            raise table.error(f"`{cell[:40]}` is not a time", row, column, _HINT)
        dates.append(stamp["date"] or "")
        whole[row], seconds[row] = _time_of_day(stamp)
    if any(dates):
        whole += _DAY * _days(table, column, dates, whole + seconds)
    time = (whole - whole[0]) + (seconds - seconds[0])
    if not any(dates) and whole[0] < _DAY:  # a step back by a day is midnight
        time += _DAY * np.cumsum(np.diff(time, prepend=0) < 120 - _DAY)
    return time


def _time_of_day(stamp: re.Match[str]) -> tuple[int, float]:
    """In seconds: the whole minutes, and the rest."""
    hours, minutes = int(stamp["hours"] or 0), int(stamp["minutes"])
    seconds = float(f"{stamp['seconds']}.{stamp['fraction'] or stamp['milliseconds'] or 0}")
    if stamp["hours"] is None and (stamp["date"] or stamp["half"]) and not stamp["fraction"]:
        hours, minutes, seconds = minutes, int(seconds), 0.0
    if stamp["half"]:
        hours = hours % 12 + (12 if stamp["half"].upper() == "PM" else 0)
    east = int(stamp["zone"] or 0) * 60 + int(stamp["zone_minutes"] or 0)
    return (hours * 60 + minutes - (-east if stamp["sign"] == "-" else east)) * 60, seconds


def _days(table: TextTable, column: Column, dates: list[str], clock: np.ndarray) -> np.ndarray:
    """Only differences count, so the order of day and month matters only past midnight.

    There the right order steps by a day, and a wrong one by a month or a year.
    """
    distinct, first_rows, of_row = np.unique(dates, return_index=True, return_inverse=True)
    readings = np.array([[_day(date, form) for date in distinct] for form in _DATE_FORMS])
    fitting = readings[np.isfinite(readings).all(axis=1)]
    if not len(fitting):
        best = readings[np.argmax(np.isfinite(readings)[:, of_row[0]])]
        row = int(first_rows[np.isnan(best)].min())
        raise table.error(f"`{table.texts(column)[row][:40]}` is not a time", row, column, _HINT)
    return min((days[of_row] for days in fitting), key=lambda days: np.ptp(_DAY * days + clock))


def _day(date: str, form: str) -> float:
    if elapsed := re.fullmatch(r"(\d+) days?", date):  # a duration, from pandas
        return int(elapsed[1])
    with suppress(ValueError):
        return datetime.strptime(re.sub(r"[-/., ]+", " ", date).strip(), form).toordinal()
    return np.nan
