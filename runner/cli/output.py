"""Printing: JSON, numbers and tables. Users' text is never read as markup."""

import json
import math
import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from hybridsim.blocks.text import printable

_STYLES = {"passed": "green", "met": "green", "stable": "green"} | dict.fromkeys(
    ("failed", "NOT MET", "diverged", "aborted", "interrupted", "unstable"), "bold red"
)


def say(text: str = "") -> None:
    print(printable(text))


def warn(texts: Iterable[str]) -> None:
    for text in dict.fromkeys(texts):
        print(f"warning: {printable(text)}", file=sys.stderr)


def print_json(value: Any) -> None:
    print(json.dumps(_plain(value), indent=2))


def _plain(value: Any) -> Any:
    """JSON has no NaN and no infinity, so they become null."""
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def number(value: float, digits: int = 4) -> str:
    return "no value" if math.isnan(value) else f"{value + 0.0:.{digits}g}"


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def print_table(
    header: Sequence[str] | None, sections: Iterable[Sequence[Sequence[str]]], numeric: bool = True
) -> None:
    """Sections of rows. With `numeric`, all columns but the first are set to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    sections = [section for section in sections if section]
    if not sections:
        return
    table = Table(
        box=box.HORIZONTALS if header else None, show_header=bool(header), show_edge=False
    )
    for i, title in enumerate(header or [""] * len(sections[0][0])):
        table.add_column(
            Text(printable(title)), justify="right" if numeric and i else "left", overflow="fold"
        )
    for section in sections:
        for row in section:
            table.add_row(*(Text(printable(cell), _STYLES.get(cell, "")) for cell in row))
        table.add_section()
    console = Console(width=shutil.get_terminal_size((120, 24)).columns)
    if numeric:  # a number that is folded in two would be misread, so such a table is not squeezed
        natural = console.measure(table, options=console.options.update(max_width=10_000))
        console.width = max(console.width, natural.maximum)
    console.print(table)
