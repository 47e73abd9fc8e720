"""A table of cases: a column for each name, and a row for each run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from hybridsim.blocks.fields import File
from hybridsim.blocks.files.tables.columns import Column, spelling
from hybridsim.blocks.files.tables.table import TextTable
from hybridsim.blocks.units import parse_unit

from ...diagram.errors import InputError, Place, Source
from ...diagram.load import Diagram
from ...diagram.nodes import Node
from ...diagram.records import blamed_on
from ...diagram.sources import Sources
from .quantities import Amount

_REMARKS = ("case", "id", "name", "run", "note", "notes", "comment", "description")


@dataclass(frozen=True)
class CaseColumn:
    """The values of one name in all cases, and the place of its heading."""

    place: Place
    values: Amount


def read_cases(
    node: Node, sources: Sources, names: Iterable[str], owner: Callable[[str, Place], Diagram]
) -> dict[str, CaseColumn]:
    """Read the table of cases into a column for each name that it varies.

    `names` are those that the diagrams have. `owner` gives a diagram that has a name, or raises.
    """
    source, known = sources.open(node.text("`cases`"), node.place), set(names)
    columns: dict[str, CaseColumn] = {}
    with blamed_on(node, "cases"):
        table = TextTable(File(source.name, source.data))
        if not table.has_header:
            raise table.error("the table needs a first row that names its columns")
        for column in table.columns:
            alike = [name for name in known if spelling(name) == spelling(column.name)]
            name = alike[0] if column.name not in known and len(alike) == 1 else column.name
            blank = column.name == str(column.index + 1) and not any(table.texts(column))
            if blank or (name not in known and name.casefold() in _REMARKS):
                continue
            if name in columns:
                raise table.error(f"`{name}` has two columns", None, column)
            place = _place(table, source, None, column)
            try:
                diagram = owner(name, place)
            except InputError as error:
                hint = " ".join(filter(None, [error.hint, "(A column headed `note` is skipped.)"]))
                raise InputError(error.cause, error.place, hint) from None
            columns[name] = CaseColumn(place, _values(table, source, column, diagram))
        if not columns:
            raise table.error("no column of the table names anything in a diagram")
    return columns


def _place(table: TextTable, source: Source, row: int | None, column: Column) -> Place:
    _, line, offset = table.error("", row, column).at or (None, 1, 1)
    return Place(source, line, offset)


def _values(table: TextTable, source: Source, column: Column, diagram: Diagram) -> Amount:
    heading = _place(table, source, None, column)
    if column.unit and not parse_unit(column.unit):
        raise InputError(f"`{column.unit}` is not a unit", heading)
    cells = table.texts(column)
    if table.is_numeric(column) and not any(cell.strip("+-.").lower() == "inf" for cell in cells):
        one = Amount.read(Node(f"1 {column.unit}", heading), diagram)
        # As in a diagram, 9 mm is 9 / 1000, which is nearer than 9 * 0.001.
        divisor, numbers = round(1 / float(one.value)), table.numbers(column)
        exact = divisor > 1 and 1 / divisor == one.value
        return replace(one, value=numbers / divisor if exact else numbers * one.value)
    if "" in cells:
        cause, hint = f"`{column.name}` has no value in this row", "fill it in, or delete the row"
        raise table.error(cause, cells.index(""), column, hint)
    texts, first_rows, rows = np.unique(cells, return_index=True, return_inverse=True)
    nodes = [
        Node(_with_unit(str(text), column.unit), _place(table, source, int(row), column))
        for text, row in zip(texts, first_rows, strict=True)
    ]
    options = Amount.options(nodes, diagram)
    return replace(options, value=options.value[rows])


def _with_unit(cell: str, unit: str) -> str:
    if not unit or cell[-1].isalpha():
        return cell
    if not cell.startswith("["):
        return f"{cell} {unit}"
    return "[" + ", ".join(_with_unit(part.strip(), unit) for part in cell[1:-1].split(",")) + "]"
