"""What instruments write above a table: the units of its columns, and its sample period."""

import re
from collections.abc import Iterator

from ...fields import BlockError
from ...units import parse_unit
from . import _numerals
from .columns import Column, name_and_unit, spelling
from .table import UNIT_LABELS, TextTable
from .unit_names import ELECTRICAL, seconds_in, usual_spelling

_TIME_UNIT = re.compile(r"(x|horizontal|time) units?( label)?")
_INTERVAL = re.compile(r"delta [xt]|dt|x increment|sampl(e|ing) (interval|period)|time step")
_RATE = re.compile(r"(\w+ )?(sampl(e|ing)|scan|data) ?(rate|frequency)|abtastrate")
_RATE_UNITS = {"": 1, "hz": 1, "khz": 1e3, "mhz": 1e6, "s/s": 1, "sa/s": 1, "ks/s": 1e3, "sps": 1}
_AMOUNT = re.compile(r"([-+\d.,]+(?:[eE][-+]?\d+)?) ?(\D*)")


def _entries(table: TextTable) -> Iterator[tuple[str, str, str]]:
    """The label, its unit and the first value, of `Rate (Hz),100` or `Rate: 100 Hz`."""
    for cells in filter(None, table.details):
        label, *rest = re.split(r"[:=,;\t]", "\t".join(cells), maxsplit=1)
        name, unit = name_and_unit(label)
        values = [value.strip() for value in "".join(rest).split("\t") if value.strip()]
        yield spelling(name), unit, values[0] if values else ""


def column_unit(table: TextTable, column: Column) -> str:
    """From a line with a label in its first cell, and then a unit above each further column."""
    for cells in table.details if column.index else ():
        label = spelling(cells[0]) if cells else ""
        aligned = label == "y unit label" or (
            label in UNIT_LABELS and len(cells) == len(table.columns)
        )
        if aligned and column.index < len(cells):
            unit = cells[column.index].strip("[]")
            # A logger writes volts until somebody sets the sensor's scale.
            return "" if unit == "-" or ELECTRICAL.get(unit) == (1, "V") else unit
    return ""


def time_unit(table: TextTable) -> float | None:
    """In seconds."""
    stated = (value for label, _, value in _entries(table) if _TIME_UNIT.fullmatch(label))
    return seconds_in(next(stated, ""))


def sample_period(table: TextTable) -> float | None:
    """In seconds. A number such as `1,000`, which could be read in two ways, states none."""
    for label, unit, value in _entries(table):
        if not (found := _AMOUNT.fullmatch(value)):
            continue
        readings = {mark: _numerals.value(found[1], mark) for mark in _numerals.MARKS}
        number = readings["."] or readings[","]
        if not number or number < 0 or readings[","] not in (None, number):
            continue
        unit = found[2].strip() or unit
        if _INTERVAL.fullmatch(label) and (factor := seconds_in(unit or "s")):
            return number * factor
        if _RATE.fullmatch(label) and unit.lower() in _RATE_UNITS:
            return 1 / (number * _RATE_UNITS[unit.lower()])
    return None


def unapplied_scale(table: TextTable, column: Column) -> BlockError | None:
    """A warning for a column without a unit, if the details speak of one that is not SI."""
    for label, _, value in _entries(table):
        unit = parse_unit(usual_spelling(value.strip("[]()")))
        scaled = unit and unit.factor != 1 and not seconds_in(value)
        if (scaled and set(label.split()) & set(UNIT_LABELS)) or label.startswith("counts per"):
            return table.error(
                f"`{column.name}` is taken as SI, though the file's header says `{label}: {value}`",
                None,
                column,
                f"state its unit, as in `{column.name} [kN]`, or write `{column.name} [SI]`",
            )
    return None
