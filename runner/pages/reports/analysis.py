"""The report of an analysis: its verdict and its tables."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ...analysis.linear.results import Stability
from ...analysis.method.paper import PaperResults
from ...analysis.results import Analysis, Limit, Margins, Response
from ...analysis.stability.limits import quantity
from ..content import Item, PageOnly, Report, Section, Table, Verdict
from ..wording import number, with_unit
from .analysis_figures import limit_figure, map_figure, map_sketch, pole_figures
from .appendix import Appendix
from .frequency import margin_figures, paper_figures, response_figure

_LISTED_POLES, _LISTED_FREQUENCIES = 6, 12


def analysis_report(analysis: Analysis) -> Report:
    lines = [stability_verdict(analysis).text, f"Operating point: {analysis.point.description}."]
    if limit := analysis.limit:
        lines.append(limit.description)
        if limit.paper:
            lines.append(f"The paper's rule gives {quantity(limit.paper, limit.unit)}.")
    advice = [f"  {one.text}" if one.changes else f"- {one.text}" for one in analysis.advice]
    sections = [
        Section("Advice", advice),
        Section("Limits", list(_limits(analysis))),
        Section("Poles", list(_poles(analysis))),
        Section("Frequency response", list(_responses(analysis.margins, analysis.response))),
        Section("The paper's results", list(_paper_results(analysis))),
        *Appendix({analysis.label: analysis._origin}).sections({}),
    ]
    verdict = Verdict(analysis.verdict, " ".join(lines))
    return Report("Analysis", analysis.title, verdict, sections, analysis.warnings)


def stability_verdict(stability: Stability) -> Verdict:
    if not stability.poles.size:
        return Verdict(stability.verdict, "It has no mode that could grow or decay.")
    pole = stability.poles[0]
    trend = {"stable": "decays", "unstable": "grows"}.get(stability.verdict)
    rate = f"{trend} at {number(abs(pole.real), 3)} 1/s" if trend else "neither grows nor decays"
    rings = f", and rings at {number(abs(pole.imag), 3)} rad/s" if _rings(pole) else ""
    return Verdict(stability.verdict, f"The deciding mode {rate}{rings}.")


def _rings(pole: complex) -> bool:
    return abs(pole.imag) > 1e-6 * abs(pole)


def _limits(analysis: Analysis) -> Iterator[Item]:
    limits = [analysis.limit] if analysis.limit else analysis.design_limits
    rows = [
        [
            with_unit(limit.parameter, limit.unit),
            "" if limit.present is None else number(limit.present),
            _stable_range(limit),
            "none in range" if limit.paper is None else number(limit.paper),
        ]
        for limit in limits
    ]
    yield Table(["Parameter", "Now", "True stable range", "Paper's limit"], rows, numeric=[1, 3])
    if grid := analysis.map:
        yield PageOnly(lambda: [map_figure(grid)], sketch=map_sketch(grid))
    yield PageOnly(lambda: [limit_figure(x) for x in limits if x.crossings or x is analysis.limit])


def _stable_range(limit: Limit) -> str:
    valid = ~np.isnan(limit.growth_rates)
    if not valid.any():
        return "unknown"
    values, stable = limit.values[valid], limit.growth_rates[valid][0] <= 0
    ranges, since = [], None
    for crossing in limit.crossings:
        if stable := crossing.side == "lower":
            since = number(crossing.value)
        else:
            ranges.append((f"{since} to " if since else "below ") + number(crossing.value))
    tried = f"from {number(values[0])} to {number(values[-1])}"
    if stable:
        ranges.append(f"above {since}" if since else f"all {tried}")
    return "; ".join(ranges) or f"none {tried}"


def _poles(analysis: Analysis) -> Iterator[Item]:
    if analysis.period:
        yield f"It is sampled: the poles are those of its map over {analysis.period:g} s."
    if mode := analysis.mode:
        states = ", ".join(f"{name} ({share:.0%})" for name, share in mode.states.items())
        yield (
            f"Least damped mode: {number(mode.frequency)} rad/s, damping ratio "
            f"{number(mode.damping_ratio, 3)}, in {states}."
        )
    poles = analysis.poles[analysis.poles.imag >= 0]
    rows = [
        [
            f"{number(pole.real)} ± {number(pole.imag)}j" if _rings(pole) else number(pole.real),
            number(pole.imag / (2 * math.pi)) if _rings(pole) else "",
            number(-pole.real / abs(pole), 3) if pole else "",
        ]
        for pole in poles[:_LISTED_POLES]
    ]
    yield Table(["Pole (1/s)", "Frequency (Hz)", "Damping ratio"], rows, numeric=[1, 2])
    others = []
    if len(poles) > len(rows):
        others.append(f"{len(poles) - len(rows)} that decay faster")
    if analysis.neutral:
        others.append(f"{analysis.neutral} neutral by construction, as a free drift is")
    if others:
        yield f"Other modes: {'; '.join(others)}."
    yield PageOnly(lambda: pole_figures(analysis))


def _responses(margins: list[Margins], response: Response | None) -> Iterator[Item]:
    rows = [
        [
            m.signal,
            number(m.lower_gain),
            _margin(m.gain, m.gain_frequency),
            _margin(m.phase, m.phase_frequency),
            _margin(m.delay),
        ]
        for m in margins
    ]
    header = ["Margins at", "Least gain", "Most gain", "Phase (°)", "Delay (s)"]
    yield Table(header, rows, numeric=[1, 2, 3, 4])
    yield PageOnly(lambda: [figure for m in margins for figure in margin_figures(m)])
    if response:
        yield (
            f"From `{response.input}` to `{response.output}`: the gain peaks at "
            f"{number(response.peak, 5)}, at {number(response.peak_frequency, 5)} rad/s."
        )
        yield _response_table(response)
        yield PageOnly(lambda: [response_figure(response)])


def _margin(value: float, frequency: float = math.nan) -> str:
    if value == math.inf:
        return "unbounded"
    return number(value) + ("" if math.isnan(frequency) else f" at {number(frequency)} rad/s")


def _response_table(response: Response) -> Table:
    frequencies, values = response.frequencies, response.values
    wanted = np.geomspace(frequencies[0], frequencies[-1], _LISTED_FREQUENCIES)
    listed = np.abs(frequencies - wanted[:, None]).argmin(axis=1)
    rows = [[number(frequencies[i]), number(float(np.linalg.norm(values[i], 2)))] for i in listed]
    if values[0].size > 1:
        return Table(["Frequency (rad/s)", "Largest gain"], rows, numeric=[1])
    phases = np.degrees(np.unwrap(np.angle(values[:, 0, 0])))
    rows = [[*row, f"{phases[i]:.1f}"] for row, i in zip(rows, listed, strict=True)]
    return Table(["Frequency (rad/s)", "Gain", "Phase (°)"], rows, numeric=[1, 2])


def _paper_results(analysis: Analysis) -> Iterator[Item]:
    for bounds in analysis.clik:
        yield (
            f"CLIK `{bounds.block}` ({bounds.law}): at {number(bounds.speed)} m/s its error stays "
            f"below {number(bounds.error_bound)} m. The step allows a gain of "
            f"{number(bounds.largest_gain)}; it is {number(bounds.gain)}."
        )
    if paper := analysis.paper:
        yield "The paper's rule assumes a locked tip and a first-order lag. The verdict does not."
        yield _ratio_table(paper)
        yield _gain_table(paper)
        yield PageOnly(lambda: paper_figures(paper))


def _ratio_table(paper: PaperResults) -> Table:
    rows = [["Eigenvalues", _numbers(paper.inertia_ratio)]]
    if len(paper.inertia_ratio) > 1:
        along = paper.inertia_ratio_along_run
        rows += [
            ["Along the blocked directions", _numbers(paper.blocked_ratio) or "none is blocked"],
            ["Largest singular value", number(paper.singular_value)],
        ]
        if along.size:
            rows += [
                ["Along the run", f"{number(np.nanmin(along))} to {number(np.nanmax(along))}"],
                ["Singular value there", f"up to {number(paper.singular_value_along_run.max())}"],
            ]
    limit = f"{number(paper.routh_limit)}, a margin of {number(paper.routh_margin, 3)} times"
    rows.append(["Routh limit", limit if paper.routh_limit < math.inf else "none"])
    return Table(["Inertia ratio Q", ""], rows)


def _gain_table(paper: PaperResults) -> Table:
    peak = f"{number(paper.peak_transmissivity, 5)} at {number(paper.peak_frequency, 5)} rad/s"
    bounds = f"below {number(paper.force_gain_bound)} if the force error is a step old"
    if paper.force_gain_motion_bound < math.inf:
        bounds += f"; below {number(paper.force_gain_motion_bound)} along this motion"
    rows = [
        ["Peak of |T|", peak if paper.routh_margin > 1 else "none: Q is over the limit"],
        ["Pose error per disturbance, ODE (m/N)", number(paper.pose_error_gain)],
        ["Force error per disturbance, DAE", number(paper.force_error_gain)],
        ["Torque per contact force (N·m/N)", number(round(paper.effort, 12))],
        ["Force gain Gf (1/kg)", bounds],
    ]
    return Table(["Gains", ""], rows)


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(map(number, values))
