"""The further runs that an error budget takes: one ideal, and one for each imperfection alone."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..diagram import overrides
from ..diagram.errors import InputError
from ..diagram.ideal import ideal_values
from ..diagram.load import Diagram, DiagramName, load
from ..engine.build import Build
from ..engine.build_cache import build_for
from ..log.comparison import Case
from ..log.differences import is_cut_short
from ..log.error_budget import ErrorBudget, error_budgets
from ..log.result import RunResult
from .side_by_side import PlannedRun

_NEGLIGIBLE = 1e-3  # of the whole error


@dataclass(frozen=True)
class BudgetRuns:
    """For one scheme. `planned` has a run for each imperfection that is left, or None for none.

    `present` are the `causes` whose values are not ideal already. A lone one needs no run of its
    own, and without any the scheme is its own ideal.
    """

    causes: list[str]
    present: list[str]
    planned: dict[str | None, PlannedRun]

    @classmethod
    def plan(cls, name: DiagramName, actual: Build) -> Self | None:
        """None if the diagram has no ideal values."""
        diagram = actual.diagram
        if not (ideal := ideal_values(diagram.document)):
            return None
        if actual.has_hosts:
            cause = f"`--budget` would run `{diagram.label}` many times, and it has host blocks"
            raise InputError(cause, None, "compare a diagram that simulates them")

        def changed(causes: list[str]) -> dict[str, str]:
            return overrides.combined(diagram.overrides, {key: ideal[key] for key in causes})

        try:
            present = [k for k in ideal if not _is_same(k, diagram, load(name, changed([k])))]
            kept = [None, *present] if len(present) > 1 else [None] * len(present)
            builds = {k: build_for(name, changed([p for p in present if p != k])) for k in kept}
        except InputError as error:
            cause = f"with the ideal values of `{diagram.label}`, {error.cause}"
            raise InputError(cause, error.place, error.hint) from None
        return cls(
            list(ideal), present, {k: PlannedRun(b, lambda: None) for k, b in builds.items()}
        )

    def added_to(self, case: Case, label: str, results: Iterator[RunResult]) -> Case:
        """The case with this scheme's budget. `results` go on with those of `planned`."""
        made, actual = {kept: next(results) for kept in self.planned}, case.runs[label]
        ideal = made.get(None, actual)
        alone = {k: made.get(k, actual) if k in self.present else ideal for k in self.causes}
        signals = [name for name in case.errors[label] if name not in case.placeholders]
        budgets = error_budgets(case.reference, actual, ideal, alone, signals)
        off = {k: run for k, run in made.items() if not _is_as_reference(k, budgets.values())}
        troubles = [text for kept, run in off.items() if (text := _trouble(label, kept, run))]
        runs = case.runs | {label: replace(actual, warnings=[*actual.warnings, *troubles])}
        return replace(case, runs=runs, budgets=case.budgets | {label: budgets})


def _is_same(name: str, actual: Diagram, ideal: Diagram) -> bool:
    before, after = actual.find(name), ideal.find(name)
    if before and after:
        return np.array_equal(before.value, after.value)
    return actual.document.plain() == ideal.document.plain()


def _is_as_reference(kept: str | None, budgets: Iterable[ErrorBudget]) -> bool:
    """Such a run is as sound as the reference, whose step is judged on its own."""
    return all(
        budget.when_ideal + (budget.causes[kept] if kept else 0) <= _NEGLIGIBLE * budget.total
        for budget in budgets
    )


def _trouble(label: str, kept: str | None, run: RunResult) -> str | None:
    which = f"`{label}` with every ideal value" + (f" but `{kept}`" if kept else "")
    if is_cut_short(run):
        return f"{which} did not finish, so its part of the budget has no value: {run.reason}"
    return f"{which} is doubtful, and so is the budget. {run.doubt.text}" if run.doubt else None
