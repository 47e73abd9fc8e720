"""How a real-time run kept its deadlines, and what its host blocks counted."""

import numpy as np

from ...log.result import RunResult
from ..content import TIME, Axis, Figure, Guide, Item, Panel, Section, Series, Table
from ..style import VERMILION, figures
from ..thinning import thinned

_STATISTICS = {"median": "Median", "p99": "99th percentile", "worst": "Worst"}
_MEASURES = {"compute": "Computing time", "lateness": "Lateness"}


def timing_section(run: RunResult, points: int) -> Section:
    items: list[Item] = []
    if timing := run.timing:
        rows = [
            [title, *(figures(1e3 * timing[f"{name}_{kind}"], 3) for kind in _STATISTICS), "ms"]
            for name, title in _MEASURES.items()
        ]
        items.append(
            f"Overruns: {timing['overruns']:,}, at a period of {1e3 * timing['period']:g} ms."
        )
        items.append(Table(["Of a tick", *_STATISTICS.values(), "Unit"], rows, numeric=[1, 2, 3]))
    counts = [
        [block, name, str(count)] for block, own in run.hosts.items() for name, count in own.items()
    ]
    items.append(Table(["Host block", "Tally", "Count"], counts, numeric=[2]))
    for name, title in _MEASURES.items():
        if f"timing/{name}" in run.recorded and (period := timing.get("period")):
            values = 1e3 * run.recorded[f"timing/{name}"]
            time = period * np.arange(len(values))
            series = Series("", *thinned(time, values, len(values), points)[0], weight=1)
            deadline = Guide("y", 1e3 * period, "period", VERMILION)
            items.append(
                Figure(title, TIME, [Panel(Axis(name, "ms"), [series], [deadline])], "time")
            )
    return Section("Real time" if timing else "Host blocks", items)
