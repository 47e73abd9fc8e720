"""The report of runs laid over a reference, at one point or along a sweep."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from hybridsim.blocks.text import counted

from ...diagram.errors import InputError
from ...diagram.evaluate import Evaluator
from ...diagram.nodes import option_node
from ...diagram.scope import Scope
from ...diagram.syntax import parse
from ...log.comparison import Case, Comparison
from ...log.recordings import is_recording
from ..content import Item, PageOnly, Report, Section, Table, Verdict
from ..figures import Axis, Figure, Panel
from ..wording import number, with_unit
from .appendix import Appendix
from .conclusion import closest_table, conclusion, sweep_conclusion
from .endings import endings
from .error_budget import budget_items, budget_tables
from .recorded_test import recording_lines
from .run import playback_section, result_tables, run_verdict, status_word, table_by_run
from .signals import overlay_figures, points_per_curve, run_series, thinning_note

_MOST_NAMED = 4  # runs that the verdict names
_HEADLINE_SIGNALS = ("position", "force")


def comparison_report(comparison: Comparison) -> Report:
    cases, first = comparison.cases, comparison.cases[0]
    runs = [(_name(label, case), run) for case in cases for label, run in case.runs.items()]
    appendix = Appendix({label: run._origin for label, run in first.runs.items()})

    def plots(case: Case) -> Iterator[Item]:
        points = points_per_curve([run for _, run in runs])
        yield from overlay_figures(case.runs, points)
        yield from thinning_note(list(case.runs.values()), points)
        if len(case.runs) > 1:
            yield f"An error is a run minus `{next(iter(case.runs))}`."

    if first.settings:
        overview: list[Item] = [
            closest_table(cases),
            PageOnly(lambda: _sweep(comparison, appendix)),
        ]
        sections = [Section("Sweep", overview)]
        for case in cases:
            items = [*conclusion(case), *case_items(case), PageOnly(partial(plots, case))]
            sections.append(Section(_settings(case), items))
    else:
        label, run = list(first.runs.items())[min(1, len(first.runs) - 1)]
        sections = [
            Section("Results", case_items(first)),
            playback_section(f"Playback of {label}", run, appendix, label),
            Section("Signals", [PageOnly(partial(plots, first))]),
        ]
    sections += appendix.sections(
        {name: run.path for name, run in runs}, _name("Parameters", first)
    )
    warnings = [text for _, run in runs for text in run.warnings]
    footer = [f"{name}: {run.path}" for name, run in runs]
    verdict = comparison_verdict(comparison)
    return Report("Comparison", comparison.title, verdict, sections, warnings, footer)


def comparison_verdict(comparison: Comparison) -> Verdict:
    runs = [
        (_name(label, case), run)
        for case in comparison.cases
        for label, run in case.runs.items()
        if not is_recording(run)
    ]
    cases = comparison.cases
    answer = conclusion(cases[0]) if len(cases) == 1 else sweep_conclusion(cases)
    if not runs:
        return Verdict("not judged", "\n".join([*answer, "Recordings have no requirements."]))
    bad = [(name, run) for name, run in runs if run.status != "passed"]
    kind = "simulated run" if comparison.verdict else "run"
    lines = [f"{len(runs) - len(bad)} of {counted(len(runs), kind)} passed."]
    for name, run in bad[:_MOST_NAMED]:
        outcome = "is unfinished" if run.status == "running" else run.status
        lines.append(f"`{name}` {outcome}. {run_verdict(replace(run, doubt=None)).text}".strip())
    if len(bad) > _MOST_NAMED:
        lines.append(f"{len(bad) - _MOST_NAMED} more did not pass.")
    doubts = [f"`{name}` is doubtful. {run.doubt.text}" for name, run in runs if run.doubt]
    lines += doubts[:_MOST_NAMED]
    if len(doubts) > _MOST_NAMED:
        lines.append(f"{len(doubts) - _MOST_NAMED} more are doubtful.")
    word = "unfinished" if bad and comparison.status in ("passed", "running") else comparison.status
    if comparison.verdict is None or word == "interrupted":
        return Verdict(word, "\n".join([*answer, " ".join(lines)]), doubtful=bool(doubts))
    tests = [
        line
        for case in cases
        for label, run in case.runs.items()
        if run.test
        for line in recording_lines(
            label if _judged_alike(cases, label) else _name(label, case), run, run.test
        )
    ]
    text = "\n".join([*dict.fromkeys(tests), *answer, " ".join(lines)])
    return Verdict(comparison.verdict, text)


def _judged_alike(cases: list[Case], label: str) -> bool:
    return all(case.runs[label].requirements == cases[0].runs[label].requirements for case in cases)


def case_items(case: Case, conditions: dict[str, dict[str, str]] | None = None) -> list[Item]:
    """Gives the errors, the metrics and the requirements, and says why runs ended early."""
    headlines = _headlines(case)
    others = [name for name in case.compared if name not in headlines]
    return [
        _error_table("Errors", case, headlines),
        *budget_items(case, headlines),
        *result_tables(case.runs, conditions),
        PageOnly(
            lambda: [_error_table("Other errors", case, others), *budget_tables(case, others)]
        ),
        *endings(case.runs),
    ]


def _error_table(heading: str, case: Case, signals: Iterable[str]) -> Table:
    cells = {}
    for name in signals:
        unit = next(filter(None, (run.units.get(name) for run in case.runs.values())), "")
        for kind in ("max", "rms"):
            cells[with_unit(f"{name}, {kind}", unit)] = {
                label: number(getattr(errors[name], kind), 3)
                for label, errors in case.errors.items()
                if name in errors
            }
    return table_by_run(f"{heading} against {next(iter(case.runs))}", cells, case.runs)


def _headlines(case: Case) -> list[str]:
    """Chooses the signals whose errors come first. All that a rig recorded are among them."""
    compared = case.compared
    if any(is_recording(run) for run in case.runs.values()):
        return compared
    return list(case.rankings) if set(_HEADLINE_SIGNALS) & set(compared) else compared


def _settings(case: Case) -> str:
    return ", ".join(f"{name} = {value}" for name, value in case.settings.items())


def _name(label: str, case: Case) -> str:
    return f"{label} at {_settings(case)}" if case.settings else label


def _sweep(comparison: Comparison, appendix: Appendix) -> list[Item]:
    cases, first = comparison.cases, comparison.cases[0]
    rows = [[*case.settings.values(), *map(status_word, case.runs.values())] for case in cases]
    items: list[Item] = [Table([*first.settings, *first.runs], rows)]
    if not (swept := _swept_axis(cases)):
        return items
    axis, x = swept
    declared = (diagram.scope.parameters.get(axis.name) for diagram in appendix.diagrams.values())
    axis = replace(axis, unit=next((value.unit for value in declared if value), axis.unit))
    order = np.argsort(x)

    def figure(title: str, y: Axis, curves: dict[str, list[float]]) -> Figure:
        series = [
            run_series(label, x[order], np.array(curves[label])[order], index)
            for index, label in enumerate(first.runs)
            if label in curves
        ]
        return Figure(title, axis, [Panel(y, [replace(s, kind="marked line") for s in series])])

    for name in first.compared:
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
    """Gives the axis and the values of a sweep of one name over numbers, which may have units."""
    if len(cases[0].settings) != 1 or len(cases) < 2:
        return None
    try:
        values = [
            Evaluator(Scope().parameter_value).value(parse(option_node("--sweep", text)))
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
