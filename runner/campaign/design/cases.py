"""A table of cases: a column for each name, and a row for each run."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hybridsim.blocks.fields import BlockError, File
from hybridsim.blocks.files.tables.columns import Column, name_and_unit, spelling
from hybridsim.blocks.files.tables.table import TextTable
from hybridsim.blocks.files.tables.unit_names import usual_spelling
from hybridsim.blocks.units import parse_unit

from ...diagram.errors import InputError, Place, Source
from ...diagram.load import Diagram
from ...diagram.nodes import Node
from ...diagram.records import blamed_on, placed_in_file
from ...diagram.sources import Sources
from ...diagram.syntax import parse
from .quantities import Amount

_REMARKS = ("case", "id", "name", "run", "note", "notes", "comment", "description")
_SUMMARY = re.compile(
    r"(grand |sub ?)?totals?|sum|summe|gesamt|average|avg|mean|mittelwert|median|std?( ?dev)?"
)
# What a spreadsheet makes of `1/8`, and what would pass for arithmetic.
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}|\d\d?[-. ]+[A-Z][a-z]{2}|[A-Z][a-z]{2}[- ]\d\d")
_MIXED_FRACTION = re.compile(r"([-+]?)(\d+) +(\d+/\d+)")


@dataclass(frozen=True)
class CaseColumn:
    """The values of one name in all cases, the place of its heading, and the table's doubts."""

    place: Place
    values: Amount
    warnings: tuple[str, ...] = ()


def read_cases(
    node: Node, sources: Sources, names: Iterable[str], owner: Callable[[str, Place], Diagram]
) -> dict[str, CaseColumn]:
    """Read the table of cases into a column for each name that it varies.

    `names` are those that the diagrams have. `owner` gives a diagram that has a name, or raises.
    """
    source, known = sources.open(node.text("`cases`"), node.place), set(names)
    columns: dict[str, CaseColumn] = {}
    labels, headings = [], {*map(spelling, known), *_REMARKS}

    def expected(heading: str) -> bool:
        return spelling(name_and_unit(heading)[0]) in headings

    with blamed_on(node, "cases"):
        table = TextTable(File(source.name, source.data), expected)
        if not table.has_header:
            raise table.error("the table needs a first row that names its columns")
        for column in table.columns:
            alike = [name for name in known if spelling(name) == spelling(column.name)]
            name = alike[0] if column.name not in known and len(alike) == 1 else column.name
            blank = column.name == str(column.index + 1) and not any(table.texts(column))
            if blank or (name not in known and name.casefold() in _REMARKS):
                labels.append(column)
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
        doubts = [*table.warnings(), *_summary_rows(table, labels)]
    warnings = tuple(str(placed_in_file(doubt)) for doubt in doubts)
    return {name: replace(column, warnings=warnings) for name, column in columns.items()}


def _summary_rows(table: TextTable, labels: list[Column]) -> Iterator[BlockError]:
    """Warn of rows that sum up the others: by their label, or else by their numbers."""
    hint = "if it only sums up the other rows, delete it"
    for column in labels:
        for row, text in enumerate(table.texts(column)):
            if _SUMMARY.fullmatch(spelling(text)):
                yield table.error(f"the row `{text}` is run as a case", row, column, hint)
    if len(table) > 2 and any(table.texts(c)[-2] and not table.texts(c)[-1] for c in labels[:1]):
        numeric = [c for c in table.columns if c not in labels and table.is_numeric(c)]
        columns = [table.numbers_or_nan(column) for column in numeric]
        if columns and all(np.isclose(values[-1], values[:-1].sum()) for values in columns):
            cause = "the last row is the sum of the others, and is run as a case"
            yield table.error(cause, len(table) - 1, None, hint)


def _place(table: TextTable, source: Source, row: int | None, column: Column) -> Place:
    _, line, offset = table.error("", row, column).at or (None, 1, 1)
    return Place(source, line, offset)


def _values(table: TextTable, source: Source, column: Column, diagram: Diagram) -> Amount:
    heading, unit = _place(table, source, None, column), usual_spelling(column.unit)
    if unit and not parse_unit(unit):
        raise InputError(f"`{unit}` is not a unit", heading)
    cells, numbers = table.texts(column), table.numbers_or_nan(column)
    if np.isfinite(numbers).all():
        one = Amount.read(Node(f"1 {unit}", heading), diagram)
        # As in a diagram, 9 mm is 9 / 1000, which is nearer than 9 * 0.001.
        divisor = round(1 / float(one.value))
        exact = divisor > 1 and 1 / divisor == one.value
        return replace(one, value=numbers / divisor if exact else numbers * one.value)
    if "" in cells:
        cause, hint = f"`{column.name}` has no value in this row", "fill it in, or delete the row"
        raise table.error(cause, cells.index(""), column, hint)
    _, first_rows, rows = np.unique(cells, return_index=True, return_inverse=True)
    nodes, mostly_numbers = [], table.is_numeric(column)
    for row in map(int, first_rows):
        cell, place = cells[row], _place(table, source, row, column)
        if _DATE.fullmatch(cell) and (mostly_numbers or unit):
            hint = "a spreadsheet turns `1/8` into a date; write `=1/8` there, or `0.125`"
            raise table.error(f"`{cell}` in `{column.name}` looks like a date", row, column, hint)
        if np.isfinite(numbers[row]) and (mostly_numbers or "," in cell):
            cell = repr(float(numbers[row]))
        nodes.append(Node(_with_unit(Node(cell, place), unit, diagram), place))
        if mostly_numbers:
            _require_amount(nodes[-1], diagram, table, row, column)
    options = Amount.options(nodes, diagram)
    pure = options.unit == "1"  # per cent, which a draw needs no unit to pass on
    return replace(options, value=options.value[rows], unit=None if pure else options.unit)


def _require_amount(node: Node, diagram: Diagram, table: TextTable, row: int, at: Column) -> None:
    """Among numbers, a cell that is no expression is a slip, and no text to choose."""
    try:
        Amount.read(node, diagram)
    except InputError:
        raise table.no_number(row, at) from None


def _with_unit(node: Node, unit: str, diagram: Diagram) -> str:
    """The heading's unit is that of the whole cell, unless it has one or reads a parameter."""
    cell = str(node.value).removeprefix("=")
    if mixed := _MIXED_FRACTION.fullmatch(cell):
        cell = f"{mixed[1]}({mixed[2]} + {mixed[3]})"
    if not unit:
        return cell
    if re.fullmatch(r"\[[^][()]*\]", cell):
        parts = (Node(part.strip(), node.place) for part in cell[1:-1].split(","))
        return "[" + ", ".join(_with_unit(part, unit, diagram) for part in parts) + "]"
    bare = Node(cell, node.place)
    try:
        amount = Amount.read(bare, diagram)
    except InputError:
        return cell
    reads = any(diagram.scope.parameter(name.value) is not None for name in parse(bare).names())
    if amount.unit or reads or "%" in cell:
        return cell
    return _written(amount.value, unit)


def _written(values: np.ndarray, unit: str) -> str:
    if values.ndim:
        return "[" + ", ".join(_written(part, unit) for part in values) + "]"
    return f"{float(values)!r} {unit}" if np.isfinite(values) else repr(float(values))
