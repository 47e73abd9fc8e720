"""Finds how likely a campaign's draw is to fail, also where plain draws would never see one do."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from ..diagram.errors import InputError
from ..diagram.slots import Array
from ..log.display import Displayed
from ..log.provenance import Origin
from ..running.recorder import Progress
from .budget import RunBudget, keeping_the_best, runs_allowed
from .cases import run_commands
from .dispersions import Dispersions
from .margins import Goals, MarginTable
from .subset_simulation import (
    KEPT,
    Population,
    Probability,
    SubsetLevel,
    SubsetSimulation,
    counted_probability,
    new_noises,
)

_LEAST_RUNS, _USUAL_RUNS = 500, 60_000
_PILOT_SHARE, _SMALLEST_LEVEL, _LARGEST_LEVEL = 100, 40, 1_000_000
_COMMON = 0.02  # from this probability on, plain draws do as well as levels
_PIECE = 8192  # of plain draws; Ctrl-C loses the piece that is running
_CASES = 5
_WIDE = 10  # the ratio between the ends of an interval, beyond which it is not to be trusted


@dataclass(frozen=True)
class FailingCase:
    """The `values` in SI and the `noise` of a run that fails, `why`, and the `commands` for it."""

    values: dict[str, Any]
    noise: int
    why: str
    commands: dict[str, str]


@dataclass(frozen=True)
class RareFailure(Displayed):
    """The `failure_probability` of a draw, with its interval, and some failing `cases`.

    With one of `levels` it comes from plain draws, and with more from subset simulation.
    """

    label: str
    title: str
    status: str
    failure_probability: Probability
    confidence: float
    runs: int
    levels: list[SubsetLevel]
    cases: list[FailingCase]
    warnings: list[str]
    _units: dict[str, str | None] = field(repr=False)
    _origins: dict[str, Origin] = field(repr=False)
    _origin: Origin = field(repr=False)

    def summary(self) -> dict[str, Any]:
        shown = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return shown | {
            "failure_probability": asdict(self.failure_probability),
            "levels": list(map(asdict, self.levels)),
            "cases": list(map(asdict, self.cases)),
        }


def find_rare_failure(goals: Goals, runs: int | None, progress: Progress | None) -> RareFailure:
    search = _RareSearch(goals, runs, progress)
    result = keeping_the_best(search.run, search.result)
    assert result
    return result


class _RareSearch:
    """A small pilot counts the levels, so that the main search can share the budget among them."""

    def __init__(self, goals: Goals, runs: int | None, progress: Progress | None) -> None:
        self._goals, self._campaign = goals, goals.evaluator.campaign
        self._space = Dispersions(goals.evaluator)
        halts = (halt for own in goals.evaluator.plan.programs.values() for halt in own.halts)
        if not goals.clauses and not any(halt.kind == "limit" for halt in halts):
            hint = "add one to the diagram or the campaign, as in `requirements: {low: peak < 1}`"
            raise InputError(
                "there is no requirement, so nothing says what a failure is", None, hint
            )
        total = runs_allowed(runs, _USUAL_RUNS, _LEAST_RUNS, "find a rare failure")
        self._budget = RunBudget(goals.evaluator, total, progress)
        self._rng = np.random.default_rng(self._campaign.seed)
        self._scales = np.empty(0)  # of each clause's margin; NaN if it has none to follow
        self._cases: dict[str, list[tuple[float, Array, int]]] = {}  # by cause, the likeliest first
        self._plain = SubsetLevel(1.0, 0, 0)
        self._search: SubsetSimulation | None = None

    def run(self) -> None:
        budget, size = self._budget, self._budget.total // _PILOT_SHARE
        size = min(max(size, _SMALLEST_LEVEL), _LARGEST_LEVEL)
        self._search = pilot = self._begin(size)
        while not pilot.has_arrived and budget.used + size <= budget.total // 3:
            if (chosen := pilot.nearest()) is None:
                break
            pilot.descend(chosen, size - int(chosen.sum()) // 2)
        guess = pilot.estimate(0.5).value or KEPT * pilot.probability
        if len(pilot.levels) > 1 and guess < _COMMON:
            self._main(guess)
        if len(self._search.levels) == 1 or guess >= _COMMON:
            self._search = None
            while budget.left:
                self._draw(min(budget.left, _PIECE))

    def _main(self, guess: float) -> None:
        def share(probability: float) -> int:
            """For the next level. Some is held back, in case that the pilot counted too few."""
            levels = max(math.ceil(math.log10(probability / guess)), 1)
            return min(int(self._budget.left / (levels + 0.3)), _LARGEST_LEVEL)

        search = self._begin(share(1))
        while not search.has_arrived:
            if (chosen := search.nearest()) is None:
                break
            runs, last = share(search.probability * chosen.mean()), search.levels[-1]
            if (runs < 2 * chosen.sum() and last.failed) or runs < _SMALLEST_LEVEL // 4:
                break
            search.descend(chosen, runs)
        self._search = search  # until now, Ctrl-C gave the pilot's estimate

    def _begin(self, count: int) -> SubsetSimulation:
        return SubsetSimulation(self._draw(count), self._margins, self._rng, self._space.has_noise)

    def _draw(self, count: int) -> Population:
        """Independent draws, which also show how widely each margin spreads."""
        points = self._rng.standard_normal((count, self._space.dimensions))
        noises = new_noises(self._rng, count) * self._space.has_noise
        table = self._table(points, noises)
        failed = int((~table.passed).sum())
        self._plain = SubsetLevel(1.0, self._plain.runs + count, self._plain.failed + failed)
        self._scales = _scales(self._goals, table.gaps[table.passed])
        return Population(points, noises, self._least(table), np.arange(count))

    def _margins(self, points: Array, noises: NDArray[np.int64]) -> Array:
        return self._least(self._table(points, noises))

    def _least(self, table: MarginTable) -> Array:
        """How many of its own spreads the nearest clause is from failing."""
        least = np.fmin.reduce(table.gaps / self._scales, axis=1, initial=np.inf)
        return np.where(table.passed, np.maximum(least, 0), -np.inf)

    def _table(self, points: Array, noises: NDArray[np.int64]) -> MarginTable:
        table = self._goals.table_of(self._budget(self._space.values(ndtr(points)), noises))
        requirements, distances = self._goals.evaluator.requirements, (points**2).sum(axis=1)
        for row in np.flatnonzero(~table.passed):
            if reasons := table.reasons[row]:
                label, reason = next(iter(reasons.items()))
                why = f"{reason.partition(':')[0]} in `{label}`"
            else:
                why = f"`{requirements[table.met[row].argmin()]}` is not met"
            kept = self._cases.setdefault(why, [])
            if len(kept) < _CASES or distances[row] < kept[-1][0]:
                kept.append((distances[row], points[row].copy(), int(noises[row])))
                kept[:] = sorted(kept, key=lambda case: case[0])[:_CASES]
        return table

    def result(self, interrupted: bool) -> RareFailure | None:
        campaign, plain, budget = self._campaign, self._plain, self._budget
        if not plain.runs:
            return None
        found = counted = counted_probability(plain.failed, plain.runs, campaign.confidence)
        levels, warnings = [plain], self._space.warnings(self._goals.warnings)
        if self._search and len(self._search.levels) > 1:
            found, levels = self._search.estimate(campaign.confidence), self._search.levels
            if not found.value:
                found = (
                    counted
                    if plain.failed
                    else replace(found, upper=min(found.upper, counted.upper))
                )
            if blind := self._without_margin():
                found = replace(found, upper=max(found.upper, counted.upper))
                warnings.append(
                    f"{blind} has no margin that leads to its failures, so the upper bound is that "
                    f"of the {plain.runs:,} plain draws. Write it with `<` or `>` on a metric that "
                    "varies, or leave it out"
                )
            elif found.value and found.upper > _WIDE * found.lower and not interrupted:
                warnings.append(
                    "the failures descend from so few draws that the interval itself is "
                    "uncertain. Give more `--runs`"
                )
        elif plain.failed < 10 and not interrupted:
            warnings.append(
                "no margin leads towards a failure, so all runs were plain draws. Write the "
                "requirements with `<` or `>` on metrics that the ranges change"
            )
        if budget.failures:
            warnings.append(
                f"{budget.failures:,} of {budget.used:,} runs diverged, aborted, were invalid or "
                f"are doubtful, which counts as a failure. The first: {budget.first_failure}"
            )
        return RareFailure(
            campaign.label,
            campaign.title,
            "interrupted" if interrupted else "finished",
            found,
            campaign.confidence,
            budget.used,
            levels,
            self._failing_cases(),
            warnings,
            {name: kind.unit for name, kind in campaign.design.kinds.items()},
            self._goals.origins,
            campaign.origin,
        )

    def _without_margin(self) -> str:
        goals = self._goals
        names = (
            goals.requirement_of(goals.clauses[i]) for i in np.flatnonzero(np.isnan(self._scales))
        )
        return ", ".join(f"`{name}`" for name in dict.fromkeys(names))

    def _failing_cases(self) -> list[FailingCase]:
        """The likeliest of each cause, and then the next likeliest."""
        ranked = sorted(
            (
                (rank, *case, why)
                for why, kept in self._cases.items()
                for rank, case in enumerate(kept)
            ),
            key=lambda entry: entry[:2],
        )
        cases, evaluator = [], self._goals.evaluator
        for _, _, point, noise, why in ranked[: max(_CASES, len(self._cases))]:
            values = {k: v[0].tolist() for k, v in self._space.values(ndtr(point[None])).items()}
            commands = run_commands(evaluator, values, list(self._campaign.diagrams))
            option = f" --noise {noise}" if noise else ""
            commands = {label: command + option for label, command in commands.items()}
            cases.append(FailingCase(values, noise, why, commands))
        return cases


def _scales(goals: Goals, gaps: Array) -> Array:
    """From the margins of runs that pass."""
    scales = np.array([_scale(own) for own in gaps.T])
    for i, clause in enumerate(goals.clauses):
        # The margin of `a == 1 and b < 2` is only that of `b < 2`, and says nothing of `a`.
        parts = [k for k in goals.columns_of(goals.requirement_of(clause)) if k != i]
        if (
            not clause.sides
            and parts
            and np.allclose(gaps[:, i], gaps[:, parts].min(axis=1), atol=0)
        ):
            scales[i] = np.nan
    return scales


def _scale(gaps: Array) -> float:
    """How far a margin reaches from its median towards failure."""
    if not len(finite := gaps[np.isfinite(gaps)]):
        return math.nan
    low, median, high = np.quantile(finite, [0.01, 0.5, 1])
    spread = median - low or median - finite.min() or high - median
    return float(spread) if spread > 1e-12 * abs(median) else math.nan
