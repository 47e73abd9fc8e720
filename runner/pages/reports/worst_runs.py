"""The worst runs of a batch: by how much each misses, and the values that it drew."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...campaign.results.result import BatchResult
from ...campaign.results.runs import Scored
from ..content import Item, PageOnly, Table
from ..wording import number, with_unit

_FIRST_VALUES, _MOST_VALUES = 5, 60  # the terminal shows only the first
_NAME = re.compile(r"[^\W\d]\w*(?:\.[^\W\d]\w*)?")
_ONE_COMPARISON = re.compile(r"([^<>=]+)[<>]=?([^<>=]+)")

Summary = dict[str, Any]


def worst_items(
    batch: BatchResult, parts: Mapping[str, Summary], conditions: Mapping[str, Mapping[str, str]]
) -> Iterator[Item]:
    rows, runs = [], []
    for label, part in parts.items():
        for worst in part["worst"]:
            why = _why(batch, batch.results.get(label, batch), worst, conditions.get(label, {}))
            rows.append([f"{label}, run {worst['run']}", why, worst["replay"] or ""])
            runs.append(worst["run"])
    yield Table(["Run", "Why", "To run it again"], rows, code=[2])
    if not (runs := list(dict.fromkeys(runs))):
        return
    drivers = [d["parameter"] for part in parts.values() for d in part["failure_drivers"]]
    values = _drawn_values(batch, runs, drivers)
    header, numeric = [f"run {run}" for run in runs], range(1, len(runs) + 1)
    yield Table(["Drawn values", *header], values[:_FIRST_VALUES], numeric=numeric)
    others = Table(["Other values", *header], values[_FIRST_VALUES:_MOST_VALUES], numeric=numeric)
    yield PageOnly(lambda: [others])


def _why(batch: BatchResult, own: Scored, worst: Summary, conditions: Mapping[str, str]) -> str:
    """A margin is given only where it is in a metric's unit. Each metric's value follows it."""
    run, why = worst["run"], worst["why"].replace("`", "")
    if "metric" in worst:
        return f"{why}: {_amount(own, worst['metric'], run)}"
    if "requirement" not in worst:
        return why
    name = worst["requirement"]
    condition = conditions.get(name, "")
    owners = {metric: (own, metric) for metric in own.metrics}
    for label, result in batch.results.items():
        owners |= {f"{label}.{metric}": (result, metric) for metric in result.metrics}
    read = {word: owners[word] for word in _NAME.findall(condition) if word in owners}
    why = f"{'meets' if own.requirements[name][run] else 'misses'} {name}"
    sides = _ONE_COMPARISON.fullmatch(condition)
    if sides and not re.search(r"\b(and|or|not|if)\b", condition):
        margin = abs(float(own.margins[name][run]))
        bare = next((read[side.strip()] for side in sides.groups() if side.strip() in read), None)
        if bare and 0 < margin < math.inf:
            why += f" by {number(margin)} {bare[0].metric_units[bare[1]]}".rstrip()
    amounts = [f"{word} = {_amount(*found, run)}" for word, found in read.items()]
    return f"{why}: {', '.join(amounts)}" if amounts else why


def _amount(own: Scored, metric: str, run: int) -> str:
    value = float(own.metrics[metric][run])
    return f"{number(value)} {'' if math.isnan(value) else own.metric_units[metric]}".rstrip()


def _drawn_values(batch: BatchResult, runs: list[int], drivers: list[str]) -> list[list[str]]:
    """A row for each varied number. Those that drive failure come first."""
    rows = {}
    for name, values in batch.parameters.items():
        chosen = values[runs]
        for index in np.ndindex(*chosen.shape[1:]):
            element = f"{name}{list(index)}" if index else name
            cells = [x if isinstance(x, str) else number(x) for x in chosen[:, *index].tolist()]
            rows[element] = [with_unit(element, batch.parameter_units.get(name)), *cells]
    return [rows[name] for name in dict.fromkeys([*drivers, *rows]) if name in rows]
