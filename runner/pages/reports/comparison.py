"""The report of runs laid over a reference, at one point or along a sweep."""

from dataclasses import replace

import numpy as np

from ...diagram.errors import InputError, Place, Source
from ...diagram.evaluate import Evaluator
from ...diagram.nodes import Node
from ...diagram.scope import Scope
from ...diagram.syntax import parse
from ...log.comparison import Case, Comparison
from ..content import Axis, Figure, Item, Panel, Report, Section, Table, Verdict, tone_of
from ..style import counted, figures
from .playback import playback_section
from .record import Record
from .run import result_tables, run_verdict, status_word
from .signals import overlay_figures, points_per_curve, run_series

_NOWHERE = Place(Source("--sweep", b""))
_MOST_NAMED = 4  # runs that the verdict names


def comparison_report(comparison: Comparison) -> Report:
    cases, first = comparison.cases, comparison.cases[0]
    record = Record({label: run._origin for label, run in first.runs.items()})
    points = points_per_curve([run for case in cases for run in case.runs.values()])
    sections = [Section("Sweep", _sweep(comparison, record))] if first.settings else []
    for case in cases:
        warnings = dict.fromkeys(text for run in case.runs.values() for text in run.warnings)
        tables: list[Item] = [*warnings, *result_tables(case.runs, record)]
        plots: list[Item] = [*overlay_figures(case.runs, points)]
        if len(case.runs) > 1:
            plots += [f"An error is a run minus `{next(iter(case.runs))}`.", error_table(case)]
        if case.settings:
            sections.append(Section(_settings(case), tables + plots))
        else:
            label, run = list(case.runs.items())[min(1, len(case.runs) - 1)]
            playback = playback_section(run, record.diagrams.get(label), f"Playback of {label}")
            sections += [Section("Results", tables), *playback, Section("Signals", plots)]
    files = {_name(label, case): run.path for case in cases for label, run in case.runs.items()}
    sections += record.sections(files, _name("Parameters", first))
    verdict = comparison_verdict(comparison)
    return Report("Comparison", comparison.title, verdict, sections)


def comparison_verdict(comparison: Comparison) -> Verdict:
    runs = {
        _name(label, case): run
        for case in comparison.cases
        for label, run in case.runs.items()
        if run.status != "recorded"
    }
    if not runs:
        return Verdict("not judged", "open", "Recordings have no requirements.")
    bad = {name: run for name, run in runs.items() if run.status != "passed"}
    lines = [
        f"`{name}` {'is ' * (run.status == 'running')}{status_word(run)}. {run_verdict(run).text}"
        for name, run in list(bad.items())[:_MOST_NAMED]
    ]
    if len(bad) > _MOST_NAMED:
        lines.append(f"{len(bad) - _MOST_NAMED} more did not pass.")
    word = "unfinished" if bad and comparison.status in ("passed", "running") else comparison.status
    text = " ".join([f"{len(runs) - len(bad)} of {counted(len(runs), 'run')} passed.", *lines])
    return Verdict(word, tone_of(word) or "open", text)


def error_table(case: Case) -> Table:
    rows = [
        [
            name,
            *(
                figures(getattr(errors[name], kind), 3) if name in errors else ""
                for errors in case.errors.values()
                for kind in ("max", "rms")
            ),
            case.reference.units.get(name, ""),
        ]
        for name in _compared(case)
    ]
    heads = [f"{label} {kind}" for label in case.errors for kind in ("max", "rms")]
    header = [f"Error against {next(iter(case.runs))}", *heads, "Unit"]
    return Table(header, rows, numeric=range(1, len(heads) + 1))


def _compared(case: Case) -> list[str]:
    return list(dict.fromkeys(name for errors in case.errors.values() for name in errors))


def _settings(case: Case) -> str:
    return ", ".join(f"{name} = {value}" for name, value in case.settings.items())


def _name(label: str, case: Case) -> str:
    return f"{label} at {_settings(case)}" if case.settings else label


def _sweep(comparison: Comparison, record: Record) -> list[Item]:
    cases, first = comparison.cases, comparison.cases[0]
    rows = [[*case.settings.values(), *map(status_word, case.runs.values())] for case in cases]
    items: list[Item] = [Table([*first.settings, *first.runs], rows)]
    if not (swept := _swept_axis(cases)):
        return items
    axis, x = swept
    declared = (diagram.scope.parameters.get(axis.name) for diagram in record.diagrams.values())
    axis = replace(axis, unit=next((value.unit for value in declared if value), axis.unit))
    order = np.argsort(x)

    def figure(title: str, y: Axis, curves: dict[str, list[float]]) -> Figure:
        series = [
            run_series(label, x[order], np.array(curves[label])[order], number)
            for number, label in enumerate(first.runs)
            if label in curves
        ]
        return Figure(title, axis, [Panel(y, [replace(s, kind="marked line") for s in series])])

    for name in _compared(first):
        errors = {
            label: [c.errors[label][name].max if name in c.errors[label] else np.nan for c in cases]
            for label in first.errors
        }
        y = Axis("largest error", first.reference.units.get(name))
        items.append(figure(f"Error of {name}", y, errors))
    for name, unit in first.reference.metric_units.items():
        values = {k: [c.runs[k].metrics.get(name, np.nan) for c in cases] for k in first.runs}
        items.append(figure(name, Axis(name, unit), values))
    return items


def _swept_axis(cases: list[Case]) -> tuple[Axis, np.ndarray] | None:
    """For a sweep of one name over numbers, which may have units."""
    if len(cases[0].settings) != 1 or len(cases) < 2:
        return None
    try:
        values = [
            Evaluator(Scope().parameter_value).value(parse(Node(text, _NOWHERE)))
            for case in cases
            for text in case.settings.values()
        ]
    except InputError:
        return None
    if any(isinstance(value.expr, str) or value.expr.numel() != 1 for value in values):
        return None
    x = np.array([float(value.expr) for value in values])
    finite = x[np.isfinite(x)]
    wide = len(finite) > 2 and 0 < 30 * finite.min() < finite.max()
    return Axis(next(iter(cases[0].settings)), values[0].unit, log=bool(wide)), x
