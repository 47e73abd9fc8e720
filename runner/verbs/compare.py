import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from time import perf_counter
from typing import Any, Literal

import h5py

from ..diagram import overrides
from ..diagram.bag_folders import bag_files
from ..diagram.errors import InputError
from ..diagram.inputs import protecting_inputs
from ..diagram.load import DiagramName, Overrides, read
from ..diagram.mappings import name_of
from ..diagram.options import Seconds, seconds
from ..diagram.sources import SUFFIXES, Sources
from ..diagram.studies import study_diagrams
from ..diagram.xacro_files import xacro_if_allowed
from ..engine.build_cache import build_for
from ..engine.machine import Engine
from ..log.comparison import Comparison, case_of
from ..log.files import FileName, claim, is_hdf5, new_name
from ..log.recordings import as_run, logged_channels, open_recording, require_comparable, shifted
from ..log.result import RunResult
from ..log.run_file import read_run
from ..running.budget_runs import BudgetRuns
from ..running.recorded_start import as_tests
from ..running.recorder import LogDestination, Progress, judging_for
from ..running.side_by_side import PlannedRun, record_all

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".asc", ".lvm", ".xlsx", ".xls")
_BINARY_ENDINGS = (".mat", ".tdms", ".tdms_index", ".mcap", ".db3", ".zstd", ".bag")


@protecting_inputs()
@xacro_if_allowed
def compare(
    *items: DiagramName,
    set: Overrides | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    columns: Mapping[str, str] | None = None,
    time: str | None = None,
    start: Seconds | None = None,
    max_gap: Seconds | None = None,
    sample_period: Seconds | None = None,
    out: FileName | Literal[True] | None = None,
    force: bool = False,
    engine: Engine = "native",
    allow_host: bool = False,
    progress: Progress | None = None,
    converge: bool = False,
    budget: bool = False,
) -> Comparison:
    """Compare a study, or diagrams, logs and recordings of which the first is the reference.

    `sweep` repeats the comparison for every combination of its values. The logs stay in memory
    unless `out` is a folder, or True for new names. With `converge` each run is repeated at half
    the step. `budget` splits each diagram's error by the imperfections under its `ideal`.

    Of a recording, `columns` gives the column for a logged signal whose name it does not share,
    and `time` names the column of times. `sample_period` is the time from row to row, in place of
    such a column. `start` is the recorded time that matches t = 0. It is found from the signals,
    unless the recording's own time fits; "auto" finds it even then. A recording is judged by the
    metrics and requirements of the first diagram or log, and the status is then its own.
    """
    given: list[DiagramName] = []
    for item in items:
        given += study if (study := _study(item)) else (item,)
    names = [name_of(one) for one in given]
    if len(names) < 2 and not (names and sweep):
        hint = "name a study, or two diagrams, logs or recordings"
        raise InputError("there is nothing to compare", None, hint)
    labelled = dict(zip(_labels(names), names, strict=True))
    files = [k for k, one in zip(labelled, given, strict=True) if not isinstance(one, Mapping)]
    shift = None if start == "auto" else seconds(start, "start")
    measured = {
        label: open_recording(name, time, max_gap, sample_period, (shift or 0.0, None))
        for label, name in labelled.items()
        if label in files and _is_recording(name)
    }
    if not measured and (columns or {time, start, max_gap, sample_period} != {None}):
        options = "`--column`, `--time`, `--start`, `--max-gap` and `--sample-period`"
        raise InputError(f"{options} need a recording")
    rest = {label: name for label, name in labelled.items() if label not in measured}
    logs = {
        label: read_run(name) for label, name in rest.items() if label in files and is_hdf5(name)
    }
    diagrams = {
        label: one
        for label, one in zip(labelled, given, strict=True)
        if label in rest and label not in logs
    }
    points = _points(sweep or {})
    # Everything is loaded before anything runs, so that a mistake costs no time.
    planned = _planned(diagrams, set or {}, points, out, force)
    simulated = (run.build.diagram.log for run in planned[: len(diagrams)])
    logged = dict.fromkeys(itertools.chain(*simulated, *(r.signals for r in logs.values())))
    channels = {k: logged_channels(one, logged, columns or {}) for k, one in measured.items()}
    logs |= {label: as_run(one, channels[label]) for label, one in measured.items()}
    if start == "auto" and not rest:
        raise InputError("`--start auto` needs a diagram or a log to line the recordings up with")
    for run in planned:
        run.judging = judging_for(run.build, converge)
    reference, *others = labelled
    budgets = _budgets(diagrams, reference, planned) if budget else [{} for _ in points]
    further = [run for own in budgets for one in own.values() for run in one.planned.values()]
    recorded = record_all(planned + further, engine, allow_host, progress)
    results, further_results = iter(recorded), iter(recorded[len(planned) :])

    all_runs = [logs | {label: next(results) for label in diagrams} for _ in points]
    for label in measured:
        if judge := next(iter(rest), None):
            loaded = [run.build.diagram for run in planned[:: len(diagrams) or 1]]
            tests = as_tests(
                logs[label],
                {name: channel.time for name, channel in channels[label].items()},
                "auto" if start == "auto" else shift,
                judge,
                [runs[judge] for runs in all_runs],
                loaded if judge in diagrams else [None] * len(points),
            )
        else:
            tests = [shifted(logs[label], shift or 0.0)] * len(points)
        all_runs = [runs | {label: test} for runs, test in zip(all_runs, tests, strict=True)]

    cases = []
    for point, runs, own_budgets in zip(points, all_runs, budgets, strict=True):
        for label in others:
            if label in measured:
                require_comparable(runs[label], runs[reference])
            elif reference in measured:
                require_comparable(runs[reference], runs[label])
        if budget:
            runs |= {k: _without_budget(k, runs[k]) for k in others if k not in own_budgets}
        case = case_of(point, {label: runs[label] for label in labelled})
        for label, budget_runs in own_budgets.items():
            case = budget_runs.added_to(case, label, further_results)
        cases.append(case)
    return Comparison(", ".join(map(name_of, items)), cases)


def _budgets(
    diagrams: Mapping[str, DiagramName], reference: str, planned: list[PlannedRun]
) -> list[dict[str, BudgetRuns]]:
    """At each point, the further runs of each diagram that has ideal values."""
    budgets = []
    for first in range(0, len(planned), len(diagrams) or 1):
        runs = dict(zip(diagrams, planned[first:], strict=False))
        own = {k: BudgetRuns.plan(diagrams[k], r.build) for k, r in runs.items() if k != reference}
        budgets.append({label: found for label, found in own.items() if found})
    if not any(budgets):
        hint = "give each imperfection its perfect value, as in `ideal: {omega_a: inf, delay: 0}`"
        raise InputError("`--budget` needs a diagram with `ideal` after the reference", None, hint)
    return budgets


def _without_budget(label: str, run: RunResult) -> RunResult:
    warning = f"`{label}` has no budget, since it is no diagram with `ideal`"
    return replace(run, warnings=[*run.warnings, warning])


def _study(item: DiagramName) -> list[str] | None:
    is_bag = not isinstance(item, Mapping) and bag_files(Path(item))
    return None if is_bag else study_diagrams(item)


def _is_recording(name: str) -> bool:
    """Whether a file is a table, a bag, or an HDF5 file that is not one of ours."""
    suffix = PurePath(name).suffix.lower()
    if suffix in _BINARY_ENDINGS or bag_files(Path(name)):
        return True
    if suffix in SUFFIXES or not is_hdf5(name):
        return suffix in _TABLE_ENDINGS
    try:
        with h5py.File(name, "r") as file:
            return not {"format", "kind"} <= file.attrs.keys()
    except OSError:
        return False  # a log that is being written, or a damaged file; its reader will tell


def _labels(names: list[str]) -> list[str]:
    """The files' stems, or more where those repeat."""
    for labels in ([PurePath(name).stem for name in names], names):
        if len(dict.fromkeys(labels)) == len(names):
            return labels
    return [f"{PurePath(name).stem}-{number}" for number, name in enumerate(names, 1)]


def _points(sweep: Mapping[str, Sequence[Any]]) -> list[dict[str, str]]:
    if empty := [name for name, values in sweep.items() if not len(values)]:
        raise InputError(f"the sweep of `{empty[0]}` has no values")
    texts = [[overrides.as_text(value) for value in values] for values in sweep.values()]
    return [dict(zip(sweep, point, strict=True)) for point in itertools.product(*texts)]


def _planned(
    diagrams: Mapping[str, DiagramName],
    changes: Overrides,
    points: list[dict[str, str]],
    out: FileName | Literal[True] | None,
    force: bool,
) -> list[PlannedRun]:
    """Each diagram at each point, with those of the changes that it has a place for."""
    documents = {label: read(name, Sources()) for label, name in diagrams.items()}
    planned = []
    for point in points:
        own = overrides.shared_out(overrides.combined(changes, point), documents)
        for label, name in diagrams.items():
            began = perf_counter()
            build = build_for(name, own[label])
            destination = _destination(out, _stem(label, point), force)
            planned.append(PlannedRun(build, destination, perf_counter() - began))
    return planned


def _stem(label: str, point: Mapping[str, str]) -> str:
    stem = "-".join([label, *(f"{name}={value}" for name, value in point.items())])
    return "".join(c if c.isalnum() or c in "=.+-_" else "_" for c in stem)


def _destination(
    out: FileName | Literal[True] | None, stem: str, force: bool
) -> Callable[[], LogDestination | None]:
    """A folder's file is claimed now. A new name is taken only when its run starts."""
    if out is None:
        return lambda: None
    if out is True:
        return lambda: LogDestination(new_name(stem), force=True)
    path = claim(Path(out) / f"{stem}.h5", force)
    return lambda: LogDestination(path, force)
