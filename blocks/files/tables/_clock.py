"""Finds the time of each row of a recording, in seconds."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...fields import BlockError
from . import _details
from ._stamps import read_stamps
from .columns import Column, ColumnSource, choices, spelling
from .table import TextTable
from .unit_names import seconds_in

_NAMES = {"t", "time", "timestamp", "time stamp", "seconds", "zeit", "temps", "tiempo"}
_RARER_WORDS = {"datetime", "stamp", "elapsed", "epoch", "uptime", "runtime", "zeitstempel", "utc"}
_X_AXES = {"x value", "x axis"}  # of LabVIEW and of oscilloscopes
_JOINED = re.compile(r"\b(time|timestamp|t)(ms|us|ns|sec|msec|usec|nsec|millis|micros|nanos)\b")
_CALENDAR = 1e8  # s; later than this, a time counts from 1904 or 1970
_OUR_ERA = (9e8, 4.2e9)  # s since 1970, or since 1904
_OUR_DAYS = (30_000, 60_000)  # since 1900 or 1904, as a spreadsheet counts
_SLOWEST_DAYS = 9e-4  # between samples: over a minute, and less than a logger's millisecond
_GIVE_PERIOD = "give the time between the rows with `sample_period` (`--sample-period`)"


@dataclass(frozen=True)
class Clock:
    """The time of each row, and the `columns` that it is read from. NaN is a blank.

    Where the file counts from 1904 or 1970, `epoch` is its time at which `seconds` is 0.
    """

    seconds: np.ndarray
    columns: list[Column] = field(default_factory=list)
    warnings: list[BlockError] = field(default_factory=list)
    epoch: float | None = None


def is_named_as_time(name: str) -> bool:
    return spelling(name) in _NAMES


def on_one_epoch(clocks: list[Clock]) -> list[Clock]:
    """Calendar times count from the earliest of them, so that their signals stay in step."""
    first = min((clock.epoch for clock in clocks if clock.epoch), default=0.0)
    return [replace(c, seconds=c.seconds + (c.epoch - first)) if c.epoch else c for c in clocks]


def time_columns(source: ColumnSource, among: list[Column] | None = None) -> list[Column]:
    """The column that is named as the time, or several of one name, each before its signals."""
    columns = source.columns if among is None else among
    if not source.has_header:
        return columns[:1]
    if [column.heading for column in columns[-2:]] == ["Start", "Increment"]:
        return columns[:1]
    found = (
        [c for c in columns if is_named_as_time(c.name)]
        or [c for c in columns if _NAMES & set(spelling(c.name).split()) - {"t"}]
        or [c for c in columns if seconds_in(c.unit)]
        or [c for c in columns if (_NAMES - {"t"} | _RARER_WORDS) & set(_words(c.heading))]
        or [c for c in columns if spelling(c.name) in _X_AXES or _is_unit_of_time(c.heading)]
    )
    if len(found) > 1 and (whole := [c for c in found if _fraction_of(source, c)]):
        return whole[:1] if len(found) == 2 else _refuse_several(source, found)
    # Two side by side are no signal's own.
    apart = (np.diff([column.index for column in found]) > 1).all()
    if len({column.heading for column in found}) > 1 or not apart:
        return _refuse_several(source, found)
    return found


def _refuse_several(source: ColumnSource, found: list[Column]) -> list[Column]:
    both = " or ".join(f"`{c.heading}` (column {c.index + 1})" for c in found[:4])
    hint = "name it with `time` (`--time`); " + choices(found)
    raise source.error(f"the time could be {both}", None, found[1], hint)


def counted_clock(source: ColumnSource, rows: int, period: float | None) -> Clock:
    """Of rows without a time, which are `period` apart, or as far as the file's header says."""
    if period is None and isinstance(source, TextTable):
        period = _details.sample_period(source)
    if period is None:
        hint = f"name it with `time` (`--time`), or {_GIVE_PERIOD}; " + choices(source.columns)
        raise source.error("no column is named as the time", hint=hint)
    warnings = []
    if isinstance(source, TextTable) and rows > 2:
        spacing = np.diff([source.line(row) for row in range(rows)])
        if len(after := np.flatnonzero(spacing > spacing.min())):
            cause = "the line before this row is no sample, so it does not count for the time"
            warnings.append(
                source.error(cause, int(after[0]) + 1, None, "fill it in, or delete it")
            )
    return Clock(period * np.arange(rows), [], warnings)


def read_clock(source: ColumnSource, column: Column) -> Clock:
    if isinstance(source, TextTable):
        if (stamps := read_stamps(source, column)) is not None:
            return Clock(stamps, [column])
        if (counted := _instrument_clock(source, column)) is not None:
            return counted
    time = source.numbers_or_blanks(column)
    if time.ndim > 1:
        raise source.error(f"the time `{column.heading}` has more than one column")
    if not isinstance(source, TextTable) and not (finite := np.isfinite(time)).all():
        cause = f"`{column.heading}` has no finite value in this row"
        raise source.error(cause, int(np.argmin(finite)), column)
    first, stated = time[np.isfinite(time)][0], _stated_factor(source, column)
    epochs = (f for f in (1e-3, 1e-6, 1e-9) if _OUR_ERA[0] < first * f < _OUR_ERA[1])
    factor = stated or next(epochs, 1.0)
    seconds = (_since(time, first) if first * factor > _CALENDAR else time) * factor
    if not stated and (days := _spreadsheet_clock(source, column, time, first)):
        return days
    if fraction := _fraction_of(source, column):
        seconds = seconds + source.numbers(fraction) * (_named_factor(fraction.heading) or 0.0)
        if first > _CALENDAR:
            return Clock(seconds - seconds[0], [column, fraction], [], first + seconds[0])
        return Clock(seconds, [column, fraction])
    epoch = first * factor if first * factor > _CALENDAR else None
    return Clock(seconds, [column], [] if stated else _slow(source, column, seconds), epoch)


def _spreadsheet_clock(
    source: ColumnSource, column: Column, time: np.ndarray, first: float
) -> Clock | None:
    """A clock with a warning, if the time looks more like a spreadsheet's days than seconds."""
    intervals = np.diff(time[np.isfinite(time)])
    if not (_OUR_DAYS[0] < first < _OUR_DAYS[1] and (intervals > 0).any()):
        return None
    usual = float(np.median(intervals[intervals > 0]))
    if usual > _SLOWEST_DAYS:
        return None
    cause = (
        f"the time has no unit and is read as seconds, so the samples are {usual:.3g} s apart. "
        f"If it holds a spreadsheet's day numbers, they are {usual * 86400:.3g} s apart"
    )
    hint = f"state its unit with `time` (`--time`), as `{column.name} [d]` or `{column.name} [s]`"
    return Clock(time, [column], [source.error(cause, None, column, hint)])


def _instrument_clock(table: TextTable, column: Column) -> Clock | None:
    """Rigol numbers its rows and gives their times in the header. LabVIEW may give only those."""
    last = table.columns[-2:]
    if [c.heading for c in last] == ["Start", "Increment"] and column.index == 0:
        try:
            start, increment = (float(c.unit) for c in last)
        except ValueError:
            raise table.error("`Start` and `Increment` must have numbers below them") from None
        return Clock(start + increment * table.numbers(column), [column, *last])
    if column.heading == "X_Value" and not table.is_numeric(column):
        counted = counted_clock(table, len(table), None)
        return Clock(counted.seconds, [column], counted.warnings)
    return None


def _stated_factor(source: ColumnSource, column: Column) -> float | None:
    if column.unit.casefold() in ("si", "utc", "unix", "epoch"):
        return 1.0 if column.unit.casefold() == "si" else None
    if column.unit:
        if factor := seconds_in(column.unit):
            return factor
        hint = f"state its unit, as in `{column.name} [ms]`"
        raise source.error(f"the time `{column.name}` is in `{column.unit}`", None, column, hint)
    factor = _named_factor(column.heading)
    return factor or (_details.time_unit(source) if isinstance(source, TextTable) else None)


def _words(heading: str) -> list[str]:
    spaced = spelling(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    return _JOINED.sub(r"\1 \2", spaced).split()


def _named_factor(heading: str) -> float | None:
    """Of the unit in a name such as `TIME_MS`, `timeUs`, `ms since start` or `millis`."""
    words = _words(heading)
    if "of" in words:  # as in `ms of day`
        words = words[: words.index("of")]
    return next(filter(None, (seconds_in(word) for word in reversed(words) if word != "d")), None)


def _is_unit_of_time(heading: str) -> bool:
    """Whether it is no more than `millis`, `sec` or `tMs`. `s` is as often a way, `min` a least."""
    words = [word for word in _words(heading) if word != "t"]
    return len(words) == 1 and words[0] not in ("s", "d", "h", "min") and bool(seconds_in(words[0]))


def _fraction_of(source: ColumnSource, whole: Column) -> Column | None:
    """ROS keeps a stamp in two columns, such as `stamp.sec` and `stamp.nanosec`."""
    *stem, last = _words(whole.heading) or [""]
    for column in source.columns[whole.index + 1 : whole.index + 2]:
        *other_stem, unit = _words(column.heading) or [""]
        if seconds_in(last) == 1 and other_stem == stem and (seconds_in(unit) or 1) < 1:
            # The same time in another unit is no fraction.
            within = np.nanmax(source.numbers(column)) * (seconds_in(unit) or 0) < 1
            return column if within and not (source.numbers(whole) % 1).any() else None
    return None


def _since(time: np.ndarray, first: float) -> np.ndarray:
    """Differences of large numbers, without the error that storing each of them has made."""
    spacing, since = np.spacing(first), time - first
    rounded = np.round(since, -int(np.ceil(np.log10(2 * spacing))))
    return rounded if np.nanmax(np.abs(rounded - since)) <= spacing else since


def _slow(source: ColumnSource, column: Column, seconds: np.ndarray) -> list[BlockError]:
    """A warning for a time without a unit, if it looks more like a count of ms or of rows."""
    intervals = np.diff(seconds)
    intervals = intervals[intervals > 0]
    usual = float(np.median(intervals)) if len(intervals) else 0.0
    if usual < 1 or (usual < 5 and len(intervals) < 30):
        return []
    cause = f"the time has no unit, and as it is read the samples are {usual:.3g} s apart"
    hint = (
        f"state its unit with `time` (`--time`), as in `{column.name} [ms]` or `{column.name} [s]`"
    )
    return [source.error(cause, None, column, hint)]
