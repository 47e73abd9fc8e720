"""Prints an analysis."""

import math
import shutil
import textwrap
from collections.abc import Iterable

import numpy as np

from ..analysis.clik import ClikBounds
from ..analysis.limits import quantity
from ..analysis.paper import PaperResults
from ..analysis.results import Analysis, Limit, Margins, Response, StabilityMap
from .output import number, print_table, say, with_unit

_SHOWN_POLES, _SHOWN_FREQUENCIES = 6, 12
_MAP_ROWS, _MAP_COLUMNS = 25, 60


def print_analysis(result: Analysis) -> None:
    _paragraph(f"{result.title}: {result.verdict}")
    _paragraph(f"Operating point: {result.point.description}.")
    _print_modes(result)
    if result.paper:
        _print_paper(result.paper)
    for bounds in result.clik:
        _print_clik(bounds)
    if result.design_limits:
        say()
        rows = [_limit_row(limit) for limit in result.design_limits]
        print_table(["Parameter", "Now", "True stable range", "Paper's limit"], [rows])
    if result.response:
        _print_response(result.response)
    if result.margins:
        _print_margins(result.margins)
    if result.map:
        _print_map(result.map)
    if result.advice:
        say("\nAdvice")
        for advice in result.advice:
            _paragraph(advice.text, "  - " if not advice.changes else "    ")
    if limit := result.limit:
        say()
        paper = (
            f" The paper's rule gives {quantity(limit.paper, limit.unit)}." if limit.paper else ""
        )
        _paragraph(limit.description + paper)


def _paragraph(text: str, first: str = "") -> None:
    width = min(shutil.get_terminal_size((120, 24)).columns, 120)
    say(textwrap.fill(text, width, initial_indent=first, subsequent_indent=" " * len(first)))


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(map(number, values))


def _print_modes(result: Analysis) -> None:
    if result.period:
        say(f"It is sampled: the poles are those of its map over {result.period:g} s.")
    if mode := result.mode:
        states = ", ".join(f"{name} ({share:.0%})" for name, share in mode.states.items())
        _paragraph(
            f"Least damped mode: {number(mode.frequency)} rad/s, damping ratio "
            f"{number(mode.damping_ratio, 3)}, in {states}."
        )
    poles = result.poles[result.poles.imag >= 0]
    rows = [
        [
            number(pole.real)
            + (f" ± {number(pole.imag)}j" if pole.imag > 1e-6 * abs(pole) else ""),
            number(pole.imag / (2 * math.pi)) if pole.imag > 1e-6 * abs(pole) else "",
            number(-pole.real / abs(pole), 3),
        ]
        for pole in poles[:_SHOWN_POLES]
    ]
    say()
    print_table(["Pole (1/s)", "Frequency (Hz)", "Damping ratio"], [rows])
    others = [f"{len(poles) - len(rows)} that decay faster"] * (len(poles) > len(rows))
    others += [f"{result.neutral} neutral by construction, as a free drift is"] * bool(
        result.neutral
    )
    if others:
        say(f"  Other modes: {'; '.join(others)}.")


def _print_paper(paper: PaperResults) -> None:
    along = paper.inertia_ratio_along_run
    several = len(paper.inertia_ratio) > 1
    rows = [["Inertia ratio: eigenvalues of Q", _numbers(paper.inertia_ratio)]]
    if several:
        rows += [
            ["  along the blocked directions", _numbers(paper.blocked_ratio) or "none is blocked"],
            ["  along the run", f"{number(np.nanmin(along))} to {number(np.nanmax(along))}"],
            ["  largest singular value", number(paper.singular_value)],
            ["  the same along the run", f"up to {number(paper.singular_value_along_run.max())}"],
        ]
    peak = f"{number(paper.peak_transmissivity, 5)} at {number(paper.peak_frequency, 5)} rad/s"
    limit = f"{number(paper.routh_limit)}, a margin of {number(paper.routh_margin, 3)} times"
    bounds = f"below {number(paper.force_gain_bound)} if the force error is a step old"
    if paper.force_gain_motion_bound < math.inf:
        bounds += f"; below {number(paper.force_gain_motion_bound)} along this motion"
    rows += [
        ["Routh limit on Q", limit if paper.routh_limit < math.inf else "none"],
        ["Peak of |T|", peak if paper.routh_margin > 1 else "none: Q is over the limit"],
        ["Pose error per disturbance, ODE (m/N)", number(paper.pose_error_gain)],
        ["Force error per disturbance, DAE", number(paper.force_error_gain)],
        ["Torque per contact force (N·m/N)", number(round(paper.effort, 12))],
        ["Force gain Gf (1/kg)", bounds],
    ]
    say()
    print_table(["The paper's results, for a locked tip", ""], [rows], numeric=False)


def _print_clik(bounds: ClikBounds) -> None:
    say()
    _paragraph(
        f"CLIK `{bounds.block}` ({bounds.law}): at {number(bounds.speed)} m/s its error stays "
        f"below {number(bounds.error_bound)} m. The step allows a gain of "
        f"{number(bounds.largest_gain)}; it is {number(bounds.gain)}."
    )


def _limit_row(limit: Limit) -> list[str]:
    valid = ~np.isnan(limit.growth_rates)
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
    return [
        with_unit(limit.parameter, limit.unit),
        number(limit.present or 0),
        "; ".join(ranges) or f"none {tried}",
        "none in range" if limit.paper is None else number(limit.paper),
    ]


def _print_response(response: Response) -> None:
    say(
        f"\nFrom `{response.input}` to `{response.output}`: the gain peaks at "
        f"{number(response.peak, 5)}, at {number(response.peak_frequency, 5)} rad/s."
    )
    frequencies, single = response.frequencies, response.values[0].size == 1
    wanted = np.geomspace(frequencies[0], frequencies[-1], _SHOWN_FREQUENCIES)
    shown = np.abs(frequencies - wanted[:, None]).argmin(axis=1)
    phases = np.degrees(np.unwrap(np.angle(response.values[:, 0, 0])))
    rows = [
        [number(frequencies[i]), number(float(np.linalg.norm(response.values[i], 2)))]
        + [f"{phases[i]:.1f}"] * single
        for i in shown
    ]
    print_table(
        ["Frequency (rad/s)", *(["Gain", "Phase (°)"] if single else ["Largest gain"])], [rows]
    )


def _print_margins(margins: list[Margins]) -> None:
    def shown(value: float, frequency: float = math.nan) -> str:
        where = "" if math.isnan(frequency) else f" at {number(frequency)} rad/s"
        return "unbounded" if value == math.inf else number(value) + where

    rows = [
        [
            m.signal,
            number(m.lower_gain),
            shown(m.gain, m.gain_frequency),
            shown(m.phase, m.phase_frequency),
            shown(m.delay),
        ]
        for m in margins
    ]
    say()
    print_table(["Margins at", "Least gain", "Most gain", "Phase (°)", "Delay (s)"], [rows])


def _print_map(found: StabilityMap) -> None:
    marks = np.where(found.growth_rate > 0, "#", np.where(found.stable, ".", "0"))
    legend = ". stable   # unstable"
    if found.paper_margin is not None:
        allowed = found.paper_margin > 1
        marks[allowed & (marks == "#")], marks[~allowed & (marks == ".")] = "X", "+"
        legend += "   X unstable, though the paper's rule allows it   + stable, though it does not"
    marks[np.isnan(found.growth_rate)] = "?"
    legend += "   0 undamped" * ("0" in marks) + "   ? no operating point" * ("?" in marks)
    rows, columns = (
        np.unique(np.linspace(0, size - 1, most).round().astype(int))
        for size, most in zip(marks.shape, (_MAP_ROWS, _MAP_COLUMNS), strict=True)
    )
    across, up = (
        with_unit(name, unit) + ", logarithmic" * logarithmic
        for name, unit, logarithmic in zip(
            found.parameters, found.units, found.logarithmic, strict=True
        )
    )
    say(f"\n{up}")
    for row in rows[::-1]:
        say(f"{number(float(found.y[row])):>10} |{''.join(marks[row, columns])}")
    low, high = number(found.x[0]), number(found.x[-1])
    say(f"{'':>10} +{'-' * len(columns)}")
    say(f"{'':>12}{low} {high:>{max(len(columns) - len(low) - 1, 0)}}   {across}")
    say(f"  {legend}")
