"""The report of Sobol's indices."""

import math

from hybridsim.blocks.text import counted

from ...search.sensitivity import Sensitivity, SobolIndex
from ..content import Item, Report, Section, Table, Verdict
from ..wording import sentence
from .appendix import Appendix

_NAMED_METRICS = 3
_BAR = 20  # characters for all of the variance
_PASSING = "whether a run passes"


def sensitivity_report(result: Sensitivity) -> Report:
    every = result.sensitivity | ({_PASSING: result.passing} if result.passing else {})
    ranked = {
        metric: dict(sorted(indices.items(), key=lambda item: -item[1].total))
        for metric, indices in every.items()
        if any(not math.isnan(index.total) for index in indices.values())
    }
    items: list[Item] = [
        "`first` is the share of a metric's variance that a name causes alone. `total` adds what "
        "it causes together with others, so a name with a total near 0 can be left fixed. "
        "Names without any effect are not listed."
    ]
    items += [_table(metric, indices, result.confidence) for metric, indices in ranked.items()]
    if rest := [f"`{metric}`" for metric in every if metric not in ranked]:
        items.append(f"These do not vary, or too often have no value: {', '.join(rest)}.")
    lines = [f"From {counted(result.runs, 'run')}."]
    for metric, indices in list(ranked.items())[:_NAMED_METRICS]:
        subject = sentence(metric)[:-1] if metric == _PASSING else f"The metric `{metric}`"
        least, _ = next(iter(indices.values())).total_interval
        leading = [f"`{name}`" for name, own in indices.items() if own.total_interval[1] >= least]
        lines.append(f"{subject} depends most on {' or '.join(leading)}.")
    verdict = Verdict(
        "estimated" if result.status == "finished" else result.status, " ".join(lines)
    )
    sections = [
        Section("Sobol's indices", items),
        *Appendix(result._origins).sections({}, "Parameters before the draws", result._origin),
    ]
    return Report("Sensitivity", result.title, verdict, sections, result.warnings)


def _table(metric: str, indices: dict[str, SobolIndex], confidence: float) -> Table:
    def cells(value: float, interval: tuple[float, float]) -> list[str]:
        return [f"{value:z.3f}", f"{(interval[1] - interval[0]) / 2:.3f}"]

    rows = [
        [
            name,
            *cells(own.first, own.first_interval),
            *cells(own.total, own.total_interval),
            _bar(own),
        ]
        for name, own in indices.items()
        if own.total
    ]
    sure = f"± at {100 * confidence:g}%"
    return Table(
        [metric, "first", sure, "total", sure, ""], rows, numeric=[1, 2, 3, 4], page_only=[5]
    )


def _bar(index: SobolIndex) -> str:
    """Dark for the first order, and light for the rest of the total."""
    first, total = (round(_BAR * min(max(share, 0), 1)) for share in (index.first, index.total))
    return "█" * min(first, total) + "░" * (total - first)
