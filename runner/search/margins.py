"""Runs values through a campaign, and gives the margin of each clause of its requirements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..diagram.errors import InputError, unknown
from ..diagram.load import Overrides
from ..diagram.mappings import FileOrMapping
from ..diagram.slots import Array
from ..log.provenance import Origin
from .clauses import OWN, SIDE, Clause, side_at_fault, split_requirements
from .evaluation import DOUBT, Evaluation, full_name
from .evaluator import RunEvaluator
from .values import campaign_of


@dataclass(frozen=True)
class MarginTable:
    """What some runs gave, with a row for each.

    `gaps` has the margin of each clause in SI, and NaN where the run cannot be trusted. `sides` has
    the two numbers that each compares. `reasons` says, by diagram, why a run is not trusted.
    `apparent` is `gaps` with the margins that doubtful runs show, which are hints and no scores.
    """

    gaps: Array
    sides: Array
    met: NDArray[np.bool_]
    metrics: Array
    reasons: NDArray[Any]
    apparent: Array

    @property
    def failed(self) -> NDArray[np.bool_]:
        return self.reasons.astype(bool)

    @property
    def passed(self) -> NDArray[np.bool_]:
        return np.asarray(self.met.all(axis=1) & ~self.failed)

    def rows(self, rows: Any) -> Self:
        return type(self)(*(array[rows] for array in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        arrays = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, arrays))


@dataclass
class Goals:
    """A campaign's clauses, and perhaps a metric to minimise, on an evaluator that measures them.

    The last column of `gaps` is then that metric's negative, so that more is better in all.
    """

    evaluator: RunEvaluator
    clauses: list[Clause]
    minimized: str | None = None
    metric_units: dict[str, str] = field(init=False)

    def __post_init__(self) -> None:
        units = self.evaluator.metric_units
        self.metric_units = {name: unit for name, unit in units.items() if SIDE not in name}

    @classmethod
    def of(
        cls,
        subject: FileOrMapping,
        over: Mapping[str, ArrayLike],
        changes: Overrides | None,
        **options: Any,
    ) -> Self:
        """Builds the evaluator, which the caller closes. `options` are its own."""
        kept_whole: set[str] = set()
        while True:
            campaign = campaign_of(subject, over, changes, None, needs_runs=False)
            try:
                clauses = split_requirements(campaign, kept_whole)
                return cls(RunEvaluator(campaign, apart=True, **options), clauses)
            except InputError as error:
                # A side may be a vector. If it has a fault, the requirement will show where.
                if (side := side_at_fault(error)) is None or side in kept_whole:
                    raise
                kept_whole.add(side)

    @property
    def warnings(self) -> list[str]:
        """Those of the evaluator. One about a side repeats that about its requirement."""
        return [text for text in self.evaluator.warnings if f"metrics.{SIDE}" not in text]

    @property
    def origins(self) -> dict[str, Origin]:
        """The diagrams as the user has them, without the sides."""
        origins = {k: Origin.of(d) for k, d in self.evaluator.campaign.diagrams.items()}
        return {
            label: replace(own, overrides={k: v for k, v in own.overrides.items() if SIDE not in k})
            for label, own in origins.items()
        }

    def minimize(self, metric: str) -> None:
        if owners := [name for name in self.metric_units if name.endswith(f".{metric}")]:
            if metric not in self.metric_units:
                raise InputError(f"say whose `{metric}` this is", None, f"write `{owners[0]}`")
        elif metric not in self.metric_units:
            raise unknown("metric", metric, self.metric_units, None)
        self.minimized = metric

    def requirement_of(self, clause: Clause) -> str:
        plan = self.evaluator.plan
        if clause.label == OWN:
            return clause.requirement
        is_taken = clause.requirement in plan.own_metrics.requirements
        return full_name(plan, clause.label, clause.requirement, is_taken)

    def columns_of(self, requirement: str) -> list[int]:
        return [i for i, own in enumerate(self.clauses) if self.requirement_of(own) == requirement]

    def unit_of(self, clause: Clause) -> str:
        units = (self.evaluator.metric_units[name] for name in self._sides(clause))
        return next(filter(None, units), "")

    def labels_of(self, clause: Clause) -> list[str]:
        """The diagrams whose runs decide a clause."""
        plan = self.evaluator.plan
        if clause.label != OWN:
            return [clause.label]
        return plan.own_metrics.diagrams_read_by(clause.requirement)

    def table_of(self, found: Evaluation) -> MarginTable:
        count, columns = len(found.failed), len(self.clauses) + bool(self.minimized)
        gaps, sides = np.empty((count, columns)), np.full((count, columns, 2), np.nan)
        doubted = np.full((count, columns), np.nan)
        for i, clause in enumerate(self.clauses):
            if clause.sides:
                sides[:, i] = np.transpose([found.apparent[name] for name in self._sides(clause)])
                lesser, greater = sides[:, i].T[:: 1 if "<" in clause.sign else -1]
                with np.errstate(invalid="ignore", over="ignore"):
                    gap = greater - lesser
            else:
                gap = found.margins[self.requirement_of(clause)]
            # A metric without a value, such as the time of what never happens, meets nothing.
            gaps[:, i] = np.where(np.isnan(gap), -np.inf, gap)
            labels = found.failures if clause.label == OWN else [clause.label]
            failures = [pair for label in labels for pair in found.failures[label].items()]
            if clause.sides:
                doubted[:, i] = gaps[:, i]
                doubted[[row for row, why in failures if why != DOUBT], i] = np.nan
            gaps[[row for row, _ in failures], i] = np.nan
        if self.minimized:
            metric = found.metrics[self.minimized]
            gaps[:, -1] = np.where(np.isfinite(metric), -metric, -np.inf)
            gaps[found.failed, -1] = np.nan
        reasons = np.full(count, None)
        for row in found.reasons:
            reasons[row] = {k: own[row] for k, own in found.failures.items() if row in own}
        met = np.array(list(found.met.values()), bool).reshape(-1, count).T
        metrics = np.array([found.metrics[name] for name in self.metric_units]).reshape(-1, count)
        apparent = np.where(np.isnan(gaps), doubted, gaps)
        sides[np.isnan(apparent)] = np.nan
        return MarginTable(gaps, sides, met, metrics.T, reasons, apparent)

    def _sides(self, clause: Clause) -> list[str]:
        names, plan = clause.sides or (), self.evaluator.plan
        return [n if clause.label == OWN else full_name(plan, clause.label, n) for n in names]


def limit_sides(table: MarginTable) -> NDArray[np.intp]:
    """For each clause, which side is the limit: the one that changes less, or else the right."""
    finite = np.ma.masked_invalid(table.sides)
    spread = (finite.max(axis=0) - finite.min(axis=0)).filled(np.inf)
    return np.asarray(spread[:, 1] <= spread[:, 0], np.intp)


def scales_of(table: MarginTable) -> Array:
    """What each margin is a share of: its limit, or a typical margin where the limit is 0."""
    limits = table.sides[:, np.arange(table.gaps.shape[1]), limit_sides(table)]
    limit, gap = (
        np.ma.median(np.ma.masked_invalid(np.abs(own)), axis=0).filled(0)
        for own in (limits, table.gaps)
    )
    return np.where(limit > 0, limit, np.where(gap > 0, gap, 1))
