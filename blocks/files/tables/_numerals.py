"""Numbers as people and spreadsheets write them: `1,5`, `1.234,5`, `1 234.5`, `−3`, `(3)`."""

import re
import unicodedata
from collections.abc import Iterable

MARKS = {".": "point", ",": "comma"}

_MISSING = re.compile(r"|[-+]?(nan|inf|infinity)|n/?a|null|none|-+|#[A-Z/0]+[!?]?", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_PLAIN = {
    mark: re.compile(rf"[-+]?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][-+]?\d+)?")
    for mark in MARKS
}
_SIGNS = str.maketrans("−–’", "--'")


def tidy(cell: str) -> str:
    """With plain digits and spaces, and the sign in front."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    cell = cell.strip()
    if cell[:1] == "(" and cell[-1:] == ")":
        return "-" + cell[1:-1]
    return "-" + cell[:-1] if cell[-1:] == "-" and len(cell) > 1 else cell


def value(cell: str, mark: str) -> float | None:
    """The number that a cell is with this decimal mark, if it is one."""
    cell = tidy(cell)
    if _PLAIN[mark].fullmatch(cell):
        return float(cell.replace(",", ".").lower().replace("d", "e"))
    if _GROUPED[mark].fullmatch(cell):
        return float(re.sub(rf"[^-\d{mark}]", "", cell).replace(",", "."))
    return None


def is_number(cell: str) -> bool:
    return any(value(cell, mark) is not None for mark in MARKS)


def is_missing(cell: str) -> bool:
    """Empty, NaN, or a spreadsheet's error."""
    return bool(_MISSING.fullmatch(cell.strip()))


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that is a number with only one of the two."""
    for cell in cells:
        if "." in cell or "," in cell:
            fitting = [mark for mark in MARKS if value(cell, mark) is not None]
            if len(fitting) == 1:
                return fitting[0]
    return None
