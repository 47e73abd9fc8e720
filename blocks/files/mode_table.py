"""Reads the modes of a finite-element model from a table of text, one row per mode."""

import re
from dataclasses import dataclass

import numpy as np

from ..fields import BlockError, File
from ..units import parse_unit
from .tables.columns import Column, matching
from .tables.outside import without_quotes
from .tables.table import TextTable

_FREQUENCY = ("frequency", "freq", "f", "omega")
_DAMPING = ("damping_ratio", "damping", "zeta")
_FACTORS = [(kind + axis, f"{kind}{i}") for kind in "tr" for i, axis in enumerate("xyz", 1)]
_NUMBER = ("mode", "number", "no")
_HEADINGS = {*_FREQUENCY, *_DAMPING, *_NUMBER, *(name for pair in _FACTORS for name in pair)}
_ROOT_OF_KG = r"(√kg|sqrt\(?kg\)?|kg\^\(?(0\.5|1/2)\)?)"
_WANTED = "the columns are `frequency [Hz]`, `tx`, `ty`, `tz`, `rx`, `ry`, `rz` and `damping_ratio`"


@dataclass(frozen=True)
class ModeTable:
    """In SI, from the lowest frequency up. `participation` has a row of six for each mode."""

    frequency: np.ndarray
    damping_ratio: np.ndarray
    participation: np.ndarray
    warnings: list[BlockError]


def read_mode_table(file: File) -> ModeTable:
    def discreet(error: BlockError) -> BlockError:
        known = {*_HEADINGS, "frequency [Hz]", "frequency [rad/s]", file.name}
        return without_quotes(error, known) if file.outside else error

    try:
        table = TextTable(file, lambda heading: heading.casefold() in _HEADINGS)
        frequency, ratio = _frequencies(table), _damping_ratios(table)
        factors = np.column_stack([_factors(table, names) for names in _FACTORS])
    except BlockError as error:
        raise discreet(error) from None
    warnings = [discreet(doubt) for doubt in (*table.warnings(), *_unread(table))]
    order = np.argsort(frequency, kind="stable")
    return ModeTable(frequency[order], ratio[order], factors[order], warnings)


def _found(table: TextTable, names: tuple[str, ...]) -> list[Column]:
    return [column for name in names for column in matching(table.columns, name)]


def _column(table: TextTable, names: tuple[str, ...]) -> Column:
    if not (found := _found(table, names)):
        raise table.error(f"there is no column `{names[0]}`", hint=_WANTED)
    if len(found) > 1:
        raise table.error(f"two columns give `{names[0]}`", None, found[1], "remove one")
    return found[0]


def _unread(table: TextTable) -> list[BlockError]:
    """A misspelt column of damping ratios would otherwise leave the modes undamped."""
    if _found(table, _DAMPING):
        return []
    read = _found(table, tuple(_HEADINGS))
    others = [c for c in table.columns if c not in read and table.is_numeric(c)]
    return [table.error(f"the column `{c.heading}` is not read", None, c, _WANTED) for c in others]


def _frequencies(table: TextTable) -> np.ndarray:
    column = _column(table, _FREQUENCY)
    unit = parse_unit(column.unit.lower().replace("hz", "Hz")) if column.unit else None
    if unit is None or unit.powers != (0, 0, -1, 1):
        hint = "write `frequency [Hz]` or `frequency [rad/s]`"
        raise table.error("the frequencies need their unit", None, column, hint)
    values = table.numbers(column)
    if (wrong := values <= 0).any():
        hint = "give the modes of the clamped craft, which has no rigid-body modes"
        raise table.error("a frequency must be above 0", int(wrong.argmax()), column, hint)
    return values * unit.factor


def _damping_ratios(table: TextTable) -> np.ndarray:
    if not _found(table, _DAMPING):
        return np.zeros(len(table))
    column = _column(table, _DAMPING)
    if column.unit not in ("", "1", "%"):
        raise table.error("a damping ratio is a plain number, or in %", None, column)
    values = table.numbers(column) * (0.01 if column.unit == "%" else 1)
    if (wrong := (values < 0) | (values >= 1)).any():
        cause, hint = "a damping ratio must be from 0 to below 1", "for per cent, add [%] above"
        raise table.error(cause, int(wrong.argmax()), column, hint)
    return values


def _factors(table: TextTable, names: tuple[str, ...]) -> np.ndarray:
    column, turns = _column(table, names), names[0].startswith("r")
    written = re.sub(r"[\s·*]", "", column.unit)
    if written and not re.fullmatch(_ROOT_OF_KG + ("m" if turns else ""), written):
        hint = "give participation factors of mass-normalised modes, not effective masses"
        unit = "√kg·m" if turns else "√kg"
        raise table.error(f"`{names[0]}` must be in {unit}", None, column, hint)
    return table.numbers(column)
