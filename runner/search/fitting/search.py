"""Matches values of a diagram to a recording: a survey, then least squares from its best runs."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ...campaign.design.sampling import Sobol
from ...diagram.errors import InputError
from ...diagram.slots import Array
from ...log.result import RunResult
from ...running.recorder import Progress
from ..budget import RunBudget, keeping_the_best, runs_allowed
from ..evaluator import RunEvaluator
from ..ranges import SearchRange
from .descent import descend
from .findings import FitFindings
from .problem import BudgetSpent, FitProblem, Match
from .result import FitResult
from .uncertainty import RUNS_A_VALUE, Uncertainty

_USUAL_RUNS, _LEAST_RUNS, _SURVEYED = 1000, 128, 32  # for each value
_POLISHING = 16  # runs for each value
_DESCENTS = 3  # after each survey
_CANDIDATES = 24  # of a survey, whose signals are kept
_CONFIRMATIONS = 3  # descents that must end alike, where more than noise is left


def fit_recording(
    evaluator: RunEvaluator,
    ranges: Sequence[SearchRange],
    recording: RunResult,
    start: float | None,
    runs: int | None,
    progress: Progress | None,
) -> FitResult:
    count = len(ranges)
    total = runs_allowed(runs, _USUAL_RUNS * count, _LEAST_RUNS * count, "fit these values")
    search = _FitSearch(FitProblem(RunBudget(evaluator, total, progress), ranges, recording, start))
    result = keeping_the_best(search.run, search.result)
    assert result
    return result


class _FitSearch:
    def __init__(self, problem: FitProblem) -> None:
        self._problem, self._size = problem, len(problem.ranges)
        self._sobol = Sobol(self._size, problem.budget.evaluator.campaign.seed)
        self._best: Match | None = None
        self._ends: list[Match] = []  # of the descents
        self._surveyed, self._has_run, self._is_settled = 0, False, False
        self._uncertainty: Uncertainty | None = None

    def run(self) -> None:
        problem, size = self._problem, self._size
        problem.reserve = size * (2 * RUNS_A_VALUE + _POLISHING)
        with suppress(BudgetSpent):
            while not self._is_settled:
                self._round()
        if self._best is None:
            raise self._nothing_to_fit()
        problem.reserve = size * RUNS_A_VALUE
        steps = Uncertainty.of(problem, self._best).steps
        with suppress(BudgetSpent):
            self._best = descend(problem, self._best, self._note, steps)
        problem.reserve = 0
        self._uncertainty = Uncertainty.of(problem, self._best)

    def result(self, interrupted: bool) -> FitResult | None:
        if self._best is None:
            return None
        findings = FitFindings(self._problem, self._best, self._uncertainty)
        return findings.result(self._ends, self._is_settled, interrupted)

    def _round(self) -> None:
        """Surveys as many points again as so far, and descends from the best of them."""
        problem = self._problem
        room = (problem.budget.left - problem.reserve) // 3
        if (count := min(max(self._surveyed, _SURVEYED * self._size), room)) < self._size:
            raise BudgetSpent
        points = self._sobol.points(self._surveyed, count)
        if not self._surveyed:
            points[0] = [own.share_of_present() for own in problem.ranges]
        self._surveyed += count
        for match in self._leaders(problem.snapped(points)):
            self._ends.append(descend(problem, match, self._note))
            if self._is_confirmed():
                self._is_settled = True
                return

    def _leaders(self, points: Array) -> list[Match]:
        """The best runs, with those first that beat their neighbours, and so have a valley each."""
        problem, found, scores = self._problem, list[Match](), np.full(len(points), -np.inf)
        for row, run in enumerate(problem.runs(points)):
            self._has_run |= run is not None
            if run and (match := problem.match(points[row], run)):
                self._note(match)
                scores[row] = match.score
                found = sorted([*found, match], key=lambda own: -own.score)[:_CANDIDATES]

        def is_beaten(match: Match) -> bool:
            nearest = np.linalg.norm(points - match.point, axis=1).argsort()[: 2 * self._size + 3]
            return bool(scores[nearest].max() > match.score)

        return sorted(found, key=is_beaten)[:_DESCENTS]

    def _is_confirmed(self) -> bool:
        """Nothing can be better than a match that leaves only noise. Others need more looking."""
        best = max(self._ends, key=lambda own: own.score)
        if not self._problem.unexplained(best).any():
            return len(self._ends) > 2  # another may show that other values match as well
        alike = sum(np.allclose(own.residual, best.residual, 0.02, 0) for own in self._ends)
        return alike >= _CONFIRMATIONS and len(self._ends) >= 2 * _DESCENTS

    def _note(self, match: Match) -> None:
        if self._best is None or match.score > self._best.score:
            self._best = match

    def _nothing_to_fit(self) -> InputError:
        problem, budget = self._problem, self._problem.budget
        if not self._has_run:
            why = budget.first_failure or "it ends at once, or a signal is not a number"
            cause = f"all {budget.used:,} runs in these ranges failed. The first: {why}"
            return InputError(cause, None, "narrow the ranges, or mend the diagram")
        first, last = problem.origin + problem.recorded.time[[0, -1]]
        cause = f"`{problem.title}` covers {first:g} s to {last:g} s, and shares too few samples"
        hint = "check `--start`, the unit of its time, and the diagram's `duration`"
        return InputError(f"{cause} with any run", None, hint)
