"""Signals against time, in SI units, from a recording of any format."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...fields import BlockError, File
from ...rotations import quaternion_columns, without_flips
from ...units import parse_unit, si_label
from . import _details
from ._arrays import GroupedArrays
from ._clock import Clock, counted_clock, on_one_epoch, read_clock, time_columns
from ._group_clocks import GroupClocks
from ._intervals import sound_rows
from ._poses import kuka_pose, rotation_vector, sliced
from .channel import Channel, joined
from .columns import Column, matching, name_and_unit, spelling
from .formats import reader_for
from .table import TextTable
from .unit_names import ELECTRICAL, is_unit, split_suffix, usual_spelling

_ROTATION_VECTOR = re.compile(r"rotation_vector\((.+)\)")
_SLICE = re.compile(r"([^,]+|kuka ?\(.+\))\[(\d{0,9}):(\d{0,9})\]", re.IGNORECASE)
_KUKA_FRAME = re.compile(r"kuka ?\((.+)\)", re.IGNORECASE)
_ELEMENT = re.compile(r"(.+)\[(\d+)\]")
_NO_UNITS = ("", "measured", "meas", "actual", "commanded", "command", "cmd", "quaternion", "si")
_FORCES = {"force", "load", "thrust", "fx", "fy", "fz"}
_SOURCE_LABELS = ("topic", "channel", "signal", "sensor", "variable")


class RecordedSignals:
    """Gives the signals of a recording by name, in SI units, each with its checked times.

    The time is as written, except that dates and times of day count from the first row. With a
    `sample_period` it is that of the rows. Faults of the time outside the `span` do not count.
    """

    def __init__(
        self,
        file: File,
        time: str | None = None,
        max_gap: float | None = None,
        sample_period: float | None = None,
        span: tuple[float | None, float | None] = (None, None),
    ) -> None:
        self.source = reader_for(file)
        self.source.columns = [_with_suffix_as_unit(c) for c in self.source.columns]
        self._max_gap, self._period, self._span = max_gap, sample_period, span
        if sample_period is not None and not sample_period > 0:
            raise BlockError("`sample_period` must be above 0")
        if time is not None and sample_period is not None:
            raise BlockError("`time` and `sample_period` both give the time", hint="keep one")
        self._clocks: list[Clock] = []
        self._groups: GroupClocks | None = None
        if sample_period is None and isinstance(self.source, GroupedArrays):
            self._groups = GroupClocks(self.source, time)
        elif sample_period is None:
            columns = time_columns(self.source) if time is None else [self._find(time)]
            self._clocks = on_one_epoch([read_clock(self.source, column) for column in columns])
        if not (self._clocks or self._groups):
            counted_clock(self.source, 0, sample_period)  # refuses a file that has no time
        taken = {column.index for clock in self._clocks for column in clock.columns}
        taken |= self._groups.taken if self._groups else set()
        self.columns = [
            c
            for c in self.source.columns
            if c.index not in taken and (c.heading != "Comment" or self.source.is_numeric(c))
        ]

    def names(self) -> list[str]:
        """The names of the signals. `f[0]`, `f[1]` and so on are the one signal `f`."""
        elements = (_ELEMENT.fullmatch(c.name) for c in self.columns)
        names = (e[1] if e else c.name for c, e in zip(self.columns, elements, strict=True))
        return list(dict.fromkeys(names))

    def channel(self, wanted: str) -> Channel:
        """Read `Fz`, `3`, `-Fz` to turn the sign, `Fz [kN]` to state the unit, or `Fx, Fy, Fz`.

        `kuka(X, Y, Z, A, B, C)` is a pose, with the parts `POSE[:3]` and `rotation_vector(POSE)`.
        """
        wanted = wanted.strip()
        exact = any(wanted in (c.heading, c.name) for c in self.source.columns)
        if not exact and (turn := _ROTATION_VECTOR.fullmatch(wanted)):
            return rotation_vector(wanted, self.channel(turn[1]))
        if not exact and (part := _SLICE.fullmatch(wanted)):
            ends = (int(end) if end else None for end in part.group(2, 3))
            return sliced(wanted, self.channel(part[1]), slice(*ends))
        if not exact and (frame := _KUKA_FRAME.fullmatch(wanted)):
            parts = [self.channel(part) for part in frame[1].split(",")]
            as_written = [part.strip().endswith("[SI]") for part in frame[1].split(",")]
            stated = [bool(p.unit) or si for p, si in zip(parts, as_written, strict=True)]
            return kuka_pose(wanted, parts, stated)
        if not exact and "," in wanted:
            return joined(wanted, [self.channel(part) for part in wanted.split(",")])
        if not exact and wanted.startswith("-"):
            turned = self.channel(wanted[1:])
            return replace(turned, values=-turned.values)
        if not exact and (elements := self._elements(wanted)):
            return joined(wanted, [self._read(column) for column in elements])
        element = None if exact else _ELEMENT.fullmatch(wanted)
        is_grouped = isinstance(self.source, GroupedArrays)
        if element and element[1][-1] != " " and (is_grouped or matching(self.columns, element[1])):
            whole = self.channel(element[1])
            values = whole.values.reshape(len(whole.time), -1)
            if int(element[2]) >= values.shape[1]:
                raise self.source.error(f"`{element[1]}` has only {values.shape[1]} elements")
            return replace(whole, name=wanted, values=values[:, int(element[2])])
        return self._read(self._find(wanted))

    def split_quaternion(self, channel: Channel) -> Iterator[BlockError]:
        """A doubt if this is one element of a quaternion that flips, which alone cannot blend."""
        values, names = channel.values, [column.name for column in self.columns]
        if values.ndim > 1 or channel.name not in names or np.abs(values).max() > 1.02:
            return
        if not (values[1:] * values[:-1] < 0).any():
            return
        at = names.index(channel.name)
        for first in range(max(at - 3, 0), min(at, len(names) - 4) + 1):
            four = self.columns[first : first + 4]
            try:
                rows = np.column_stack([self.source.numbers_or_blanks(c) for c in four])
            except (BlockError, ValueError):
                continue
            rows = rows[np.isfinite(rows).all(axis=1)]
            if quaternion_columns(rows) and (without_flips(rows) != rows).any():
                cause = f"`{channel.name}` is part of a quaternion whose sign flips between rows"
                listed = ", ".join(column.name for column in four)
                hint = f"alone it is wrong between those rows; play all four: `column: [{listed}]`"
                yield self.source.error(cause, None, self.columns[at], hint)
                return

    def _elements(self, name: str) -> list[Column]:
        found = [(c, _ELEMENT.fullmatch(c.name)) for c in self.columns]
        numbered = [(int(e[2]), c) for c, e in found if e and spelling(e[1]) == spelling(name)]
        return [column for _, column in sorted(numbered, key=lambda pair: pair[0])]

    def _find(self, wanted: str) -> Column:
        name, unit = name_and_unit(wanted)
        if unit and not any(wanted == column.heading for column in self.source.columns):
            return replace(self.source.find(name), unit=unit)
        return self.source.find(wanted)

    def _read(self, column: Column) -> Channel:
        source, warnings = self.source, list(self._doubts(column))
        if is_unit(stated := self._unit_in_details(column)) and stated != "g":
            column = replace(column, unit=stated)
        factor, unit = self._scale(column)
        values = source.numbers_or_blanks(column)
        clock = self._clock_of(column, values)
        count = len(clock.seconds)
        if values.ndim == 2 and len(values) != count == values.shape[1]:
            values = values.T
        if len(values) != count:
            cause = f"`{column.heading}` has {len(values)} rows, and the time has {count}"
            raise source.error(cause)
        filled = np.isfinite(values).reshape(count, -1).all(axis=1)
        if not isinstance(source, TextTable) and not filled.all():
            cause = f"`{column.heading}` has no finite value in this row"
            raise source.error(cause, int(np.argmin(filled)), column)
        time_column = next(iter(clock.columns), None)
        if (untimed := filled & np.isnan(clock.seconds)).any():
            raise source.error("this row has no time", int(np.argmax(untimed)), time_column)
        rows = np.flatnonzero(filled)
        rows = sound_rows(source, time_column, clock.seconds, rows, self._max_gap, self._span)
        warnings += source.warnings() + clock.warnings
        time, cut = clock.seconds[rows], len(rows) < int(filled.sum())
        return Channel(column.name, time, values[rows] * factor, unit, tuple(warnings), cut)

    def _clock_of(self, column: Column, values: np.ndarray) -> Clock:
        if self._groups:
            return self._groups.clock_of(column)
        if not self._clocks:
            return counted_clock(self.source, max(values.shape), self._period)
        before = [clock for clock in self._clocks if clock.columns[0].index < column.index]
        return before[-1] if before else self._clocks[0]

    def _unit_in_details(self, column: Column) -> str:
        if column.unit or not isinstance(self.source, TextTable):
            return ""
        return _details.column_unit(self.source, column)

    def _doubts(self, column: Column) -> Iterator[BlockError]:
        source, name, stated = self.source, column.name, self._unit_in_details(column)
        if stated and (stated == "g" or not is_unit(stated)):
            cause = f"`{stated}`, the unit of `{name}`, is unknown or has two meanings"
            hint = f"its numbers are taken as they are. State a unit, or write `{name} [SI]`"
            yield source.error(cause, None, column, hint)
        if usual_spelling(stated or column.unit) == "lb" and _FORCES & set(spelling(name).split()):
            hint = f"for a force, choose the column as `{name} [lbf]`"
            yield source.error(f"`{name}` is read as a mass, in kg", None, column, hint)
        if not isinstance(source, TextTable):
            return
        if not (stated or column.unit) and (scale := _details.unapplied_scale(source, column)):
            yield scale
        for label in (c for c in self.columns if spelling(c.name) in _SOURCE_LABELS):
            pairs = zip(source.texts(label), source.texts(column), strict=True)
            labels = {text for text, cell in pairs if cell}
            if len(labels) > 1 and not source.is_numeric(label):
                cause = f"`{name}` mixes the rows of {len(labels)} values of `{label.name}`"
                yield source.error(cause, None, label, "save each in a column or file of its own")

    def _scale(self, column: Column) -> tuple[float, str]:
        """The factor to SI, and the SI unit. A log may list several, as in `N, N·m`."""
        if column.unit in ELECTRICAL:
            return ELECTRICAL[column.unit]
        parts = column.unit.split(", ")
        symbols = ["1" if part.lower() in _NO_UNITS else usual_spelling(part) for part in parts]
        units = [parse_unit(symbol) for symbol in symbols]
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
    name, unit = (column.name, column.unit) if column.unit else split_suffix(column.name)
    return replace(column, name=name, unit=unit)
