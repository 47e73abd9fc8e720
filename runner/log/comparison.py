"""Runs laid over a reference run."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hybridsim.blocks.mechanics.spaces import SixAxes
from hybridsim.blocks.rotations import nearer_signs, quaternion_columns, without_flips
from hybridsim.blocks.units import parse_unit

from ..diagram.slots import Array
from ..engine.machine import Status
from .data_frames import NamedColumn, data_frame
from .display import Displayed
from .result import RunResult

if TYPE_CHECKING:
    from pandas import DataFrame

_WORST_FIRST: tuple[Status, ...] = ("interrupted", "diverged", "aborted", "failed")
_LITTLE_SHARED = 0.2  # of the time that the longer of two runs covers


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


def difference(run: RunResult, reference: RunResult, name: str) -> tuple[Array, Array] | None:
    """The reference's times within the run, and the run minus the reference there.

    None if the two signals differ in size or do not overlap in time.
    """
    values, wanted = run[name], reference[name]
    if values.shape[1:] != wanted.shape[1:] or not (len(values) and len(wanted)):
        return None
    own, times = run.time, reference.time
    shared = _within(times, own)
    if not shared.any():
        return None
    attitude = _attitude_columns(values, wanted, run.units.get(name, ""))
    values, wanted = without_flips(values) if attitude else values, wanted[shared]
    columns = [np.interp(times[shared], own, column) for column in values.reshape(len(own), -1).T]
    between = np.stack(columns, -1).reshape(wanted.shape)
    with np.errstate(invalid="ignore"):
        between = nearer_signs(between, wanted, attitude) if attitude else between
        return times[shared], between - wanted


def _attitude_columns(values: Array, wanted: Array, unit: str) -> slice | None:
    """Where both signals have a quaternion, whose sign is then no difference."""
    if unit == SixAxes().units["pose"] and values.shape[1:] == (7,):
        return slice(3, 7)
    return None if parse_unit(unit) else quaternion_columns(np.concatenate([values, wanted]))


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
    for label, run in others:
        if warning := _little_shared(label, run, *next(iter(runs.items()))):
            runs = runs | {label: replace(run, warnings=[*run.warnings, warning])}
    return Case(settings, runs, errors)


def _little_shared(label: str, run: RunResult, first: str, reference: RunResult) -> str | None:
    """A warning for differences that are taken over so little that they prove nothing."""
    own, times = run.time, reference.time
    # A run that was cut short says so itself.
    cut_short = {run.status, reference.status} & {"interrupted", "diverged", "aborted"}
    if cut_short or not (len(own) and len(times)):
        return None
    shared = times[_within(times, own)]
    span = shared[-1] - shared[0] if len(shared) else 0.0
    if span >= _LITTLE_SHARED * max(own[-1] - own[0], times[-1] - times[0]):
        return None
    return (
        f"`{label}` and `{first}` share only {span:.3g} s, with {len(shared):,} of the "
        f"{len(times):,} samples of `{first}`, and the differences are taken over that alone. "
        f"`{label}` covers {own[0]:g} s to {own[-1]:g} s, and `{first}` {times[0]:g} s to "
        f"{times[-1]:g} s. Check the durations, and a recording's unit of time and `--start`"
    )


def _within(times: Array, covered: Array) -> NDArray[np.bool_]:
    slack = 1e-9 * max(abs(covered[-1]), 1e-9)
    return (times >= covered[0] - slack) & (times <= covered[-1] + slack)
