"""A figure as the JSON that plotly.js draws. Plotly's Python classes would only slow this down."""

import base64
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hybridsim.blocks.text import printable

from ...diagram.slots import Array
from ..figures import Axis, Figure, Guide, Series, Shading, drawable
from ..style import FONTS, GRID, INK, MUTED, RULE, SHADES

Json = dict[str, Any]

_PANEL_PIXELS, _FRAME_PIXELS, _GAP_PIXELS = 230, 80, 16
_DASHES = {"solid": "solid", "dash": "7px,4px", "dashdot": "9px,3px,2px,3px", "dot": "2px,3px"}


def text(words: str) -> str:
    """Escapes a label, since plotly would read tags in it."""
    return escape(printable(words), quote=False)


def packed(values: ArrayLike, kind: str = "f8") -> Json:
    array = np.ascontiguousarray(drawable(values), f"<{kind}")
    shape = {"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else {}
    return {"dtype": kind, "bdata": base64.b64encode(array.tobytes()).decode(), **shape}


def plot_of(figure: Figure) -> Json:
    count = len(figure.panels)
    pixels = _PANEL_PIXELS * figure.height + _GAP_PIXELS * (count - 1)
    layout = _layout(figure, pixels)
    traces: list[Json] = []
    named, top = {""}, 1.0
    for number, panel in enumerate(figure.panels):
        suffix = str(number + 1) if number else ""
        bottom = top - _PANEL_PIXELS * panel.height / pixels
        layout[f"yaxis{suffix}"] = _axis(panel.y, [series.y for series in panel.series]) | {
            "domain": [max(bottom, 0), top],
            "anchor": "x",
        }
        layout["xaxis"]["anchor"] = y = f"y{suffix}"
        top = bottom - _GAP_PIXELS / pixels
        place = f"{_hovered(figure.x, 'x')}<br>{_hovered(panel.y, 'y')}"
        if panel.shading:
            traces.append(_heatmap(panel.shading, place) | {"yaxis": y})
            for axis in ("xaxis", f"yaxis{suffix}"):
                layout[axis]["gridcolor"] = INK  # it shows through the map
        for series in panel.series:
            traces.append(_trace(series) | {"yaxis": y, "showlegend": series.label not in named})
            if not figure.link:
                lines = [_in_template(series.label), place, "%{hovertext}" if series.notes else ""]
                traces[-1]["hovertemplate"] = "<br>".join(filter(None, lines)) + "<extra></extra>"
            named.add(series.label)
        for guide in panel.guides:
            layout["shapes"].append(_guide(guide, y) | {"showlegend": guide.label not in named})
            named.add(guide.label)
    if figure.equal_scales:
        layout["yaxis"] |= {"scaleanchor": "x"}
    layout["showlegend"] = len(named) > 1
    return {"data": traces, "layout": layout, "link": figure.link}


def with_shared_x(plot: Json) -> Json:
    """Stores each x of a plot once, which halves a page. A trace then has its number in `xs`."""
    xs = {trace["x"]["bdata"]: trace["x"] for trace in plot["data"]}
    numbers = {key: number for number, key in enumerate(xs)}
    traces = [trace | {"x": numbers[trace["x"]["bdata"]]} for trace in plot["data"]]
    return plot | {"data": traces, "xs": list(xs.values())}


def _in_template(words: str) -> str:
    return text(words).replace("%", "&#37;")


def _hovered(axis: Axis, coordinate: str) -> str:
    value = f"%{{{coordinate}:.5~g}}"
    return f"{_in_template(axis.name)} = {value} {_in_template(axis.unit or '')}".rstrip()


def _layout(figure: Figure, pixels: float) -> Json:
    return {
        "height": round(pixels + _FRAME_PIXELS),
        "margin": {"l": 66, "r": 14, "t": 32, "b": 46},
        "font": {"family": f"{', '.join(FONTS)}, sans-serif", "size": 12, "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "tracegroupgap": 0},
        "hovermode": "x" if figure.link else "closest",
        "hoversubplots": "axis",
        "hoverlabel": {"namelength": -1},
        "modebar": {"orientation": "v", "bgcolor": "rgba(255,255,255,0.8)", "color": MUTED},
        "xaxis": _axis(figure.x, [series.x for panel in figure.panels for series in panel.series]),
        "shapes": [],
    }


def _log_ticks(axis: Axis, values: list[Array]) -> int:
    """Counts ticks so that plotly labels 1, 2 and 5, or the decades. More would overlap."""
    shown = drawable(axis.limits or np.concatenate([[], *values]))
    shown = shown[shown > 0]
    decades = np.ptp(np.log10(shown)) if shown.size else 1.0
    if decades < 0.8:
        return 5
    return min(8, int(decades / 0.32) if decades < 2.2 else int(1.15 * decades) + 1)


def _axis(axis: Axis, values: list[Array]) -> Json:
    described: Json = {
        "title": {"text": text(axis.label), "standoff": 8, "font": {"size": 12}},
        "type": "log" if axis.log else "linear",
        "gridcolor": GRID,
        "zerolinecolor": RULE,
        "linecolor": RULE,
        "tickfont": {"color": MUTED, "size": 11},
        "exponentformat": "power",  # a prefix such as µ would contradict the unit
        "minexponent": 4,
        "hoverformat": ".6~g",
        "automargin": True,
    }
    if axis.log:
        described |= {"tickformat": ".6~g", "nticks": _log_ticks(axis, values)}
    if axis.limits:
        described["range"] = np.log10(axis.limits).tolist() if axis.log else list(axis.limits)
    return described


def _trace(series: Series) -> Json:
    x, y, colour = series.x, series.y, series.colour
    trace: Json = {
        "type": "scatter",
        "name": text(series.label),
        "legendgroup": text(series.label),
        "mode": {"points": "markers", "marked line": "lines+markers"}.get(series.kind, "lines"),
        "line": {"color": colour, "width": series.weight, "dash": _DASHES[series.dash]},
        "marker": {"color": colour, "symbol": series.marker, "size": series.marker_size},
        "hoverinfo": "x+y+name" if series.label else "x+y",
    }
    if series.kind == "points":
        trace["marker"]["opacity"] = series.opacity
    if series.notes:
        trace["hoverinfo"] += "+text"
        trace["hovertext"] = list(map(text, series.notes))
    if series.kind == "band":
        assert series.low is not None
        known = np.isfinite(drawable(y) + drawable(series.low))
        x, y = np.r_[x[known], x[known][::-1]], np.r_[y[known], series.low[known][::-1]]
        trace |= {"fill": "toself", "fillcolor": series.fill, "hoveron": "points"}
        trace["line"]["width"] = 1.1
    if series.kind == "bars":
        x, y = np.repeat(x, 2), np.r_[0, np.repeat(y, 2), 0]
        trace |= {"fill": "tozeroy", "fillcolor": series.fill}
    return trace | {"x": packed(x), "y": packed(y)}


def _heatmap(shading: Shading, place: str) -> Json:
    low, high = shading.axis.limits or (-1, 1)
    return {
        "type": "heatmap",
        "x": packed(shading.x),
        "y": packed(shading.y),
        "z": packed(shading.values),
        "zmin": low,
        "zmax": high,
        "colorscale": [[i / (len(SHADES) - 1), shade] for i, shade in enumerate(SHADES)],
        "colorbar": {
            "title": {"text": text(shading.axis.label), "side": "right"},
            "thickness": 12,
            "outlinewidth": 0,
        },
        "opacity": 0.85,
        "hovertemplate": f"{place}<br>{_hovered(shading.axis, 'z')}<extra></extra>",
        "hoverongaps": False,
    }


def _guide(guide: Guide, y: str) -> Json:
    ends: Json = {
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "yref": y,
        "y0": guide.value,
        "y1": guide.value,
    }
    if guide.axis == "x":
        ends = {"xref": "x", "x0": guide.value, "x1": guide.value}
        ends |= {"yref": f"{y} domain", "y0": 0, "y1": 1}
    line = {"color": guide.colour, "width": 1.4, "dash": _DASHES[guide.dash]}
    return {"type": "line", "line": line, "name": text(guide.label), **ends}
