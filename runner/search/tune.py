"""Tunes values, and says what came of it."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..campaign.results.statistics import pass_rate_lower_bound
from ..diagram.errors import InputError
from ..diagram.slots import Array
from ..running.recorder import Progress
from .budget import keeping_the_best
from .margins import Goals, MarginTable
from .pasted_yaml import yaml_of
from .ranges import SearchRange
from .tune_result import TunedFigures, TuneResult
from .tuning import CheckedValues, Tuning


def find_best(
    goals: Goals,
    ranges: Sequence[SearchRange],
    is_campaign: bool,
    runs: int | None,
    progress: Progress | None,
) -> TuneResult:
    if not (goals.clauses or goals.minimized):
        hint = "add `requirements`, or name a metric with `--minimize`"
        raise InputError("there is no requirement, so no value is better than another", None, hint)
    tuning = Tuning(goals, ranges, is_campaign, runs, progress)
    result = keeping_the_best(tuning.search, lambda stopped: _result(tuning, stopped))
    assert result
    return result


def _result(tuning: Tuning, interrupted: bool) -> TuneResult | None:
    goals, best, campaign = tuning.goals, tuning.best, tuning.goals.evaluator.campaign
    if interrupted and not best:
        return None
    if len(tuning.idle) == len(tuning.ranges):
        names = " and ".join(f"`{name}`" for name in tuning.idle)
        what = f"`{goals.minimized}` and every margin" if goals.minimized else "every margin"
        hint = "widen the range, or tune a value on which those depend"
        raise InputError(f"the range of {names} changes nothing: {what} stays the same", None, hint)
    after = _figures(tuning, best, "after")
    passed = bool(best and best.table.passed.all() and (_least(best.table) > -np.inf).all())
    if after and after.draws:
        passed &= after.draws[0] == after.draws[1]
    history = [archive for archive in tuning.history if len(archive)]
    points = np.vstack([np.empty((0, len(tuning.ranges))), *(own.points for own in history)])
    tables = [own.at(number) for own in history for number in range(len(own))]
    units = {clause.text: goals.unit_of(clause) for clause in goals.clauses}
    return TuneResult(
        campaign.label if tuning.is_campaign else next(iter(campaign.diagrams)),
        campaign.title,
        "interrupted" if interrupted else "passed" if passed else "failed",
        best.values if best else {},
        _yaml(tuning, best.values) if best else "",
        goals.minimized,
        _figures(tuning, tuning.before, "before"),
        after,
        tuning.budget.used,
        len(tuning.unstable),
        [] if passed or interrupted else list(_advice(tuning, tables)),
        list(_warnings(tuning)),
        campaign.confidence,
        list(tuning.ranges),
        units | goals.metric_units,
        tuning.draws_at(points),
        np.array([_objective(tuning, _least_known(table)) for table in tables]),
        np.array([table.passed.all() for table in tables], bool),
        np.array([np.isneginf(_least(table)).any() for table in tables], bool),
        goals.origins,
        campaign.origin if tuning.is_campaign else None,
    )


def _least(table: MarginTable) -> Array:
    return np.asarray(np.where(np.isnan(table.gaps), -np.inf, table.gaps).min(axis=0))


def _least_known(table: MarginTable) -> Array:
    """Leaves out the runs that failed, and the metrics that have no value."""
    return np.asarray(np.fmin.reduce(np.where(np.isfinite(table.gaps), table.gaps, np.nan)))


def _objective(tuning: Tuning, least: Array) -> float:
    if tuning.goals.minimized:
        return float(-least[-1])
    return float(np.fmin.reduce(least / tuning.cost.scales))


def _figures(tuning: Tuning, checked: CheckedValues | None, when: str) -> TunedFigures | None:
    if checked is None:
        return None
    goals, table, fresh = tuning.goals, checked.table, tuning.fresh.get(when)
    # The failed runs are counted beside these, which would otherwise all be -inf.
    least = np.nan_to_num(np.fmin.reduce(table.gaps), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
    requirements = goals.evaluator.requirements
    draws = (int(fresh.passed.sum()), len(fresh.passed)) if fresh else None
    return TunedFigures(
        _objective(tuning, _least(table)),
        dict(zip(requirements, map(bool, np.asarray(table.met.all(axis=0))), strict=True)),
        {
            name: {goals.clauses[i].text: float(least[i]) for i in goals.columns_of(name)}
            for name in requirements
        },
        int(table.failed.sum()),
        (int(table.passed[: checked.corners].sum()), checked.corners) if checked.corners else None,
        draws,
        draws and pass_rate_lower_bound(*draws, goals.evaluator.campaign.confidence),
    )


def _yaml(tuning: Tuning, values: dict[str, float]) -> str:
    """For a diagram, or else the `set` of a campaign, which takes any name."""
    if tuning.is_campaign:
        lines = (f"  {own.name}: {own.written(values[own.name])}" for own in tuning.ranges)
        return "\n".join(["set:", *lines])
    (diagram,) = tuning.goals.evaluator.campaign.diagrams.values()
    return yaml_of(diagram, tuning.ranges, values)


def _advice(tuning: Tuning, tables: Sequence[MarginTable]) -> Iterator[str]:
    best, budget, names = tuning.best, tuning.budget, tuning.goals.evaluator.requirements
    if best is None:
        causes = [f"`analyze` calls {len(tuning.unstable):,} unstable"] if tuning.unstable else []
        if budget.failures:
            causes.append(f"{budget.failures:,} runs failed, as in {budget.first_failure}")
        yield f"None of the values tried can be used: {', and '.join(causes)}. Move the ranges."
        return
    ever = np.any([table.met.all(axis=0) for table in (*tables, best.table)], axis=0)
    unmet = ~best.table.met[~best.table.failed].all(axis=0)
    if never := _listed(names, unmet & ~ever):
        where = " in all the worst cases" if tuning.box.dimensions else ""
        yield (
            f"No values tried meet {never}{where}. Widen the ranges, tune another value too, "
            "or ease the limit."
        )
    if others := _listed(names, unmet & ever):
        yield (
            f"Other values meet {others}, but they break another requirement, fail in other cases "
            "or are unstable. Give more `--runs`, widen the ranges, or ease a limit."
        )
    if best.table.failed.any():
        label, why = next(iter(best.table.reasons[best.table.failed.argmax()].items()))
        yield f"With these values, `{label}` has runs that count as failures: {why}."
    fresh = tuning.fresh.get("after")
    if fresh and best.table.passed.all() and not fresh.passed.all():
        yield "Some fresh draws fail, though no case in the search did. Give more `--runs`."
    if tuning.goals.minimized and np.isneginf(best.table.gaps[:, -1]).any():
        yield f"`{tuning.goals.minimized}` has no finite value there. Move the ranges."


def _listed(names: Sequence[str], chosen: Array) -> str:
    return ", ".join(f"`{name}`" for name, is_in in zip(names, chosen, strict=True) if is_in)


def _warnings(tuning: Tuning) -> Iterator[str]:
    yield from tuning.goals.warnings
    yield from tuning.box.assumptions
    for name in tuning.idle:
        yield (
            f"the range of `{name}` changed nothing where it was tried, so its value is arbitrary. "
            "Widen it, or leave it out"
        )
    if not (best := tuning.best):
        return
    values = tuple(best.values[own.name] for own in tuning.ranges)
    for own, value in zip(tuning.ranges, values, strict=True):
        if own.name not in tuning.idle and not 1e-3 < own.share_of(value) < 1 - 1e-3:
            yield f"`{own.name}` is at an end of its range, so a wider one may do better"
    for label, cause in tuning.unjudged.get(values, {}).items():
        yield f"only the runs judge `{label}`, since `analyze` gives no verdict: {cause}"
    if any(_is_beside(tuning.ranges, values, other) for other in tuning.unstable):
        yield (
            "these values are within 1% of the ranges from some that `analyze` calls unstable. "
            "Lengthen the run, or add a requirement that the motion dies away"
        )


def _is_beside(ranges: Sequence[SearchRange], *both: Sequence[float]) -> bool:
    return all(
        abs(r.share_of(a) - r.share_of(b)) < 0.01 for r, a, b in zip(ranges, *both, strict=True)
    )
