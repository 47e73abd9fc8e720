"""Stability over two parameters."""

from collections.abc import Sequence

import numpy as np

from ...diagram.slots import Array
from ...running.recorder import Progress
from ..operating.analyzer import Analyzer
from ..results import StabilityMap
from .sweep import Sweep, SweptParameter, growth_of, paper_margin_of


def find_map(
    analyzer: Analyzer,
    ranges: Sequence[tuple[str, float, float]],
    points: int,
    progress: Progress | None = None,
) -> StabilityMap:
    x, y = (SweptParameter.of(analyzer, *limits, points) for limits in ranges)
    growth, margin = np.full((2, len(y.values), len(x.values)), np.nan)
    sweep, warnings = Sweep(analyzer), []
    for row, value in enumerate(y.values.tolist()):
        found = sweep.along(x, {y.name: value})
        growth[row] = [growth_of(solution) for solution in found]
        margin[row] = [paper_margin_of(solution) for solution in found]
        cells = ({x.name: across, y.name: value} for across in x.values.tolist())
        warnings.append(list(map(sweep.warnings_at, cells, found)))
        if progress:
            progress("map", (row + 1) * len(found), growth.size)
    if np.isnan(growth).all():
        raise sweep.refusal("the map")
    boundary = [
        *_zero_crossings(growth, x.values, y.values),
        *(p[::-1] for p in _zero_crossings(growth.T, y.values, x.values)),
    ]
    return StabilityMap(
        parameters=(x.name, y.name),
        units=(x.unit, y.unit),
        present=(x.present, y.present),
        logarithmic=(x.logarithmic, y.logarithmic),
        x=x.values,
        y=y.values,
        stable=growth < 0,
        growth_rate=growth,
        paper_margin=margin if analyzer.build.paper else None,
        boundary=np.reshape(boundary, (-1, 2)),
        point_warnings=warnings,
        warnings=sweep.summary(),
    )


def _zero_crossings(growth: Array, along: Array, across: Array) -> list[tuple[float, float]]:
    """Where the growth rate, taken as linear between neighbours in a row, passes zero."""
    first, second = growth[:, :-1], growth[:, 1:]
    crossed = (np.minimum(first, second) <= 0) & (np.maximum(first, second) > 0)
    return [
        (
            along[i] + (along[i + 1] - along[i]) * first[j, i] / (first[j, i] - second[j, i]),
            across[j],
        )
        for j, i in np.argwhere(crossed)
    ]
