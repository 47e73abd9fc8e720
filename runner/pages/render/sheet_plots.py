"""A figure on a sheet of paper. Margins are fixed, so neighbouring figures line up."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from hybridsim.blocks.text import printable

from ..drawing.shapes import Picture, Text, text_width, wrapped
from ..figures import Axis, Figure, Panel, Series, Shading, drawable
from ..style import MUTED, SHADES
from .sheet import Sheet

_DASHES = {"solid": "-", "dash": "--", "dashdot": "-.", "dot": ":"}
_MARKERS = {"circle": "o", "x": "x", "diamond": "D", "triangle-up": "^"}
_POINTS_PER_PIXEL = 0.7
_PANEL, _GAP, _LEFT, _RIGHT, _BELOW, _TITLE, _LEGEND_ROW = 1.65, 0.13, 0.68, 0.22, 0.5, 0.22, 0.16
_BAR = 0.75


def _labels(figure: Figure) -> list[str]:
    labels = [series.label for panel in figure.panels for series in panel.series]
    labels += [guide.label for panel in figure.panels for guide in panel.guides]
    return [label for label in dict.fromkeys(map(printable, labels)) if label]


def _legend_shape(figure: Figure, width: float) -> tuple[int, int]:
    """Counts the rows and the columns of the legend."""
    widths = [text_width(label, 8) + 25 for label in _labels(figure)]
    room = 72 * (width - _LEFT)
    if sum(widths) <= room:
        return min(1, len(widths)), len(widths)
    rows = -(-len(widths) // max(1, int(room // max(widths))))
    return rows, -(-len(widths) // rows)


def _note(figure: Figure, width: float) -> list[str]:
    return wrapped(figure.note.replace("`", ""), 7.5, 72 * (width - _RIGHT))


def figure_height(figure: Figure, width: float) -> float:
    panels = _PANEL * figure.height + _GAP * (len(figure.panels) - 1)
    lines = _legend_shape(figure, width)[0] + len(_note(figure, width))
    return _TITLE + _LEGEND_ROW * lines + panels + _BELOW


def paint_figure(sheet: Sheet, figure: Figure, x: float, y: float, width: float) -> None:
    height, note = figure_height(figure, width), _note(figure, width)
    words = [Text(0, 9, figure.title, 9.5, bold=True)]
    top = 72 * (height - _LEGEND_ROW * len(note))
    words += [Text(0, top + 10 * i, line, 7.5, MUTED) for i, line in enumerate(note)]
    sheet.paint(Picture(72 * width, 72 * height, [*words]), x, y)

    rows, columns = _legend_shape(figure, width)
    y += _TITLE + _LEGEND_ROW * rows
    width -= _LEFT + _RIGHT
    if any(panel.shading for panel in figure.panels):
        width -= _BAR
    column: list[Axes] = []
    legend: dict[str, Any] = {}
    for panel in figure.panels:
        tall = _PANEL * panel.height
        axes = sheet.axes(x + _LEFT, y, width, tall, sharex=column[0] if column else None)
        if panel.shading:
            _paint_shading(axes, panel.shading, sheet.axes(x + _LEFT + width + 0.08, y, 0.1, tall))
        legend = _paint_panel(axes, panel) | legend
        _scale(axes, "x", figure.x, 6)
        _scale(axes, "y", panel.y, max(3, round(6 * panel.height)))
        axes.set_ylabel(printable(panel.y.label), va="top")
        axes.yaxis.set_label_coords(-_LEFT / width, 0.5)
        axes.tick_params(labelbottom=panel is figure.panels[-1])
        if figure.equal_scales:
            axes.margins(0.05)
            axes.set_aspect("equal")
        column.append(axes)
        y += tall + _GAP
    column[-1].set_xlabel(printable(figure.x.label))
    if labels := _labels(figure):
        place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
        place |= {"ncols": columns, "columnspacing": 0.7, "handletextpad": 0.5, "labelspacing": 0.3}
        made = column[0].legend([legend[label] for label in labels], ["-"] * len(labels), **place)
        for entry, label in zip(made.get_texts(), labels, strict=True):
            entry.set_text(label)  # given directly, one that starts with `_` would be hidden


def _scale(axes: Axes, name: str, described: Axis, ticks: int) -> None:
    axis = getattr(axes, f"{name}axis")
    if described.log:
        axes.set(**{f"{name}scale": "log"})
    if described.limits:
        axes.set(**{f"{name}lim": described.limits})
    low, high = axis.get_view_interval()
    if not described.log:
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    elif high < 200 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(lambda value, _: f"{value + 0.0:.9g}".replace("-", "−"))
    axis.set_minor_formatter(NullFormatter())


def _paint_shading(axes: Axes, shading: Shading, bar: Axes) -> None:
    colours = LinearSegmentedColormap.from_list("signed", SHADES).with_extremes(bad="#d9dee6")
    low, high = shading.axis.limits or (-1, 1)
    values = drawable(shading.values)
    mesh = axes.pcolormesh(shading.x, shading.y, values, cmap=colours, vmin=low, vmax=high)
    mesh.set_rasterized(True)
    axes.set_axisbelow(False)
    axes.grid(color=MUTED, alpha=0.35)
    axes.figure.colorbar(mesh, cax=bar, label=printable(shading.axis.label))


def _paint_panel(axes: Axes, panel: Panel) -> dict[str, Any]:
    """Paints a panel, and returns what the legend shows for each label."""
    handles = {printable(series.label): _paint_series(axes, series) for series in panel.series}
    for guide in panel.guides:
        line = axes.axvline if guide.axis == "x" else axes.axhline
        handles[printable(guide.label)] = line(
            guide.value, color=guide.colour, lw=1.1, ls=_DASHES[guide.dash]
        )
    if all(series.kind in ("line", "band") for series in panel.series):
        axes.margins(x=0)
    return handles


def _paint_series(axes: Axes, series: Series) -> Any:
    x, y, colour = drawable(series.x), drawable(series.y), series.colour
    look: dict[str, Any] = {"lw": series.weight * _POINTS_PER_PIXEL, "ls": _DASHES[series.dash]}
    if series.kind == "band":
        assert series.low is not None
        low = drawable(series.low)
        return axes.fill_between(x, low, y, fc=series.fill, ec=colour, lw=0.8, ls=look["ls"])
    if series.kind == "bars":
        axes.stairs(y, x, fill=True, color=series.fill)
        axes.stairs(y, x, color=colour, **look)
        return Line2D([], [], color=colour, **look)
    if series.kind != "line":
        look |= {"marker": _MARKERS[series.marker], "ms": series.marker_size * _POINTS_PER_PIXEL}
    if series.kind == "points":
        look |= {"ls": "", "alpha": series.opacity, "mew": 1.0 if series.marker == "x" else 0.0}
    return axes.plot(x, y, color=colour, **look)[0]
