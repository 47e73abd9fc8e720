"""The HDF5 layout of a batch. See docs/campaigns.md."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ...engine.build import Draws
from ..results.outcomes import Outcomes, Scores
from .plan import Plan

# Of fixed length, since other strings would share a heap with the provenance as the file grows.
REASON = np.dtype([("run", "i8"), ("cause", h5py.string_dtype("utf-8", 504))])
HEADER_BYTES = 2048  # more than HDF5 spends on a dataset or a group
SECTIONS = ("metrics", "requirements", "margins")


@dataclass(frozen=True)
class StoredColumn:
    """A dataset with a row for each run."""

    kind: np.dtype
    shape: tuple[int, ...] = ()
    unit: str | None = None

    @property
    def bytes_per_run(self) -> int:
        return self.kind.itemsize * math.prod(self.shape)


def columns(plan: Plan) -> dict[str, StoredColumn]:
    """The datasets of a batch by path, in the order of `rows`. The statuses come last."""
    found = {}
    for name, kind in plan.design.kinds.items():
        stored = np.dtype(float)
        if kind.is_text:
            stored = h5py.string_dtype("utf-8", max(np.char.encode(kind.value).itemsize, 1))
        found[f"parameters/{name}"] = StoredColumn(
            stored, plan.probes[name].shape[1:], kind.unit or ""
        )
    for label, task in plan.tasks.items():
        found |= _score_columns(f"results/{label}/", task.metrics, task.requirements)
    found |= _score_columns("", plan.own_metrics.metrics, plan.own_metrics.requirements)
    for name in ("doubtful", "status"):
        found |= {f"results/{label}/{name}": StoredColumn(np.dtype("i1")) for label in plan.tasks}
    return found


def _score_columns(
    group: str, units: Mapping[str, str], requirements: Iterable[str]
) -> dict[str, StoredColumn]:
    number, flag = np.dtype(float), np.dtype("i1")
    return (
        {f"{group}metrics/{name}": StoredColumn(number, (), unit) for name, unit in units.items()}
        | {f"{group}requirements/{name}": StoredColumn(flag) for name in requirements}
        | {f"{group}margins/{name}": StoredColumn(number) for name in requirements}
    )


def rows(draws: Draws, outcomes: Mapping[str, Outcomes], own: Scores) -> list[NDArray[Any]]:
    """A chunk's part of each of `columns`. `own` are the campaign's own scores."""
    values = [np.char.encode(v) if v.dtype.kind == "U" else v for v in draws.values()]
    for scores in (*(out.scores for out in outcomes.values()), own):
        values += [column for section in SECTIONS for column in getattr(scores, section).T]
    values += [out.doubtful for out in outcomes.values()]
    return values + [out.status for out in outcomes.values()]


def reasons(first: int, by_row: Mapping[int, str]) -> NDArray[Any]:
    most = REASON["cause"].itemsize
    cut = {row: text.encode()[:most].decode(errors="ignore") for row, text in by_row.items()}
    return np.array([(first + row, cut[row].encode()) for row in sorted(cut)], REASON)


def empty_bytes(plan: Plan) -> int:
    """The most that a file takes before it has any reason or log."""
    sizes = [plan.design.runs * column.bytes_per_run for column in columns(plan).values()]
    for origin in (plan.campaign.origin, *(task.origin for task in plan.tasks.values())):
        texts = json.dumps([origin.overrides, origin.sources.links])
        sizes += [len(texts), *(len(source.data) for source in origin.sources.files.values())]
    for task in plan.tasks.values():
        sizes += [0] * 10  # for its groups
        sizes += [8 * task.grid.intervals * math.prod(s) for s in task.watched.values()] * 3
    return sum(sizes) + len(sizes) * HEADER_BYTES


def file_bytes(plan: Plan) -> int:
    """A file's size with the logs of chosen runs. Reasons and failures are not known yet."""
    size = empty_bytes(plan)
    for program in plan.programs.values():
        diagram = program.diagram
        samples = diagram.slots.evaluate(diagram.steps).item() // diagram.log_every + 1
        logs = 0 if diagram.stop_when else len(plan.campaign.keep.runs)
        size += int(logs * samples * 8 * program.row_size)
    return size
