"""Turns the best match of a fit into its result, with all that speaks against trusting it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...diagram.slots import Array
from ...identification.result import CONFIDENCE
from ...log.provenance import Origin
from ...log.time_offset import SignalTable
from ..pasted_yaml import yaml_of
from ..ranges import values_at
from .problem import FitProblem, Match
from .result import FitResult, FittedSignal
from .uncertainty import Uncertainty, groups_of

START = "(start)"
_FINEST = 1e-6  # of a value or of a step; without noise, the interval is the solver's tolerance
_VAGUE = 0.25  # half an interval, as a share of the range, at which a value is not determined
_LOOSE, _INFLATED, _LINKED = 0.1, 10, 0.8  # a value is known to 10% only because of others
_POOR = 0.25  # the share of the variance which, left beyond the noise, makes a fit fail
_AS_GOOD = 6  # a rise in chi-square within which another match may be the true one


class FitFindings:
    """Without an `uncertainty`, as after Ctrl-C, the intervals are NaN."""

    def __init__(self, problem: FitProblem, best: Match, uncertainty: Uncertainty | None) -> None:
        self._problem, self._best, self._uncertainty = problem, best, uncertainty
        self._names = [own.name for own in problem.ranges] + [START] * (problem.start is None)
        self._halves = uncertainty.halves if uncertainty else np.full(len(self._names), np.nan)
        self._values = self._values_at(best.point)
        self._noise = np.minimum(problem.noise(best), best.residual)
        self._intervals = dict(self._each_interval())

    def result(self, ends: Sequence[Match], is_settled: bool, interrupted: bool) -> FitResult:
        problem, best, budget = self._problem, self._best, self._problem.budget
        ((label, diagram),) = budget.evaluator.campaign.diagrams.items()
        start, groups = problem.origin + best.start, self._groups()
        half = float(np.maximum(self._halves[-1], _FINEST * problem.step))
        warnings = [*budget.evaluator.warnings, *problem.warnings, *self._about_the_match()]
        if not interrupted:
            warnings += [*self._about_groups(groups), *self._about_ranges(), *self._rival(ends)]
        if not (is_settled or interrupted):
            warnings.append(
                f"the budget of {budget.total:,} runs ended before the search did, so better "
                "values may exist. Give more `--runs`, or narrower ranges"
            )
        if budget.failures:
            warnings.append(
                f"{budget.failures:,} of {budget.used:,} runs failed, so their values were ruled "
                f"out. The first: {budget.first_failure}"
            )
        explained = 1 - (best.residual / np.maximum(best.spread, best.residual)) ** 2
        columns = problem.units, best.residual.tolist(), self._noise.tolist(), explained.tolist()
        return FitResult(
            label,
            f"{diagram.title}, fitted to {problem.title}",
            "interrupted" if interrupted else "failed" if self._is_poor(explained) else "fitted",
            self._values,
            self._intervals,
            start,
            (start - half, start + half) if problem.start is None else None,
            CONFIDENCE,
            [[self._names[i] for i in group] for group in groups if len(group) > 1],
            [self._names[group[0]] for group in groups if len(group) == 1],
            dict(zip(problem.names, map(FittedSignal, *columns), strict=True)),
            (int(best.used.sum()), len(best.used)),
            budget.used,
            budget.failures,
            yaml_of(
                diagram, problem.ranges, {k: float(f"{v:.7g}") for k, v in self._values.items()}
            ),
            warnings,
            list(problem.ranges),
            SignalTable(problem.recorded.time - best.start, problem.recorded.values),
            best.used,
            best.run,
            Origin.of(diagram),
        )

    def _values_at(self, point: Array) -> dict[str, float]:
        return {k: float(v[0]) for k, v in values_at(self._problem.ranges, point[None]).items()}

    def _each_interval(self) -> Iterator[tuple[str, tuple[float, float]]]:
        for own, share, half in zip(
            self._problem.ranges, self._best.point, self._halves, strict=False
        ):
            value = self._values[own.name]
            least = max(_FINEST * abs(value), own.granularity / 2)
            ends = replace(own, granularity=0).values(np.clip([share - half, share + half], 0, 1))
            low, high = np.minimum(ends[0], value - least), np.maximum(ends[1], value + least)
            yield own.name, (float(max(low, own.low)), float(min(high, own.high)))

    def _groups(self) -> list[list[int]]:
        """The values that are not determined, with those together that make up for one another."""
        if (found := self._uncertainty) is None:
            return []
        is_loose = np.zeros(len(self._names), bool)
        for i, (name, (low, high)) in enumerate(self._intervals.items()):
            is_wide = high - low > 2 * _LOOSE * abs(self._values[name])
            is_loose[i] = found.halves[i] > _VAGUE or (is_wide and found.inflation[i] > _INFLATED)
        is_seen, linked = np.isfinite(found.halves), np.abs(found.correlation) > _LINKED
        partners = linked[is_loose & is_seen].any(axis=0) & (found.inflation > _INFLATED)
        return found.blind + groups_of(linked, (is_loose | partners) & is_seen)

    def _is_poor(self, explained: Array) -> bool:
        best, noise = self._best, self._noise
        clear = best.spread > 2 * noise
        left = (best.residual**2 - noise**2)[clear] / best.spread[clear] ** 2
        return bool(explained.max() < 0.02 or (clear.any() and np.minimum(left, 1).mean() > _POOR))

    def _about_the_match(self) -> Iterator[str]:
        problem, best = self._problem, self._best
        if len(names := np.compress(problem.unexplained(best), problem.names)):
            yield (
                f"more than white noise is left of {_listed(names.tolist())}. The intervals allow "
                "for filtered noise, but not for what the diagram lacks; look at the `--report`"
            )
        used = int(best.run.covers(problem.recorded.time - best.start).sum())
        if used < 0.8 * len(best.used):
            first = problem.origin + best.start
            yield (
                f"only {used:,} of {len(best.used):,} samples are used, since the run covers the "
                f"recorded times from {first:.6g} s to {first + best.run.time[-1]:.6g} s"
            )

    def _about_groups(self, groups: list[list[int]]) -> Iterator[str]:
        for group in groups:
            names = [self._names[i] for i in group]
            cure = "give `--start`" if START in names else "fix one of them"
            if len(group) > 1:
                yield (
                    f"the recording cannot tell {_listed(names)} apart: a change in one is made up "
                    f"for by the rest. To settle them, {cure}, or record another signal"
                )
            elif self._uncertainty and self._uncertainty.idle[group[0]]:
                yield (
                    f"near the best match, {_listed(names)} changes nothing that was recorded, or "
                    "only the time of a jump. Fix its value, or record a signal that it acts on"
                )
            else:
                yield f"the recording says next to nothing about {_listed(names)}"

    def _about_ranges(self) -> Iterator[str]:
        for own, share, half in zip(
            self._problem.ranges, self._best.point, self._halves, strict=False
        ):
            if min(share, 1 - share) < min(1e-4, 0.1 * half + 1e-7) and half <= _VAGUE:
                end = "lower" if share < 0.5 else "upper"
                yield (
                    f"`{own.name}` is at the {end} end of its range. If it can lie beyond, widen "
                    "the range, since the other values and intervals then do not hold"
                )

    def _rival(self, ends: Sequence[Match]) -> Iterator[str]:
        """Other values, outside the intervals, that match as well."""
        best, count = self._best, len(self._best.point)
        reach = 3 * self._halves[:count] + 1e-3
        for other in ends:
            rise = 2 * best.used.sum() * np.log(other.residual / best.residual).sum()
            is_as_good = rise < _AS_GOOD and other.used.sum() > 0.8 * best.used.sum()
            if is_as_good and (np.abs(other.point - best.point) > reach).any():
                values = ", ".join(
                    f"{k} = {v:.4g}" for k, v in self._values_at(other.point).items()
                )
                yield f"other values match as well: {values}. Narrow the ranges to choose"
                return


def _listed(names: Sequence[str]) -> str:
    *first, last = ("the start" if name == START else f"`{name}`" for name in names)
    return f"{', '.join(first)} and {last}" if first else last
