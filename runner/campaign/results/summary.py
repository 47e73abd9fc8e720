"""How often the requirements are met, and what drives the failures. It reads column by column."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...diagram.options import command_line
from ...diagram.slots import Array
from ..design.sampling import shuffled
from . import statistics
from .outcomes import DIVERGED, INVALID, STATUSES
from .runs import BatchRuns, Scored

PERCENTILES = (5, 50, 95)
_DRIVER_RUNS = 20_000  # find any share above a few thousandths
_LUCK = 0.01  # the chance of naming a driver where there is none
_LEAST_SHARE = 0.01
_MOST_DRIVERS = 5
_WORST = 3

Flags = NDArray[np.bool_]


def summarise(batch: BatchRuns) -> dict[str, Any]:
    keys = ("title", "status", "runs", "done", "sampling", "confidence", "seconds", "warnings")
    drivers, labels = _Drivers(batch), list(batch.results)
    results = {}
    for label, own in batch.results.items():
        counts = {name: int(np.count_nonzero(own.status == i)) for i, name in enumerate(STATUSES)}
        del counts["pending"]
        counts["doubtful"] = int(own.doubtful.sum())
        worst = _worst(batch, own, own.completed, dict.fromkeys(own.requirements, label))
        results[label] = counts | _scores(batch, own, own.passed, own.completed, drivers)
        results[label]["worst"] = [*_faults(batch, label), *worst, *_largest(batch, label)]
    passed, everyone = batch.passed, np.ones(batch.done, bool)
    campaign: dict[str, Any] = {"passed": int(passed.sum()), "failed": int((~passed).sum())}
    campaign |= _scores(batch, batch, passed, everyone, drivers)
    shown_by = {name: (read or labels)[-1] for name, read in batch.requirement_diagrams.items()}
    complete = np.logical_and.reduce([own.completed for own in batch.results.values()])
    campaign["worst"] = list(_worst(batch, batch, complete, shown_by))
    return {key: getattr(batch, key) for key in keys} | {
        "file": str(batch.path),
        "results": results,
        "campaign": campaign,
        "paired": [_paired(batch, label, labels[0]) for label in labels[1:]],
    }


class _Drivers:
    """Finds the varied numbers that explain an outcome, from all runs or a fixed sample of them."""

    def __init__(self, batch: BatchRuns) -> None:
        count = min(batch.done, _DRIVER_RUNS)
        self._runs = np.sort(shuffled(np.arange(count), batch.done, np.uint64(0)).astype(np.int64))
        self._bands: dict[str, tuple[NDArray[np.int64], bool]] = {}
        for name in batch.parameters if count else ():
            values = batch.parameters[name][self._runs]
            for index in np.ndindex(values.shape[1:]):
                element = name + (str(list(index)) if index else "")
                band = statistics.bands(values[(slice(None), *index)])
                self._bands[element] = band, values.dtype.kind != "U"

    def of(self, outcome: NDArray[Any], counted: Flags | None = None) -> list[dict[str, Any]]:
        rows = np.ones(len(self._runs), bool) if counted is None else counted[self._runs]
        if rows.sum() < 2:
            return []
        ranked = statistics.ranks(outcome[self._runs[rows]])
        found: list[dict[str, Any]] = []
        for name, (band, ordered) in self._bands.items():
            share, luck, correlation = statistics.explained(band[rows], ranked)
            if share >= _LEAST_SHARE and luck * len(self._bands) < _LUCK:
                steady = ordered and correlation**2 > share / 3
                trend = "mixed" if not steady else "rises" if correlation > 0 else "falls"
                found.append({"parameter": name, "share": share, "trend": trend})
        return sorted(found, key=lambda driver: -driver["share"])[:_MOST_DRIVERS]


def _scores(
    batch: BatchRuns, own: Scored, passed: Flags, complete: Flags, drivers: _Drivers
) -> dict[str, Any]:
    """The pass rate of all finished runs, and the metrics of the `complete` ones."""
    count = int(passed.sum())
    return {
        "pass_rate": count / batch.done if batch.done else np.nan,
        "pass_rate_lower_bound": statistics.pass_rate_lower_bound(
            count, batch.done, batch.confidence
        ),
        "requirements": {name: int(met.sum()) for name, met in own.requirements.items()},
        "failure_drivers": drivers.of(~passed),
        "metrics": {
            name: {"unit": unit} | _spread(own.metrics[name], complete, drivers, batch.confidence)
            for name, unit in own.metric_units.items()
        },
    }


def _spread(values: Array, complete: Flags, drivers: _Drivers, confidence: float) -> dict[str, Any]:
    counted = complete & ~np.isnan(values)
    found = drivers.of(values, counted)
    values[~counted] = np.nan
    values.sort()
    values = values[: counted.sum()]
    mean, deviation = statistics.mean_and_deviation(values)
    least, most = values[[0, -1]].tolist() if len(values) else (np.nan, np.nan)
    return {
        "count": len(values),
        "mean": mean,
        "std": deviation,
        "min": least,
        "max": most,
        "percentiles": {
            str(p): statistics.percentile(values, p / 100, confidence) for p in PERCENTILES
        },
        "drivers": found,
    }


def _paired(batch: BatchRuns, label: str, reference: str) -> dict[str, Any]:
    own, other = batch.results[label], batch.results[reference]
    metrics = {}
    for name, unit in own.metric_units.items():
        if name in other.metrics:
            differences = own.metrics[name]
            with np.errstate(invalid="ignore"):
                differences -= other.metrics[name]
            differences = differences[own.completed & other.completed & np.isfinite(differences)]
            metrics[name] = {"unit": unit} | statistics.mean_interval(differences, batch.confidence)
    return {
        "label": label,
        "reference": reference,
        "only_label_passed": int((own.passed & ~other.passed).sum()),
        "only_reference_passed": int((other.passed & ~own.passed).sum()),
        "metrics": metrics,
    }


def _faults(batch: BatchRuns, label: str) -> Iterator[dict[str, Any]]:
    """The first run of each status that has a reason, and the first that is doubtful."""
    own = batch.results[label]
    reasons = own.first_reasons(10_000)
    for code in range(DIVERGED, len(STATUSES)):
        if (matching := own.status == code).any():
            run = int(matching.argmax())
            why = ": ".join(filter(None, [STATUSES[code], reasons.get(run)]))
            yield _entry(batch, run, why, None if code == INVALID else label)
    if own.doubtful.any():
        yield _entry(batch, int(own.doubtful.argmax()), "is doubtful", label)


def _worst(
    batch: BatchRuns, own: Scored, complete: Flags, shown_by: Mapping[str, str]
) -> Iterator[dict[str, Any]]:
    """The worst runs, by the margins of the requirements that are missed, or else of all.

    `shown_by` has, for each requirement, the label of the diagram to replay.
    """
    missed = [name for name, met in own.requirements.items() if (complete & ~met).any()]
    count = _WORST if len(missed) == len(batch.results) == 1 else 1
    for name in missed or own.requirements:
        met, margins = own.requirements[name], own.margins[name]
        # A run that misses it and has no margin comes before all that have one.
        margins[~(margins <= 0) & ~met] = -np.inf
        for run in _least(margins, complete & ~met if missed else complete, count):
            by = f" by {abs(margins[run]):.4g}" if 0 < abs(margins[run]) < np.inf else ""
            why = f"{'meets' if met[run] else 'misses'} `{name}`{by}"
            yield _entry(batch, run, why, shown_by[name]) | {"requirement": name}


def _largest(batch: BatchRuns, label: str) -> Iterator[dict[str, Any]]:
    """The run with the largest first metric, where no requirement says what is bad."""
    own = batch.results[label]
    for name in [] if own.requirements else list(own.metrics)[:1]:
        values = own.metrics[name]
        for run in _least(np.negative(values, out=values), own.completed, 1):
            yield _entry(batch, run, f"has the largest `{name}`", label) | {"metric": name}


def _least(values: Array, candidates: Flags, count: int) -> Iterator[int]:
    left = candidates & ~np.isnan(values)
    for _ in range(min(count, int(left.sum()))):
        run = int((left & (values == values.min(where=left, initial=np.inf))).argmax())
        left[run] = False
        yield run


def _entry(batch: BatchRuns, run: int, why: str, label: str | None) -> dict[str, Any]:
    words = ["hybridsim", "replay", str(batch.path), str(run)]
    if len(batch.results) > 1:
        words += ["--diagram", str(label)]
    return {"run": run, "why": why, "replay": command_line(words) if label else None}
