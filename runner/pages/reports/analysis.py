"""The report of an analysis."""

import numpy as np

from ...analysis.results import Analysis, Limit, Margins, Stability, StabilityMap
from ..content import (
    Axis,
    Figure,
    Guide,
    Item,
    Panel,
    Report,
    Section,
    Series,
    Shading,
    Table,
    Verdict,
    tone_of,
)
from ..style import BLUE, GREY, INK, VERMILION, figures
from .frequency import margin_figures, paper_figures, response_figure
from .record import Record

_GROWTH = Axis("growth rate", "1/s")
_LISTED_POLES = 8
_NEAR_POLES = 30  # times the size of the least damped pole


def stability_verdict(stability: Stability) -> Verdict:
    text = "It has no mode that could grow or decay."
    if stability.poles.size:
        pole = stability.poles[0]
        trend = {"stable": "decays", "unstable": "grows"}.get(stability.verdict)
        rate = (
            f"{trend} at {figures(abs(pole.real), 3)} 1/s" if trend else "neither grows nor decays"
        )
        rings = f", and rings at {figures(abs(pole.imag), 3)} rad/s" if pole.imag else ""
        text = f"The deciding mode {rate}{rings}."
    return Verdict(stability.verdict, tone_of(stability.verdict) or "open", text)


def analysis_report(analysis: Analysis) -> Report:
    verdict = stability_verdict(analysis)
    searched = [analysis.limit.description] if analysis.limit else []
    text = " ".join([verdict.text, f"Operating point: {analysis.point.description}.", *searched])
    advice = [*(advice.text for advice in analysis.advice), *analysis.warnings]
    limits = [analysis.limit] if analysis.limit else []
    limits += [
        x for x in analysis.design_limits if x.parameter not in [y.parameter for y in limits]
    ]
    plots: list[Item] = [_map_figure(analysis.map)] if analysis.map else []
    plots += [
        _limit_figure(limit) for limit in limits if limit.crossings or limit is analysis.limit
    ]
    responses: list[Item] = [_margin_table(analysis.margins)]
    responses += [figure for margins in analysis.margins for figure in margin_figures(margins)]
    responses += [response_figure(analysis.response)] if analysis.response else []
    sections = [
        Section("Advice", advice),
        Section("Limits", [_limit_table(limits), *plots]),
        Section("Poles", [*_pole_tables(analysis), *_pole_figures(analysis)]),
        Section("Frequency response", responses),
        Section("The paper's results", _paper_items(analysis)),
        *Record({analysis.label: analysis._origin}).sections({}),
    ]
    return Report("Analysis", analysis.title, Verdict(verdict.word, verdict.tone, text), sections)


def _shown(value: float | None) -> str:
    return "none" if value is None or not np.isfinite(value) else figures(value)


def _limit_table(limits: list[Limit]) -> Table:
    rows = [
        [x.parameter, *map(_shown, (x.present, x.value, x.paper)), x.unit or "", x.side or ""]
        for x in limits
    ]
    header = ["Parameter", "Present", "True limit", "Paper's limit", "Unit", "Side"]
    return Table(header, rows, numeric=[1, 2, 3])


def _limit_figure(limit: Limit) -> Figure:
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
    """Its pieces, with a gap after each."""
    from contourpy import contour_generator

    masked = np.ma.masked_invalid(values)
    lines = contour_generator(grid.x, grid.y, masked, line_type="Separate").lines(level)
    points = np.concatenate([np.empty((0, 2)), *(np.r_[x, [[np.nan] * 2]] for x in lines)])
    return points[:, 0], points[:, 1]


def _map_figure(grid: StabilityMap) -> Figure:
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
    across, up = (
        Axis(name, unit, log, (values[0], values[-1]))
        for name, unit, log, values in zip(
            grid.parameters, grid.units, grid.logarithmic, (grid.x, grid.y), strict=True
        )
    )
    panel = Panel(up, [s for s in series if len(s.x)], height=1.3, shading=shading)
    note = "Blue is stable, and orange is unstable."
    note += " Blank cells have no valid operating point." * bool(np.isnan(rates).any())
    return Figure("Stability map", across, [panel], note=note)


def _pole_tables(analysis: Analysis) -> list[Table]:
    poles = analysis.poles[analysis.poles.imag >= 0][:_LISTED_POLES]
    rows = [
        [figures(p.real), figures(p.imag), figures(-p.real / abs(p), 3) if p else ""] for p in poles
    ]
    header = ["Growth rate (1/s)", "Frequency (rad/s)", "Damping ratio"]
    states = analysis.mode.states if analysis.mode else {}
    shares = [[name, f"{share:.0%}"] for name, share in states.items()]
    return [
        Table(header, rows, "Slowest to decay", numeric=[0, 1, 2]),
        Table(["State", "Share"], shares, "In the least damped mode", numeric=[1]),
    ]


def _pole_figures(analysis: Analysis) -> list[Figure]:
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


def _margin_table(margins: list[Margins]) -> Table:
    rows = [[m.signal, *map(_shown, (m.gain, m.lower_gain, m.phase, m.delay))] for m in margins]
    header = ["Margins at", "Gain, up to ×", "Gain, down to ×", "Phase (deg)", "Delay (s)"]
    return Table(header, rows, numeric=[1, 2, 3, 4])


def _paper_items(analysis: Analysis) -> list[Item]:
    clik = [
        [b.block, b.law, *map(_shown, (b.speed, b.error_bound, b.gain, b.largest_gain))]
        for b in analysis.clik
    ]
    header = ["CLIK", "Law", "Speed (m/s)", "Error bound (m)", "Gain", "Largest gain for the step"]
    items: list[Item] = [Table(header, clik, numeric=range(2, 6))]
    if not (paper := analysis.paper):
        return items
    ratios = [
        ["Eigenvalues of Q", ", ".join(figures(q, 3) for q in paper.inertia_ratio)],
        [
            "Along the blocked directions",
            ", ".join(figures(q, 3) for q in paper.blocked_ratio) or "none",
        ],
        ["Largest singular value", figures(paper.singular_value, 3)],
        ["Limit on Q", _shown(paper.routh_limit)],
        ["Margin to that limit, as a factor", _shown(paper.routh_margin)],
    ]
    peak = f"{_shown(paper.peak_transmissivity)} at {_shown(paper.peak_frequency)} rad/s"
    gains = [
        ["Peak of |T|", peak if paper.routh_margin > 1 else "none: Q is over the limit"],
        ["Pose error per disturbance, ODE (m/N)", _shown(paper.pose_error_gain)],
        ["Force error per disturbance, DAE", _shown(paper.force_error_gain)],
        ["Torque per contact force (N·m/N)", _shown(round(paper.effort, 12))],
        ["Bound on Gf with a step-old error (1/kg)", _shown(paper.force_gain_bound)],
    ]
    scope = "The rule assumes a locked tip and a first-order lag. The verdict above does not."
    tables = [Table((), rows, numeric=[1]) for rows in (ratios, gains)]
    return [scope, *tables, *items, *paper_figures(paper)]
