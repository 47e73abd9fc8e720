"""Runs laid over a reference run."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..diagram.slots import Array
from ..engine.machine import Status
from .display import Displayed
from .result import RunResult

_WORST_FIRST: tuple[Status, ...] = ("interrupted", "diverged", "aborted", "failed")


@dataclass(frozen=True)
class Deviation:
    """How far a signal is from the reference's, by length, over the time that both runs cover."""

    max: float
    rms: float


@dataclass(frozen=True)
class Case:
    """All runs at one point of a sweep. `errors` go by label, then by signal."""

    settings: dict[str, str]
    runs: dict[str, RunResult]
    errors: dict[str, dict[str, Deviation]]

    @property
    def reference(self) -> RunResult:
        return next(iter(self.runs.values()))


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
        """The status of the worst run."""
        found = {run.status for case in self.cases for run in case.runs.values()}
        return next((status for status in _WORST_FIRST if status in found), "passed")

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
            }
            for case in self.cases
        ]
        return {"status": self.status, "cases": cases}


def difference(run: RunResult, reference: RunResult, name: str) -> tuple[Array, Array] | None:
    """The reference's times within the run, and the run minus the reference there.

    None if the two signals differ in size or do not overlap in time.
    """
    values, wanted = run[name], reference[name]
    if values.shape[1:] != wanted.shape[1:] or not (len(values) and len(wanted)):
        return None
    own, times = run.time, reference.time
    slack = 1e-9 * max(abs(own[-1]), 1e-9)
    shared = (times >= own[0] - slack) & (times <= own[-1] + slack)
    if not shared.any():
        return None
    columns = [np.interp(times[shared], own, column) for column in values.reshape(len(own), -1).T]
    with np.errstate(invalid="ignore"):
        return times[shared], np.stack(columns, -1).reshape(wanted[shared].shape) - wanted[shared]


def case_of(settings: dict[str, str], runs: dict[str, RunResult]) -> Case:
    (_, reference), *others = runs.items()
    errors: dict[str, dict[str, Deviation]] = {label: {} for label, _ in others}
    for label, run in others:
        for name in reference.signals:
            if name in run.signals and (found := difference(run, reference, name)):
                with np.errstate(over="ignore", invalid="ignore"):
                    squares = (found[1].reshape(len(found[0]), -1) ** 2).sum(axis=1)
                    errors[label][name] = Deviation(
                        float(squares.max()) ** 0.5, float(squares.mean()) ** 0.5
                    )
    return Case(settings, runs, errors)
