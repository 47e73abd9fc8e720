"""What the runs of one call of a `RunEvaluator` gave."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..campaign.results.outcomes import STATUSES, Outcomes, Scores, completed
from ..campaign.running.plan import Plan
from ..diagram.slots import Array
from ..engine.build import Draws

DOUBT = "doubtful: the step does not resolve it, and `run` names one that does"


@dataclass(frozen=True)
class Evaluation:
    """Metrics and requirements by name, with a row for each set of values.

    A row has `failed` if any of its runs diverged, aborted, was invalid or is doubtful, and
    `reasons` says why. All its metrics are then NaN, its margins are -inf, and it has `met`
    nothing, so that it never looks good. Otherwise a margin is above 0 where its requirement is
    met. A requirement that is no comparison, such as `captured == 1`, has the margin inf or -inf.

    `failures` has the reasons by diagram. If those are judged `apart`, a run that fails spoils only
    the columns of its own diagram and of the campaign. `apparent` has the metrics with none
    spoiled, for a search that takes a doubtful run as a hint.
    """

    metrics: dict[str, Array]
    margins: dict[str, Array]
    met: dict[str, NDArray[np.bool_]]
    failed: NDArray[np.bool_]
    reasons: dict[int, str]
    failures: dict[str, dict[int, str]]
    traces: dict[int, Array]  # by row, the signals that are `traced` in the first diagram
    apparent: dict[str, Array]

    @property
    def passed(self) -> NDArray[np.bool_]:
        return np.logical_and.reduce([~self.failed, *self.met.values()])

    @classmethod
    def of(
        cls, plan: Plan, draws: Draws, outcomes: Mapping[str, Outcomes], apart: bool = False
    ) -> Self:
        reasons: dict[int, str] = {}
        failures = {label: _failures(out) for label, out in outcomes.items()}
        for label, own in failures.items():
            whose = f"`{label}`: " if len(outcomes) > 1 else ""
            reasons = {row: whose + why for row, why in own.items()} | reasons
        parts = [out.scores for out in outcomes.values()]
        rows = np.arange(len(parts[0].metrics))
        failed = np.isin(rows, list(reasons))
        spoiled = [np.isin(rows, list(own)) if apart else failed for own in failures.values()]
        if plan.own_metrics.metrics or plan.own_metrics.requirements:
            parts.append(plan.own_metrics.scores(draws, outcomes))
        scores = Scores(*(np.vstack([vars(part)[key].T for part in parts]) for key in _SCORES))
        no_metric, no_verdict = (
            np.repeat([*spoiled, failed][: len(parts)], [vars(p)[key].shape[1] for p in parts], 0)
            for key in ("metrics", "requirements")
        )
        met = (scores.requirements != 0) & ~no_verdict
        # A margin that gives another verdict, as that of `a < 1 and b == 2` may, ranks nothing.
        agrees = np.where(met, scores.margins >= 0, scores.margins <= 0) & ~no_verdict
        margins = np.where(agrees, scores.margins, np.where(met, np.inf, -np.inf))
        requirements = requirement_names(plan)
        return cls(
            dict(zip(metric_units(plan), np.where(no_metric, np.nan, scores.metrics), strict=True)),
            dict(zip(requirements, margins, strict=True)),
            dict(zip(requirements, met, strict=True)),
            failed,
            dict(sorted(reasons.items())),
            failures,
            next(iter(outcomes.values())).traces,
            dict(zip(metric_units(plan), scores.metrics, strict=True)),
        )

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        reasons, traces, first = dict[int, str](), dict[int, Array](), 0
        failures: dict[str, dict[int, str]] = {label: {} for label in parts[0].failures}
        for part in parts:
            for label, own in part.failures.items():
                failures[label] |= {first + row: why for row, why in own.items()}
            reasons |= {first + row: why for row, why in part.reasons.items()}
            traces |= {first + row: trace for row, trace in part.traces.items()}
            first += len(part.failed)
        return cls(
            _joined([part.metrics for part in parts]),
            _joined([part.margins for part in parts]),
            _joined([part.met for part in parts]),
            np.concatenate([part.failed for part in parts]),
            reasons,
            failures,
            traces,
            _joined([part.apparent for part in parts]),
        )


_SCORES = ("metrics", "requirements", "margins")


def metric_units(plan: Plan) -> dict[str, str]:
    own = plan.own_metrics.metrics
    return {
        full_name(plan, label, name, name in own): unit
        for label, task in plan.tasks.items()
        for name, unit in task.metrics.items()
    } | own


def requirement_names(plan: Plan) -> list[str]:
    own = plan.own_metrics.requirements
    return [
        full_name(plan, label, name, name in own)
        for label, task in plan.tasks.items()
        for name in task.requirements
    ] + own


def full_name(plan: Plan, label: str, name: str, is_taken: bool = False) -> str:
    return f"{label}.{name}" if is_taken or len(plan.tasks) > 1 else name


def _failures(out: Outcomes) -> dict[int, str]:
    """By row, why a run cannot be trusted."""
    return dict.fromkeys(np.flatnonzero(out.doubtful).tolist(), DOUBT) | {
        row: f"{STATUSES[out.status[row]]}: {out.reasons.get(row, '')}"
        for row in np.flatnonzero(~completed(out.status)).tolist()
    }


def _joined(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
