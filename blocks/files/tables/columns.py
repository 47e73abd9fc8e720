"""Named columns of numbers, whatever file holds them."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...fields import BlockError, File
from ...units import parse_unit
from .unit_names import is_unit

BAG_FOLDER_MARK = b"hybridsim bag 1\n"
"""Begins the one file that stands for the folder of a ROS 2 bag. A ZIP archive of it follows."""

_BRACKETED = re.compile(r"(.*?\S)(\s*)(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_DIVIDED = re.compile(r"(.*?\S)(?:\s*/\s*|\s+in\s+|,\s+)(\S+)")


@dataclass(frozen=True)
class Column:
    """Names one column of a file, and says which unit it is in.

    `Force [kN]` is a `heading`, with the `name` Force and the `unit` kN. The unit is as written,
    so it may be empty or unknown.
    """

    index: int
    heading: str
    name: str
    unit: str


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split a heading such as `f (N)`, `f [N]`, `f / N` or `f in N`. `q[0]` has no unit."""
    heading = heading.strip()
    if len(heading) > 200:
        return heading, ""
    if found := _BRACKETED.fullmatch(heading):
        unit = (found[3] or found[4] or "").strip()
        if found[2] or not re.fullmatch(r"[\d, ]+", unit):
            return found[1], "" if unit == "-" else unit
    if (found := _DIVIDED.fullmatch(heading)) and found[2] != "1" and _ends_in_unit(found):
        return found[1], found[2]
    return heading, ""


def _ends_in_unit(divided: re.Match[str]) -> bool:
    """In a path such as `arm/X/S` or `stamp/nanosec`, the last part is seldom a unit."""
    tight = divided[0] == f"{divided[1]}/{divided[2]}"
    return bool(parse_unit(divided[2])) or (
        not tight and len(divided[2]) > 1 and is_unit(divided[2])
    )


def spelling(name: str) -> str:
    """What is left of a name without letter case and punctuation."""
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def matching(columns: Sequence[Column], name: str) -> list[Column]:
    """The columns with this heading, or else this name, or else these letters."""
    return (
        [c for c in columns if c.heading == name]
        or [c for c in columns if c.name == name]
        or [c for c in columns if spelling(name) in (spelling(c.name), spelling(c.heading))]
        or [c for c in columns if len(name) > 3 and c.unit == name]  # `Volt`, under `CH1`
    )


def choices(columns: Sequence[Column], name: str = "") -> str:
    """A hint that names the closest column, or lists them."""
    names = {spelling(column.name): column.name for column in columns}
    if close := difflib.get_close_matches(spelling(name)[:100], names, n=1):
        return f"did you mean `{names[close[0]]}`?"
    more = ", ..." if len(columns) > 20 else ""
    return "choose from: " + ", ".join(column.heading for column in columns[:20]) + more


class ColumnSource:
    """Gives the columns of a file, whatever its format. A new format is a subclass."""

    file: File
    columns: list[Column]
    has_header = True

    def is_numeric(self, column: Column) -> bool:
        return True

    def numbers(self, column: Column) -> np.ndarray:
        raise NotImplementedError

    def numbers_or_blanks(self, column: Column) -> np.ndarray:
        """The same, with NaN in rows that are other signals' own."""
        return self.numbers(column)

    def warnings(self) -> list[BlockError]:
        return []

    def error(
        self,
        cause: str,
        row: int | None = None,
        column: Column | None = None,
        hint: str | None = None,
    ) -> BlockError:
        where = "" if row is None else f", row {row} (from 0)"
        return BlockError(f"`{self.file.name}`{where}: {cause}", field="file", hint=hint)

    def find(self, name: str) -> Column:
        """The one column of this name or number."""
        found = matching(self.columns, name) or [
            column for column in self.columns if str(column.index + 1) == name
        ]
        if not found:
            raise self.error(f"there is no column `{name}`", hint=choices(self.columns, name))
        if len(found) > 1:
            numbers = " and ".join(str(column.index + 1) for column in found)
            hint = "rename one, or choose it by its number"
            raise self.error(f"`{name}` could be column {numbers}", None, found[1], hint)
        return found[0]
