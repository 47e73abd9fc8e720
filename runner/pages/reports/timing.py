"""How a real-time run kept its deadlines, and what its host blocks counted."""

from collections.abc import Iterator

import numpy as np

from ...log.result import RunResult
from ..content import Item, PageOnly, Section, Table
from ..figures import TIME, Axis, Figure, Guide, Panel, Series
from ..style import VERMILION
from ..thinning import thinned
from .signals import points_per_curve

_STATISTICS = {"median": "median", "p99": "99%", "worst": "worst"}
_MEASURES = {"compute": "Computing time", "lateness": "Lateness"}


def timing_section(run: RunResult) -> Section:
    items: list[Item] = []
    if timing := run.timing:
        rows = [
            [name, *(f"{1e6 * timing[f'{name}_{key}']:,.0f}" for key in _STATISTICS)]
            for name in _MEASURES
        ]
        priority = "real-time priority" if timing["priority"] else "normal priority"
        core = f"core {timing['core']}" if timing["core"] >= 0 else "any core"
        period = f"a tick every {1e3 * timing['period']:g} ms"
        items += [
            Table(["Each tick (µs)", *_STATISTICS.values()], rows, numeric=[1, 2, 3]),
            f"Overruns: {timing['overruns']:,}, with {period}, at {priority} on {core}.",
        ]
    for block, counts in run.hosts.items():
        if tallies := [f"{n:,} {name.replace('_', ' ')}" for name, n in counts.items() if n]:
            items.append(f"`{block}`: {', '.join(tallies)}")
    items.append(PageOnly(lambda: _figures(run)))
    return Section("Real time" if timing else "Host blocks", items)


def _figures(run: RunResult) -> Iterator[Figure]:
    for name, title in _MEASURES.items():
        if f"timing/{name}" in run.recorded and (period := run.timing.get("period")):
            values = 1e3 * run.recorded[f"timing/{name}"]
            time = period * np.arange(len(values))
            (curve,) = thinned(time, values, len(values), points_per_curve([run]))
            deadline = Guide("y", 1e3 * period, "period", VERMILION)
            panel = Panel(Axis(name, "ms"), [Series("", *curve, weight=1)], [deadline])
            yield Figure(title, TIME, [panel], "time")
