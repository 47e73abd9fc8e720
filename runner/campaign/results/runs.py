"""The finished runs of a batch, as arrays with a row for each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...diagram.errors import unknown
from ...diagram.slots import Array
from ...log.data_frames import NamedColumn, data_frame
from ...log.provenance import Origin
from ..design import limits
from .outcomes import DIVERGED, PASSED, STATUSES, completed

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Envelope:
    """The extremes over all runs that did not diverge, from each time up to the next."""

    time: Array
    lower: Array
    upper: Array
    unit: str


@dataclass(frozen=True, kw_only=True)
class Scored:
    """The metrics and requirements of a diagram or a campaign, with a row for each finished run.

    A margin is above 0 where a comparison is met.
    """

    metrics: Mapping[str, Array] = field(repr=False)
    metric_units: dict[str, str] = field(repr=False)
    requirements: Mapping[str, NDArray[np.bool_]] = field(repr=False)
    margins: Mapping[str, Array] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class DiagramResults(Scored):
    """One diagram's runs. `result["name"]` is a metric. A kept log has its signals and `time`.

    A run is `doubtful` if the step does not resolve it.
    """

    title: str
    status: NDArray[np.int8] = field(repr=False)
    doubtful: NDArray[np.bool_] = field(repr=False)
    envelopes: Mapping[str, Envelope] = field(repr=False)
    logs: Mapping[int, dict[str, Array]] = field(repr=False)
    _origin: Origin = field(repr=False)
    _varied: list[str] = field(repr=False)
    _reasons: Callable[[int], dict[int, str]] = field(repr=False)

    @property
    def passed(self) -> NDArray[np.bool_]:
        return self.status == PASSED

    @property
    def completed(self) -> NDArray[np.bool_]:
        return completed(self.status)

    @cached_property
    def reasons(self) -> dict[int, str]:
        """By run, why it diverged, aborted or was invalid."""
        return self.first_reasons(limits.RUNS)

    def first_reasons(self, count: int) -> dict[int, str]:
        return self._reasons(min(count, int(np.count_nonzero(self.status >= DIVERGED))))

    def __getitem__(self, name: str) -> Array:
        if name not in self.metrics:
            raise unknown("metric", name, self.metrics, None)
        return self.metrics[name]


@dataclass(frozen=True, kw_only=True)
class BatchRuns(Scored):
    """The draws and the results of a batch. `result["label"]` is one diagram's runs.

    The metrics here are the campaign's own. Of its `runs`, the first `done` have finished.
    `seconds` has `build` and `run`.
    """

    path: Path
    title: str
    status: str
    runs: int
    done: int
    sampling: str
    seed: int
    confidence: float
    parameters: Mapping[str, NDArray[Any]] = field(repr=False)
    parameter_units: dict[str, str] = field(repr=False)
    results: dict[str, DiagramResults]
    requirement_diagrams: dict[str, list[str]] = field(repr=False)  # the labels that each reads
    seconds: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def passed(self) -> NDArray[np.bool_]:
        """Whether each draw passed in every diagram, and met the campaign's requirements."""
        passed = np.ones(self.done, bool)
        for each in (*(r.passed for r in self.results.values()), *self.requirements.values()):
            passed &= each
        return passed

    @property
    def doubtful(self) -> NDArray[np.bool_]:
        """Whether each draw is doubtful in any diagram."""
        return np.logical_or.reduce([own.doubtful for own in self.results.values()])

    def __getitem__(self, label: str) -> DiagramResults:
        if label not in self.results:
            raise unknown("diagram", label, self.results, None)
        return self.results[label]

    def to_pandas(self) -> "DataFrame":
        """A row for each finished run, with its draw and its results."""
        return data_frame(*columns_of(self))


def columns_of(batch: BatchRuns) -> list[NamedColumn]:
    """All that a batch has for each run, starting with its number."""
    columns: list[NamedColumn] = [("run", np.arange(batch.done), None)]
    columns += [(n, values, batch.parameter_units.get(n)) for n, values in batch.parameters.items()]
    columns.append(("passed", batch.passed, None))
    for label, own in batch.results.items():
        reasons = np.full(batch.done, "", object)
        for run, reason in own.reasons.items():
            reasons[run : run + 1] = reason
        columns.append((f"{label}.status", np.array(STATUSES, object)[own.status], None))
        columns += [(f"{label}.{n}", v, own.metric_units.get(n)) for n, v in own.metrics.items()]
        columns += [(f"{label}.{name}", met, None) for name, met in own.requirements.items()]
        columns.append((f"{label}.reason", reasons, None))
    columns += [(n, values, batch.metric_units.get(n)) for n, values in batch.metrics.items()]
    columns += [(name, met, None) for name, met in batch.requirements.items()]
    for label, own in batch.results.items():
        if own.doubtful.any():
            columns.append((f"{label}.doubtful", own.doubtful, None))
    return columns
