"""Signals against time, in SI units, from a text table or an HDF5 file."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...fields import File
from ...units import conflict, parse_unit, si_label
from ._clock import check_times, read_stamps
from .columns import Column, ColumnSource, choices, matching, name_and_unit, spelling
from .table import TextTable

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048)  # MATLAB puts a header of its own first
_TIME_NAMES = {"t", "time", "timestamp", "time stamp", "seconds", "zeit", "temps", "tiempo"}
_CALENDAR = 1e8  # s; later than this, a time counts from 1904 or 1970
_SUFFIX = re.compile(r"(.+?)[_ ](s|ms|us|ns|m|cm|mm|um|N|kN|Nm|kNm|lbf|deg|rad|mrad)")
_ELEMENT = re.compile(r"(.+)\[(\d+)\]")
_SPELT_OUT = {
    "s": "s secs second seconds",
    "ms": "msec millisecond milliseconds",
    "us": "usec µsec microsecond microseconds",
    "m": "meter meters metre metres",
    "mm": "millimeter millimeters millimetre millimetres",
    "in": "inch inches",
    "N": "newton newtons",
    "deg": "degree degrees",
    "rad": "radian radians",
    "": "measured meas actual commanded command cmd quaternion si",
}
_SYMBOLS = {word: symbol for symbol, words in _SPELT_OUT.items() for word in words.split()}


@dataclass(frozen=True)
class Channel:
    """One recorded signal, with a row for each time. `unit` is SI, or empty if none is written."""

    name: str
    values: np.ndarray
    unit: str


class RecordedSignals:
    """Gives the signals of a recording by name, in SI units, and its checked `time` in seconds.

    The time is as written, except that dates and times of day count from the first row.
    """

    def __init__(self, file: File, time: str | None = None, max_gap: float | None = None) -> None:
        self.source: ColumnSource
        if any(file.data.startswith(_HDF5_MARK, offset) for offset in _HDF5_OFFSETS):
            from .hdf5 import Hdf5Table

            self.source = Hdf5Table(file)
        else:
            self.source = TextTable(file)
        self.source.columns = [_with_suffix_as_unit(c) for c in self.source.columns]
        column = self._time_column() if time is None else self._find(time)
        self.time = self._seconds(column)
        check_times(self.source, column, self.time, max_gap)
        self.columns = [c for c in self.source.columns if c.index != column.index]

    def names(self) -> list[str]:
        """The names of the signals. `f[0]`, `f[1]` and so on are the one signal `f`."""
        elements = (_ELEMENT.fullmatch(c.name) for c in self.columns)
        names = (e[1] if e else c.name for c, e in zip(self.columns, elements, strict=True))
        return list(dict.fromkeys(names))

    def channel(self, wanted: str) -> Channel:
        """Read `Fz`, `3`, `-Fz` to turn the sign, `Fz [kN]` to state the unit, or `Fx, Fy, Fz`."""
        wanted = wanted.strip()
        exact = any(wanted in (c.heading, c.name) for c in self.source.columns)
        if not exact and "," in wanted:
            return _joined(wanted, [self.channel(part) for part in wanted.split(",")])
        if not exact and wanted.startswith("-"):
            turned = self.channel(wanted[1:])
            return replace(turned, values=-turned.values)
        if not exact and (elements := self._elements(wanted)):
            return _joined(wanted, [self._read(column) for column in elements])
        element = None if exact else _ELEMENT.fullmatch(wanted)
        if element and not element[1].endswith(" ") and matching(self.columns, element[1]):
            whole = self.channel(element[1])
            values = whole.values.reshape(len(self.time), -1)
            if int(element[2]) >= values.shape[1]:
                raise self.source.error(f"`{element[1]}` has only {values.shape[1]} elements")
            return Channel(wanted, values[:, int(element[2])], whole.unit)
        return self._read(self._find(wanted))

    def _elements(self, name: str) -> list[Column]:
        found = [(c, _ELEMENT.fullmatch(c.name)) for c in self.columns]
        numbered = [(int(e[2]), c) for c, e in found if e and spelling(e[1]) == spelling(name)]
        return [column for _, column in sorted(numbered, key=lambda pair: pair[0])]

    def _find(self, wanted: str) -> Column:
        name, unit = name_and_unit(wanted)
        if unit and not any(wanted == column.heading for column in self.source.columns):
            return replace(self.source.find(name), unit=unit)
        return self.source.find(wanted)

    def _time_column(self) -> Column:
        columns = self.source.columns
        if not self.source.has_header:
            return columns[0]
        found = (
            [c for c in columns if spelling(c.name) in _TIME_NAMES]
            or [c for c in columns if _TIME_NAMES & set(spelling(c.name).split()) - {"t"}]
            or [c for c in columns if c.unit and self._is_time(c.unit)]
        )
        hint = "name it with `time` (`--time`); " + choices(found or columns)
        if not found:
            raise self.source.error("no column is named as the time", hint=hint)
        if len(found) > 1:
            both = " or ".join(f"`{c.heading}` (column {c.index + 1})" for c in found[:4])
            raise self.source.error(f"the time could be {both}", None, found[1], hint)
        return found[0]

    @staticmethod
    def _is_time(unit: str) -> bool:
        return parse_unit(unit) is not None and not conflict(unit, "s")

    def _seconds(self, column: Column) -> np.ndarray:
        stamps = read_stamps(self.source, column) if isinstance(self.source, TextTable) else None
        if stamps is not None:
            return stamps
        factor, unit = self._scale(column)
        if conflict(unit, "s"):
            raise self.source.error(f"the time `{column.name}` is in {column.unit}", None, column)
        time = self._finite(self.source.numbers(column), column)
        if time.ndim > 1:
            raise self.source.error(f"the time `{column.heading}` has more than one column")
        # Subtracting first keeps the digits of a count of nanoseconds.
        return (time - time[0]) * factor if time[0] * factor > _CALENDAR else time * factor

    def _read(self, column: Column) -> Channel:
        factor, unit = self._scale(column)
        values, rows = self.source.numbers(column), len(self.time)
        if values.ndim == 2 and len(values) != rows == values.shape[1]:
            values = values.T
        if len(values) != rows:
            cause = f"`{column.heading}` has {len(values)} rows, and the time has {rows}"
            raise self.source.error(cause)
        return Channel(column.name, self._finite(values, column) * factor, unit)

    def _finite(self, values: np.ndarray, column: Column) -> np.ndarray:
        finite = np.isfinite(values).reshape(len(values), -1).all(axis=1)
        if not finite.all():
            cause = f"`{column.heading}` has no finite value in this row"
            raise self.source.error(cause, int(np.argmin(finite)), column)
        return values

    def _scale(self, column: Column) -> tuple[float, str]:
        """The factor to SI, and the SI unit. A log may list several, as in `N, N·m`."""
        symbols = [_SYMBOLS.get(part.lower(), part) for part in column.unit.split(", ")]
        units = [parse_unit(symbol or "1") for symbol in symbols]
        first = units[0]
        if len(units) > 1 and all(unit and unit.factor == 1 for unit in units):
            return 1.0, column.unit
        # `g` is as often an acceleration as a mass, and `Hz` may or may not want its 2π.
        if first is None or len(units) > 1 or first.hertz or symbols == ["g"]:
            raise self.source.error(
                f"`{column.unit}`, the unit of `{column.name}`, is unknown or has two meanings",
                None,
                column,
                f"choose the column with a unit, as in `{column.name} [mm]`, "
                f"or as `{column.name} [SI]` to take the numbers as they are",
            )
        return first.factor, si_label(first.powers) if any(first.powers) else ""


def _with_suffix_as_unit(column: Column) -> Column:
    """Find the unit in a name such as `time_ms` or `Force kN`."""
    found = None if column.unit else _SUFFIX.fullmatch(column.name)
    if found is None:
        return column
    if (rate := _SUFFIX.fullmatch(found[1])) and found[2] == "s":
        return replace(column, name=rate[1], unit=f"{rate[2]}/s")
    return replace(column, name=found[1], unit=found[2])


def _joined(name: str, parts: list[Channel]) -> Channel:
    values = np.column_stack([part.values for part in parts])
    unit = ", ".join(dict.fromkeys(part.unit for part in parts if part.unit))
    return Channel(name, values[:, 0] if values.shape[1] == 1 else values, unit)
