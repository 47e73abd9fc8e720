"""The figures of an analysis: limits, poles and the stability map."""

import numpy as np

from ...analysis.results import Analysis, Limit, StabilityMap
from ..figures import Axis, Figure, Guide, Panel, Series, Shading
from ..style import BLUE, GREY, INK, VERMILION
from ..wording import number

_GROWTH = Axis("growth rate", "1/s")
_NEAR_POLES = 30  # times the size of the least damped pole
_SKETCH_ROWS, _SKETCH_COLUMNS = 25, 60
_MARKS = {
    ".": "stable",
    "#": "unstable",
    "X": "unstable, though the paper's rule allows it",
    "+": "stable, though the paper's rule forbids it",
    "0": "undamped",
    "?": "no operating point",
}


def limit_figure(limit: Limit) -> Figure:
    low, high = limit.values.min(), limit.values.max()
    guides = [Guide("y", 0)]
    if limit.paper is not None and low <= limit.paper <= high:
        guides.append(Guide("x", limit.paper, "paper's limit", VERMILION, "dash"))
    if limit.present is not None and low <= limit.present <= high:
        guides.append(Guide("x", limit.present, "present", INK))
    series = [Series("", limit.values, limit.growth_rates)]
    if (lost := np.array([crossing.value for crossing in limit.crossings])).size:
        series.append(Series("true limit", lost, 0 * lost, INK, "points"))
    axis = Axis(limit.parameter, limit.unit, log=bool(0 < 30 * low < high))
    title, note = f"Growth rate against {limit.parameter}", "The loop is stable below zero."
    return Figure(title, axis, [Panel(_GROWTH, series, guides, 1.3)], note=note)


def _contour(grid: StabilityMap, values: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """Traces where the values cross a level. A gap follows each piece of the line."""
    from contourpy import contour_generator

    masked = np.ma.masked_invalid(values)
    lines = contour_generator(grid.x, grid.y, masked, line_type="Separate").lines(level)
    points = np.concatenate([np.empty((0, 2)), *(np.r_[x, [[np.nan] * 2]] for x in lines)])
    return points[:, 0], points[:, 1]


def map_figure(grid: StabilityMap) -> Figure:
    # Each side of zero gets its own scale, or the weaker one would be white.
    rates = grid.growth_rate
    sides = [np.abs(rates[side]) for side in (rates < 0, rates > 0) if side.any()]
    reach = float(min((np.percentile(side, 90) for side in sides), default=1.0))
    shading = Shading(
        grid.x, grid.y, rates, Axis(_GROWTH.name, _GROWTH.unit, limits=(-reach, reach))
    )
    series = [Series("true limit", *_contour(grid, rates, 0), INK, weight=2.2)]
    if grid.paper_margin is not None:
        with np.errstate(divide="ignore", invalid="ignore"):
            paper = _contour(grid, np.log(np.minimum(grid.paper_margin, 1e9)), 0)
        series.append(Series("paper's limit", *paper, INK, dash="dash"))
    if None not in grid.present:
        x, y = np.array(grid.present, float)[:, None]
        if grid.x[0] <= x[0] <= grid.x[-1] and grid.y[0] <= y[0] <= grid.y[-1]:
            series.append(Series("present", x, y, INK, "points", marker="diamond"))
    across, up = _map_axes(grid)
    panel = Panel(up, [s for s in series if len(s.x)], height=1.3, shading=shading)
    note = "Blue is stable, and orange is unstable."
    if np.isnan(rates).any():
        note += " Blank cells have no valid operating point."
    return Figure("Stability map", across, [panel], note=note)


def map_sketch(grid: StabilityMap) -> str:
    """Draws the map in characters, for a terminal."""
    marks = np.where(grid.growth_rate > 0, "#", np.where(grid.stable, ".", "0"))
    if grid.paper_margin is not None:
        allowed = grid.paper_margin > 1
        marks[allowed & (marks == "#")], marks[~allowed & (marks == ".")] = "X", "+"
    marks[np.isnan(grid.growth_rate)] = "?"
    rows, columns = (
        np.unique(np.linspace(0, size - 1, most).round().astype(int))
        for size, most in zip(marks.shape, (_SKETCH_ROWS, _SKETCH_COLUMNS), strict=True)
    )
    across, up = (a.label + (", logarithmic" if a.log else "") for a in _map_axes(grid))
    low, high = number(grid.x[0]), number(grid.x[-1])
    lines = [
        up,
        *(f"{number(float(grid.y[i])):>10} |{''.join(marks[i, columns])}" for i in rows[::-1]),
        f"{'':>10} +{'-' * len(columns)}",
        f"{'':>12}{low} {high:>{max(len(columns) - len(low) - 1, 0)}}",
        f"{'':>12}{across}",
        *(f"  {mark} {meaning}" for mark, meaning in _MARKS.items() if mark in marks),
    ]
    return "\n".join(lines)


def _map_axes(grid: StabilityMap) -> list[Axis]:
    described = zip(grid.parameters, grid.units, grid.logarithmic, (grid.x, grid.y), strict=True)
    return [Axis(name, unit, log, (values[0], values[-1])) for name, unit, log, values in described]


def pole_figures(analysis: Analysis) -> list[Figure]:
    poles = analysis.poles[np.isfinite(analysis.poles)]
    if not poles.size:
        return []
    views = {"Poles": poles}
    near = poles[np.abs(poles) <= _NEAR_POLES * max(abs(poles[0]), np.median(np.abs(poles)) / 10)]
    if len(near) < len(poles):
        views["Poles near the origin"] = near
    plots = []
    for title, shown in views.items():
        left, right = shown[shown.real < 0], shown[shown.real >= 0]
        series = [
            Series("decaying", left.real, left.imag, BLUE, "points", marker="x"),
            Series("not decaying", right.real, right.imag, VERMILION, "points", marker="diamond"),
        ]
        series = [one for one in series if len(one.x)]
        panel = Panel(Axis("imaginary part", "rad/s"), series, [Guide("x", 0, colour=GREY)], 1.15)
        plots.append(Figure(title, Axis("real part", "1/s"), [panel]))
    return plots
