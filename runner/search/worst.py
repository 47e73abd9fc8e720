"""Finds the values of a campaign that leave each requirement the least margin."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..diagram.errors import InputError
from ..diagram.slots import Array
from ..running.recorder import Progress
from .budget import RunBudget, keeping_the_best, runs_allowed
from .case_search import CaseSearch
from .cases import FoundCase, run_commands
from .margins import Goals, limit_sides
from .vary_box import VaryBox
from .worst_result import WorstClause, WorstRequirement, WorstResult

_USUAL_RUNS, _USUAL_RUNS_AN_AXIS = 512, 64
_LEAST_RUNS, _LEAST_RUNS_AN_AXIS = 16, 8


def find_worst(goals: Goals, runs: int | None, progress: Progress | None) -> WorstResult:
    return _WorstCases(goals, runs, progress).found()


class _WorstCases:
    def __init__(self, goals: Goals, runs: int | None, progress: Progress | None) -> None:
        self.goals, self.evaluator = goals, goals.evaluator
        self.campaign = campaign = goals.evaluator.campaign
        self.box = box = VaryBox(campaign.design)
        if not box.dimensions:
            hint = "give it `vary`, as in `vary: {mass: {uniform: [1 kg, 2 kg]}}`"
            raise InputError("the campaign varies nothing", campaign.document.place, hint)
        if not goals.clauses:
            hint = "add one to the diagram or the campaign, as in `requirements: {low: peak < 1}`"
            cause = "there is no requirement, so no case is worse than another"
            raise InputError(cause, campaign.document.place, hint)
        total = runs_allowed(
            runs,
            max(_USUAL_RUNS, _USUAL_RUNS_AN_AXIS * box.dimensions),
            _LEAST_RUNS + _LEAST_RUNS_AN_AXIS * box.dimensions,
            "search these ranges",
        )
        self.budget, self.idle = RunBudget(self.evaluator, total, progress), list[str]()
        self.rng = np.random.default_rng(campaign.seed)
        self.search = CaseSearch(box, lambda draws: goals.table_of(self.budget(draws)), self.rng)

    def found(self) -> WorstResult:
        result = keeping_the_best(self._search, self._result)
        assert result
        return result

    def _search(self) -> None:
        search, budget, axes = self.search, self.budget, self.box.axes
        archive = search.archive
        search.survey(budget.total // 4, budget.total * 2 // 5)
        # A value may matter only beside some others, so a suspect is tried at the worst case too.
        suspects = archive.idle(axes, self.rng.uniform(0.2, 0.8, self.box.dimensions))
        search.close_in(budget.left - 2 * len(suspects))
        least = np.nan_to_num(archive.table.gaps, nan=np.inf).min(axis=1).argmin()
        self.idle = archive.idle({name: axes[name] for name in suspects}, archive.points[least])

    def _result(self, interrupted: bool) -> WorstResult | None:
        archive, campaign = self.search.archive, self.campaign
        if not len(archive):
            return None
        table, self.tried = archive.table, self.box.values(archive.points)
        self.limits = limit_sides(table)
        failures: dict[str, FoundCase] = {}
        for row in np.flatnonzero(table.failed):
            for label, why in table.reasons[row].items():
                if (kind := f"{label} {why.partition(':')[0]}") not in failures:
                    failures[kind] = FoundCase.failed(self.evaluator, self._at(row), {label: why})
        corners = table.passed[: self.search.corners]
        return WorstResult(
            campaign.label,
            campaign.title,
            "interrupted" if interrupted else "passed" if table.passed.all() else "failed",
            {name: self._requirement(i) for i, name in enumerate(self.evaluator.requirements)},
            len(archive),
            (int(corners.sum()), len(corners)),
            int(table.failed.sum()),
            list(failures.values()),
            {name: kind.unit for name, kind in campaign.design.kinds.items()},
            self._warnings(),
            self.tried,
            self.goals.origins,
            campaign.origin,
        )

    def _at(self, row: Any) -> dict[str, Any]:
        return {name: values[row].tolist() for name, values in self.tried.items()}

    def _requirement(self, number: int) -> WorstRequirement:
        table = self.search.archive.table
        columns = self.goals.columns_of(self.evaluator.requirements[number])
        untrusted, met = np.isnan(table.gaps[:, columns[0]]), table.met[:, number]
        clauses = [] if untrusted.all() else [self._clause(i, met) for i in columns]
        if met.all() or not met[~untrusted].all():
            case = min((clause.case for clause in clauses), key=lambda case: case.margin)
        else:
            row, label = untrusted.argmax(), self.goals.clauses[columns[0]].label
            reasons = table.reasons[row]
            own = {label: reasons[label]} if label in reasons else reasons
            case = FoundCase.failed(self.evaluator, self._at(row), own)
        return WorstRequirement(bool(met.all()), case, clauses)

    def _clause(self, column: int, met: Any) -> WorstClause:
        table = self.search.archive.table
        trusted = self._least(column, table.gaps[:, column], met)
        doubted = np.where(np.isnan(trusted.margins), table.apparent[:, column], np.nan)
        if (doubted < trusted.case.margin).any():
            return replace(trusted, doubtful=self._least(column, doubted, met))
        return trusted

    def _least(self, column: int, gaps: Array, met: Any) -> WorstClause:
        table, clause = self.search.archive.table, self.goals.clauses[column]
        row = np.lexsort([met, gaps])[0]  # NaN sorts last
        values = self._at(row)
        commands = run_commands(self.evaluator, values, self.goals.labels_of(clause))
        return WorstClause(
            clause.text,
            self.goals.unit_of(clause),
            float(table.sides[row, column, 1 - self.limits[column]]),
            FoundCase(values, float(gaps[row]), commands),
            gaps,
        )

    def _warnings(self) -> list[str]:
        goals, places = self.goals, self.campaign.design.places
        warnings = [*goals.warnings, *self.box.assumptions]
        for name in self.idle:
            place = places.get(name) or self.campaign.document.place_of(name)
            warnings.append(
                f"{place}: the range of `{name}` changed no margin where it was tried, so its "
                "worst values are arbitrary. Widen it, or remove it"
            )
        for name in self.evaluator.requirements:
            if (self.search.archive.table.gaps[:, goals.columns_of(name)] == np.inf).all():
                warnings.append(
                    f"`{name}` has no margin to follow, so it was only sampled. "
                    "Write it with `<` or `>` on metrics, and the search can close in"
                )
        if any(program.streams for program in self.evaluator.plan.programs.values()):
            warnings.append("every run had the same noise. `--set seed=N` searches with another")
        return warnings
