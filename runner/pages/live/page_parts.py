"""The parts of the live page that the server renders: verdicts, tables, plots and drawings."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from html import escape
from typing import Any

import numpy as np

from ...diagram.load import Diagram
from ...log.comparison import Comparison, case_of
from ...log.result import RunResult
from ..content import Item, Section, Verdict, page_items
from ..drawing.shapes import Spot
from ..figures import Figure, drawable
from ..render.html import part
from ..render.html_plots import plot_of
from ..reports.appendix import drawing_of
from ..reports.comparison import case_items, comparison_verdict
from ..reports.conditions import conditions_in
from ..reports.endings import stop_sentence
from ..reports.run import result_tables, run_verdict
from ..reports.signals import overlay_figures, run_figures
from ..wording import sentence

Json = dict[str, Any]

_POINTS = 1500  # of a curve: more than a plot has pixels across
_MARGIN = 0.06  # of a y axis, beyond its curves


def html_of(*items: Any) -> str:
    return part("items", Section("", page_items(items)))


def results(runs: Mapping[str, RunResult], diagrams: Mapping[str, Diagram], name: str) -> Json:
    """The verdict and the tables."""
    conditions = {label: conditions_in(diagrams[label].document) for label in runs}
    if len(runs) == 1:
        ((label, run),) = runs.items()
        verdict = run_verdict(run)
        verdict = replace(verdict, reason=stop_sentence(runs) or verdict.reason)
        tables: Sequence[Item] = result_tables({"": run}, {"": conditions[label]})
    else:
        case = case_of({}, dict(runs))
        verdict = replace(comparison_verdict(Comparison(name, [case])), reason=stop_sentence(runs))
        tables = [item for item in case_items(case, conditions) if item != verdict.reason]
    warnings = dict.fromkeys(warning for run in runs.values() for warning in run.warnings)
    return {"verdict": part("verdict", verdict), "tables": html_of(*warnings, *tables)}


def stability_card(label: str, verdict: Verdict, warnings: Sequence[str]) -> str:
    notes = html_of(*map(sentence, warnings)) if warnings else ""
    return f'<div class="card {verdict.tone}">{part("verdict", verdict, label)}{notes}</div>'


def signal_names(runs: Mapping[str, RunResult]) -> list[str]:
    return list(dict.fromkeys(name for run in runs.values() for name in run.signals))


def signal_plots(runs: Mapping[str, RunResult], name: str, title: str = "") -> list[Json]:
    """The plots of one logged signal, under its name or a `title`."""
    title = title or name
    alone = {
        label: replace(
            run,
            signals={title: run[name]} if name in run.signals else {},
            units={title: run.units.get(name, "")},
        )
        for label, run in runs.items()
    }
    first, *others = alone.values()
    figures = overlay_figures(alone, _POINTS) if others else run_figures(first, _POINTS)
    return [{"title": figure.title, **_plot(figure)} for figure in figures]


def _plot(figure: Figure) -> Json:
    """The axes fit these curves alone, whatever the page draws behind them."""
    plot = plot_of(figure)
    times = [series.x for panel in figure.panels for series in panel.series]
    plot["layout"]["xaxis"] |= _fitted(times, 0)
    for number, panel in enumerate(figure.panels):
        axis = plot["layout"][f"yaxis{number + 1 if number else ''}"]
        axis |= _fitted([series.y for series in panel.series], _MARGIN)
    return plot


def _fitted(curves: Sequence[Any], margin: float) -> Json:
    values = drawable(np.concatenate([[], *curves]))
    if not (values := values[np.isfinite(values)]).size:
        return {}
    low, high = float(values.min()), float(values.max())
    is_flat = high - low <= 1e-12 * abs(high)
    room = (0.1 * abs(high) or 1.0) if is_flat else margin * (high - low)
    return {"autorangeoptions": {"minallowed": low - room, "maxallowed": high + room}}


def clickable_drawing(label: str, diagram: Diagram) -> tuple[str, list[str]]:
    """The drawing with a target over each block and each wire, and the paths of those blocks."""
    drawing = drawing_of(diagram)
    opening = f'<div data-diagram="{escape(label)}"'
    if isinstance(drawing, str):
        return f"{opening}>{html_of(drawing)}</div>", []
    spots = drawing.picture.spots
    targets = "".join(_target(spot, diagram) for spot in spots)
    html = html_of(drawing).replace("</svg>", f"{targets}</svg>")
    html = html.replace('role="img"', 'role="group"', 1)
    aspect = drawing.picture.width / drawing.picture.height
    blocks = [spot.block for spot in spots if spot.block]
    return f'{opening} style="--aspect: {aspect:.3f}">{html}</div>', blocks


def _target(spot: Spot, diagram: Diagram) -> str:
    if spot.block:
        (x, y), (right, bottom) = spot.points
        tag, words = "rect", f"Block {spot.block}"
        shape = f'x="{x:.1f}" y="{y:.1f}" width="{right - x:.1f}" height="{bottom - y:.1f}" rx="6"'
        meaning = f'data-block="{escape(spot.block)}"'
    else:
        names = [diagram.blocks[signal.block].signal_name(signal.port) for signal in spot.signals]
        tag, words = "polyline", f"Plot {', '.join(names)}"
        shape = 'points="' + " ".join(f"{x:.1f},{y:.1f}" for x, y in spot.points) + '"'
        meaning = f'data-signals="{escape(json.dumps([asdict(s) for s in spot.signals]))}"'
    role = 'class="label" aria-hidden="true"' if spot.is_label else 'role="button" tabindex="0"'
    return f"<{tag} {shape} {meaning} {role}><title>{escape(words)}</title></{tag}>"
