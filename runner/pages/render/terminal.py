"""A report as text that fits the terminal. Users' text is never read as markup."""

import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, zip_longest

from rich.cells import cell_len

from hybridsim.blocks.text import printable

from ..content import Code, Item, PageOnly, Report, Table, tone_of

_STYLES = {"good": "32", "bad": "1;31", "open": "33", "heading": "1"}  # ANSI codes
_GAP, _INDENT = "  ", "  "
_WIDEST_PARAGRAPH, _NARROWEST_WRAPPED_COLUMN = 120, 24


def print_warnings(texts: Iterable[str]) -> None:
    for text in dict.fromkeys(texts):
        print(f"warning: {printable(text)}", file=sys.stderr)


def print_messages(report: Report) -> None:
    """Prints the part that goes to standard error: warnings, and why a run ended early."""
    print_warnings(report.warnings)
    if (verdict := report.verdict) and verdict.reason:
        # After an ordinary end, the reason is not why the run passed or failed.
        word = "stopped" if verdict.word in ("passed", "failed") else verdict.word
        text = verdict.reason if verdict.reason.startswith(word) else f"{word}: {verdict.reason}"
        print(printable(text), file=sys.stderr)


def print_report(report: Report) -> None:
    """Prints the rest, on standard output."""
    head = _styled(printable(report.title), "heading")
    if verdict := report.verdict:
        head = "\n".join(
            [f"{head}: {_styled(verdict.headline, verdict.tone)}", *_lines(verdict.text)]
        )
    texts = [head]
    shown = [(s.title, text) for s in report.sections if (text := items_text(s.items))]
    for title, text in shown:
        texts.append(f"{_styled(printable(title), 'heading')}\n{text}" if len(shown) > 1 else text)
    if report.footer:
        texts.append(printable("\n".join(report.footer)))
    print("\n\n".join(texts))


def items_text(items: Sequence[Item]) -> str:
    """Lays out items. Neighbouring tables with the same columns are joined, so they line up."""
    texts: list[str] = []
    for _, group in groupby(filter(_is_shown, items), _layout_key):
        neighbours = list(group)
        if tables := [item for item in neighbours if isinstance(item, Table)]:
            texts += _tables(tables)
        else:
            texts.append("\n".join(line for item in neighbours for line in _lines(item)))
    return "\n\n".join(texts)


def _is_shown(item: Item) -> bool:
    if isinstance(item, Table):
        return bool(item.rows)
    return bool(item.sketch) if isinstance(item, PageOnly) else isinstance(item, str | Code)


def _layout_key(item: Item) -> object:
    if isinstance(item, Table):
        return list(item.header[1:]) if item.header and not item.title else id(item)
    return type(item)


def _lines(item: Item) -> Iterator[str]:
    if isinstance(item, Code | PageOnly):
        yield printable(item.text if isinstance(item, Code) else item.sketch)
        return
    for line in printable(str(item)).splitlines():
        hanging = " " * len(re.findall(r"^ *(?:- )?", line)[0])
        yield from _wrapped(line, min(_width(), _WIDEST_PARAGRAPH), hanging)


def _tables(tables: list[Table]) -> Iterator[str]:
    """Lays out tables as one. Columns that do not fit follow in a table of their own."""
    first = tables[0]
    header = [printable(cell) for cell in first.header or [""] * len(first.rows[0])]
    # Joined tables each keep their first heading, as a line above their rows.
    indent = _INDENT if len(tables) > 1 or (header[0] and not any(header[1:])) else ""
    if indent:
        header[0] = ""
    groups = [[[printable(cell) for cell in row] for row in table.rows] for table in tables]
    columns = list(zip(header, *(row for rows in groups for row in rows), strict=True))
    widest = [max(map(cell_len, cells)) for cells in columns]
    narrowest = list(widest)
    for i, cells in enumerate(columns):
        if i not in first.numeric:  # a folded number would be misread
            words = map(cell_len, " ".join(cells).split())
            narrowest[i] = min(widest[i], max([_NARROWEST_WRAPPED_COLUMN, *words]))
    room = _width() - len(indent)
    shown = [i for i in range(1, len(header)) if i not in (*first.page_only, *first.code)]
    for count, part in enumerate(_parts(shown, narrowest, room)):
        widths = {i: widest[i] for i in part}
        while _total(widths.values()) > room and any(widths[i] > narrowest[i] for i in part):
            widths[max((i for i in part if widths[i] > narrowest[i]), key=widths.__getitem__)] -= 1
        body = []
        for table, rows in zip(tables, groups, strict=True):
            filled = [row for row in rows if count == 0 or any(row[i] for i in part[1:])]
            if indent and filled:
                body.append(printable(table.header[0]))
            for row in filled:
                body += [indent + line for line in _row(row, widths, first.numeric)]
                # A command gets a line of its own, so that it can be copied whole.
                body += [2 * _INDENT + row[i] for i in first.code if row[i] and count == 0]
        lines = [printable(first.title)] if first.title else []
        if any(header):
            lines += [indent + line for line in _row(header, widths, first.numeric, plain=True)]
            lines.append("─" * (len(indent) + _total(widths.values())))
        if body:
            yield "\n".join(lines + body)


def _parts(columns: list[int], widths: list[int], room: int) -> list[list[int]]:
    """Shares out columns among as few tables as fit. Each repeats the first, for the names."""
    parts = [[0]]
    for column in columns:
        if len(parts[-1]) > 1 and _total([widths[i] for i in (*parts[-1], column)]) > room:
            parts.append([0])
        parts[-1].append(column)
    return parts


def _row(
    cells: Sequence[str], widths: dict[int, int], numeric: Sequence[int], plain: bool = False
) -> Iterator[str]:
    wrapped = [_wrapped(cells[i], width) for i, width in widths.items()]
    for texts in zip_longest(*wrapped, fillvalue=""):
        padded = []
        for (i, width), text in zip(widths.items(), texts, strict=True):
            space = " " * (width - cell_len(text))
            word = _styled(text, None if plain or i == 0 else tone_of(cells[i]))
            padded.append(space + word if i in numeric else word + space)
        yield _GAP.join(padded).rstrip()


def _total(widths: Iterable[int]) -> int:
    return sum(width + len(_GAP) for width in widths) - len(_GAP)


def _wrapped(text: str, width: int, hanging: str = "") -> list[str]:
    """Breaks only at spaces, so names, paths and options stay whole."""
    return textwrap.wrap(
        text, width or 1, subsequent_indent=hanging, break_long_words=False, break_on_hyphens=False
    )


def _width() -> int:
    return shutil.get_terminal_size((120, 24)).columns


def _styled(text: str, style: str | None) -> str:
    wanted = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    # Of the consoles of Windows, only Windows Terminal is sure to understand these codes.
    able = os.environ.get("TERM") != "dumb" and (os.name != "nt" or "WT_SESSION" in os.environ)
    return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if style and wanted and able else text
