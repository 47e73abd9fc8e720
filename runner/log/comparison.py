"""Runs laid over a reference run."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np

from ..engine.machine import Status
from .closest import Ranking, leading_signals, ranking
from .data_frames import NamedColumn, data_frame
from .differences import Deviation, difference, is_cut_short, rms_length, within
from .display import Displayed
from .error_budget import ErrorBudget
from .placeholders import placeholders
from .result import RunResult

if TYPE_CHECKING:
    from pandas import DataFrame

_WORST_FIRST: tuple[Status, ...] = ("interrupted", "diverged", "aborted", "failed")
_LITTLE_SHARED = 0.2  # of the time that the longer of two runs covers


@dataclass(frozen=True)
class Case:
    """All runs at one point of a sweep. `errors` and `budgets` go by label, then by signal.

    `placeholders` are the signals that the reference logs as plain zeros, for want of them.
    """

    settings: dict[str, str]
    runs: dict[str, RunResult]
    errors: dict[str, dict[str, Deviation]]
    placeholders: list[str] = field(default_factory=list)
    budgets: dict[str, dict[str, ErrorBudget]] = field(default_factory=dict)

    @property
    def reference(self) -> RunResult:
        return next(iter(self.runs.values()))

    @property
    def compared(self) -> list[str]:
        """The signals whose errors mean something."""
        names = dict.fromkeys(name for errors in self.errors.values() for name in errors)
        return [name for name in names if name not in self.placeholders]

    @cached_property
    def rankings(self) -> dict[str, Ranking]:
        """Which run is closest to the reference, in position and in force."""
        names = leading_signals(self.reference, self.compared)
        return {name: ranking(name, self.runs, self.errors) for name in names}


@dataclass(frozen=True)
class Comparison(Displayed):
    """Several runs and their errors against the first, at each point of a sweep.

    `comparison["dae"]` is that run, in the first case. Without a sweep there is only one case.
    """

    title: str
    cases: list[Case]

    def __getitem__(self, label: str) -> RunResult:
        return self.cases[0].runs[label]

    @property
    def status(self) -> Status:
        """The verdict on the recorded tests, or without one the status of the worst run.

        Tests that meet some requirements and leave others open are not said to have passed. A
        simulation that did not reach its end comes before any verdict.
        """
        found = {run.status for case in self.cases for run in case.runs.values() if not run.test}
        worst = next((status for status in _WORST_FIRST if status in found), "passed")
        is_begun = worst == "passed" and any(run.requirements for run in self._tests)
        if worst in ("passed", "failed") and (is_begun or self.verdict in ("passed", "failed")):
            return cast(Status, self.verdict)
        return cast(Status, worst)

    @property
    def verdict(self) -> Literal["passed", "failed", "not judged"] | None:
        """Of the recorded tests. It is None unless a recording lies beside a diagram or a log."""
        found = {run.status for run in self._tests}
        if "failed" in found:
            return "failed"
        if found == {"passed"}:
            return "passed"
        return "not judged" if found else None

    @property
    def _tests(self) -> list[RunResult]:
        return [run for case in self.cases for run in case.runs.values() if run.test]

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        cases = [
            {
                "settings": case.settings,
                "runs": {label: run.summary() for label, run in case.runs.items()},
                "errors": {
                    label: {name: asdict(error) for name, error in errors.items()}
                    for label, errors in case.errors.items()
                },
                "placeholders": case.placeholders,
                **_findings(case),
            }
            for case in self.cases
        ]
        verdict = {"verdict": self.verdict} if self.verdict else {}
        return {"status": self.status, **verdict, **_findings(self.cases[0]), "cases": cases}

    def to_pandas(self) -> "DataFrame":
        """A row for each run at each point of the sweep. What a run lacks is NaN."""
        rows = [_cells(case, label) for case in self.cases for label in case.runs]
        units = {key: unit for row in rows for key, (_, unit) in row.items()}
        columns: list[NamedColumn] = []
        for key, unit in units.items():
            cells = [row[key][0] if key in row else np.nan for row in rows]
            is_mixed = len({type(cell) for cell in cells}) > 1
            columns.append((key[1], np.array(cells, object if is_mixed else None), unit))
        return data_frame(("run", np.arange(len(rows)), None), *columns)


def _findings(case: Case) -> dict[str, Any]:
    closest = {k: {"label": r.closest, "ratio": r.ratio} for k, r in case.rankings.items()}
    found: dict[str, Any] = {"closest": closest}
    parts = {"budget": "causes", "left_over": "left_over", "when_ideal": "when_ideal"}
    for key, part in parts.items() if case.budgets else ():
        found[key] = {
            label: {name: getattr(budget, part) for name, budget in budgets.items()}
            for label, budgets in case.budgets.items()
        }
    return found


def _cells(case: Case, label: str) -> dict[tuple[str, str], tuple[Any, str | None]]:
    """One run's values and units, by their kind and their name."""
    run = case.runs[label]
    cells: dict[tuple[str, str], tuple[Any, str | None]] = {
        ("setting", name): (text, None) for name, text in case.settings.items()
    }
    cells |= {("run", "label"): (label, None), ("run", "status"): (run.status, None)}
    cells |= {("metric", k): (float(v), run.metric_units.get(k)) for k, v in run.metrics.items()}
    cells |= {("requirement", name): (met, None) for name, met in run.requirements.items()}
    for name, error in case.errors.get(label, {}).items():
        cells |= {
            ("error", f"{name}.{k}"): (v, run.units.get(name)) for k, v in vars(error).items()
        }
    return cells


def case_of(settings: dict[str, str], runs: dict[str, RunResult]) -> Case:
    (_, reference), *others = runs.items()
    errors: dict[str, dict[str, Deviation]] = {label: {} for label, _ in others}
    for label, run in others:
        for name in reference.signals:
            if name in run.signals and (found := difference(run, reference, name)):
                with np.errstate(over="ignore", invalid="ignore"):
                    squares = (found[1].reshape(len(found[0]), -1) ** 2).sum(axis=1)
                errors[label][name] = Deviation(float(squares.max()) ** 0.5, rms_length(found[1]))
    for label, run in others:
        if warning := _little_shared(label, run, *next(iter(runs.items()))):
            runs = runs | {label: replace(run, warnings=[*run.warnings, warning])}
    return Case(settings, runs, errors, placeholders(reference))


def _little_shared(label: str, run: RunResult, first: str, reference: RunResult) -> str | None:
    """A warning for differences that are taken over so little that they prove nothing."""
    own, times = run.time, reference.time
    # A run that was cut short says so itself.
    if is_cut_short(run) or is_cut_short(reference) or not (len(own) and len(times)):
        return None
    shared = times[within(times, own)]
    span = shared[-1] - shared[0] if len(shared) else 0.0
    if span >= _LITTLE_SHARED * max(own[-1] - own[0], times[-1] - times[0]):
        return None
    return (
        f"`{label}` and `{first}` share only {span:.3g} s, with {len(shared):,} of the "
        f"{len(times):,} samples of `{first}`, and the differences are taken over that alone. "
        f"`{label}` covers {own[0]:g} s to {own[-1]:g} s, and `{first}` {times[0]:g} s to "
        f"{times[-1]:g} s. Check the durations, and a recording's unit of time and `--start`"
    )
