"""A report for print: all of it as A4 pages, or its verdict and its figures as one picture."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby

from matplotlib.backends.backend_pdf import PdfPages

from hybridsim.blocks.text import printable

from ..content import Code, Drawing, Item, Report, Table, figures_of, tone_of
from ..drawing.shapes import Picture, Rectangle, Text, text_width, wrapped
from ..figures import Animation, Figure
from ..style import INK, MUTED, RULE, TONES
from .sheet import Sheet, house_style
from .sheet_plots import figure_height, paint_figure

_A4, _MARGIN, _COLUMN = (8.27, 11.69), 0.6, 3.7
_SIZE, _LEADING, _CELL_GAP = 8.5, 11.5, 12
_WHOLE_TABLE = 20  # rows; a table this short is not split between pages
_SIGNS = {"good": "✓ ", "bad": "✗ ", "open": "? "}
_LEAST_SCALE = 0.45  # of a drawing; a larger one gets a page that is as wide as it needs


@dataclass(frozen=True)
class _Strip:
    """A band across the page, in inches. A heading is kept with the next strip."""

    height: float
    paint: Callable[[Sheet, float, float], None]
    keep_with_next: bool = False
    width: float = 0.0


def report_png(report: Report) -> bytes:
    sections = [(s.title, list(figures_of(s.items))) for s in report.page_sections()]
    every = [figure for _, figures in sections for figure in figures]
    columns = 2 if len(every) <= 4 else 3
    width = columns * _COLUMN
    strips = [_head(report, width)]
    if len({figure.title for figure in every}) == len(every):
        strips += _figures(every, width, columns)
    else:  # as in a sweep, where only the headings tell them apart
        for title, figures in filter(lambda section: section[1], sections):
            strips += [_heading(title, width), *_figures(figures, width, columns)]
    return _png(strips, width, 0.25)


def figures_png(figures: Sequence[Figure]) -> bytes:
    return _png(list(_figures(figures, 2 * _COLUMN, 2)), 2 * _COLUMN, 0.1)


def _png(strips: Sequence[_Strip], width: float, margin: float) -> bytes:
    with house_style():
        sheet = Sheet(width + 2 * margin, sum(strip.height for strip in strips) + 2 * margin)
        _fill(sheet, strips, margin)
        return sheet.saved("png", 150)


def report_pdf(report: Report) -> bytes:
    width = _A4[0] - 2 * _MARGIN
    strips = [_head(report, width)]
    for section in report.page_sections():
        if body := list(_items(section.items, width)):
            strips += [_heading(section.title, width), *body]
    pages, buffer = _pages(strips), io.BytesIO()
    with house_style(), PdfPages(buffer, metadata={"Title": printable(report.title)}) as document:
        for number, page in enumerate(pages, 1):
            across, down = _page_size(page)
            sheet = Sheet(across, max(down, sum(strip.height for strip in page) + 2 * _MARGIN))
            _fill(sheet, page, _MARGIN)
            foot = Text(0, 8, f"{report.title[:100]} · page {number} of {len(pages)}", 7, MUTED)
            sheet.paint(Picture(72 * width, 10, [foot]), _MARGIN, sheet.height - 0.45)
            document.savefig(sheet.figure, dpi=200)
    return buffer.getvalue()


def _fill(sheet: Sheet, strips: Sequence[_Strip], margin: float) -> None:
    y = margin
    for strip in strips:
        strip.paint(sheet, margin, y)
        y += strip.height


def _page_size(page: Sequence[_Strip]) -> tuple[float, float]:
    """Gives A4, which a wide drawing turns on its side."""
    across = max(strip.width for strip in page) + 2 * _MARGIN
    return _A4 if across <= _A4[0] + 0.01 else (max(across, _A4[1]), _A4[0])


def _pages(strips: Sequence[_Strip]) -> list[list[_Strip]]:
    pages: list[list[_Strip]] = [[]]
    waiting: list[_Strip] = []
    for strip in strips:
        waiting.append(strip)
        if not strip.keep_with_next:
            filled = sum(s.height for s in pages[-1] + waiting) + 2 * _MARGIN
            if pages[-1] and filled > _page_size(pages[-1] + waiting)[1]:
                pages.append([])
            pages[-1] += waiting
            waiting = []
    return pages


def _pictured(picture: Picture, scale: float = 1.0, keep_with_next: bool = False) -> _Strip:
    def paint(sheet: Sheet, x: float, y: float) -> None:
        sheet.paint(picture, x, y, scale)

    return _Strip(picture.height * scale / 72, paint, keep_with_next, picture.width * scale / 72)


def _lines(lines: Sequence[str], x: float, y: float, colour: str = INK) -> list[Text]:
    return [Text(x, y + _LEADING * i, line, _SIZE, colour) for i, line in enumerate(lines)]


def _head(report: Report, width: float) -> _Strip:
    titles = wrapped(report.title, 16.5, 72 * width)[:3]
    top = 22 + 18 * len(titles)
    picture = Picture(72 * width, top, [Text(0, 8, f"hybridsim · {report.kind}", 8, MUTED)])
    picture.shapes += [Text(0, 27 + 18 * i, title, 15, bold=True) for i, title in enumerate(titles)]
    if verdict := report.verdict:
        word, (colour, tint) = _SIGNS[verdict.tone] + verdict.headline, TONES[verdict.tone]
        indent = text_width(word, 11, bold=True) + 24
        lines = wrapped(verdict.explanation.replace("`", ""), _SIZE, 72 * width - indent - 8)
        tall = 14 + _LEADING * max(1, len(lines))
        picture.height += tall + 12
        picture.shapes += [
            Rectangle(0, top, 72 * width, tall, tint, tint, 0, 4),
            Text(9, top + 16.5, word, 11, colour, bold=True),
            *_lines(lines, indent, top + 16),
        ]
    return _pictured(picture)


def _heading(title: str, width: float) -> _Strip:
    rule = Rectangle(0, 23, 72 * width, 1, INK, INK, 0)
    picture = Picture(72 * width, 32, [Text(0, 18, title.replace("`", ""), 11.5, bold=True), rule])
    return _pictured(picture, keep_with_next=True)


def _items(items: Sequence[Item], width: float) -> Iterator[_Strip]:
    for are_figures, group in groupby(items, lambda item: isinstance(item, Figure)):
        neighbours = list(group)
        if are_figures:
            yield from _figures([f for f in neighbours if isinstance(f, Figure)], width, 2)
        for item in neighbours:
            if isinstance(item, Table):
                yield from _table(item, 72 * width)
            elif isinstance(item, Drawing):
                title = Text(0, 10, item.title, 9.5, bold=True)
                yield _pictured(Picture(72 * width, 13, [title]), keep_with_next=True)
                fitting = 72 * (_A4[1] - 2 * _MARGIN) / item.picture.width
                yield _pictured(item.picture, min(0.62, max(fitting, _LEAST_SCALE)))
            elif isinstance(item, Animation):
                yield from _figures(item.stills, width, 2)
            elif isinstance(item, str) or (isinstance(item, Code) and not item.file):
                words = item.text if isinstance(item, Code) else item.replace("`", "")
                lines = wrapped(words, _SIZE, 72 * width)
                text = Picture(72 * width, _LEADING * len(lines) + 6, [*_lines(lines, 0, 9)])
                yield _pictured(text)


def _figures(figures: Sequence[Figure], width: float, columns: int) -> Iterator[_Strip]:
    each = width / columns

    def paint(row: Sequence[Figure], sheet: Sheet, x: float, y: float) -> None:
        for number, figure in enumerate(row):
            paint_figure(sheet, figure, x + number * each, y, each)

    for start in range(0, len(figures), columns):
        row = figures[start : start + columns]
        yield _Strip(max(figure_height(figure, each) for figure in row), partial(paint, row))


def _table(table: Table, room: float) -> Iterator[_Strip]:
    rows = [table.header, *table.rows] if table.header else table.rows
    wanted = [
        max(text_width(cell, _SIZE, bold=True) for cell in column) + _CELL_GAP
        for column in zip(*rows, strict=True)
    ]
    # The widest columns give way, and wrap their text.
    cap = max(wanted)
    while sum(min(width, cap) for width in wanted) > room:
        cap *= 0.97
    widths = [min(width, cap) for width in wanted]
    if table.title:
        yield _pictured(
            Picture(room, 14, [Text(0, 10, table.title, 9.5, bold=True)]), keep_with_next=True
        )
    for number, row in enumerate(rows):
        is_header = bool(table.header) and number == 0
        cells = [wrapped(c, _SIZE, w - _CELL_GAP) for c, w in zip(row, widths, strict=True)]
        tall = _LEADING * max(1, *map(len, cells)) + 2.5
        rule = Rectangle(
            0, tall, sum(widths) - _CELL_GAP, 0.4, MUTED if is_header else RULE, INK, 0
        )
        picture = Picture(room, tall + 12 if number == len(rows) - 1 else tall, [rule])
        for column, lines in enumerate(cells):
            tone = tone_of(row[column]) if column else None
            colour = MUTED if is_header else TONES[tone][0] if tone else INK
            right, bold = column in table.numeric, is_header or bool(tone)
            x = sum(widths[: column + 1]) - _CELL_GAP if right else sum(widths[:column])
            picture.shapes += [
                Text(x, 10 + _LEADING * i, line, _SIZE, colour, "end" if right else "start", bold)
                for i, line in enumerate(lines)
            ]
        yield _pictured(
            picture,
            keep_with_next=number < len(rows) - 1 and (is_header or len(rows) <= _WHOLE_TABLE),
        )
