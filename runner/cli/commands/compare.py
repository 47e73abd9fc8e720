from pathlib import Path
from typing import Annotated

import typer

from ...log.comparison import Case, Comparison
from ...log.recordings import RECORDED
from ...verbs.compare import compare as compare_items
from ..options import (
    AllowHostOption,
    EngineChoice,
    EngineOption,
    ForceOption,
    JsonOption,
    PluginOption,
    SetOption,
    assignments,
    command,
    exit_with,
)
from ..output import number, print_json, print_table, say, warn, with_unit
from ..progress import progress_bar
from ..recording_options import MaxGapOption, TimeOption
from ..report_option import ReportOption, check_report, write_report
from ..run_output import verdict

_HEADLINE_SIGNALS = ("position", "force")


def compare(
    items: Annotated[
        list[str],
        typer.Argument(
            metavar="STUDY | ITEM...",
            help="A study, or diagrams, logs and recordings. The reference comes first.",
        ),
    ],
    changes: SetOption = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option("--sweep", metavar="NAME=A,B,C", help="Compare at each of these values."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="SIGNAL=COLUMN", help="The recorded column for a logged signal."
        ),
    ] = None,
    time: TimeOption = None,
    start: Annotated[
        str | None,
        typer.Option("--start", metavar="TIME", help="The recorded time that matches t = 0."),
    ] = None,
    max_gap: MaxGapOption = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="FOLDER", help="For the logs. By default, new names in runs/."
        ),
    ] = None,
    report: ReportOption = None,
    force: ForceOption = False,
    engine: EngineOption = EngineChoice.native,
    plugin: PluginOption = None,
    allow_host: AllowHostOption = False,
    as_json: JsonOption = False,
) -> None:
    """Compare schemes with the truth, or a test with its simulation, in one table."""
    with command(as_json, plugin):
        check_report(report, force)
        with progress_bar() as progress:
            comparison = compare_items(
                *items,
                set=assignments(changes),
                sweep={name: _split(text) for name, text in assignments(sweep, "--sweep").items()},
                columns=assignments(column, "--column"),
                time=time,
                start=start,
                max_gap=max_gap,
                out=out or True,
                force=force,
                engine=engine.value,
                allow_host=allow_host,
                progress=progress,
            )
        write_report(comparison, report, force)
    warn(w for case in comparison.cases for run in case.runs.values() for w in run.warnings)
    if as_json:
        print_json(comparison.summary())
    else:
        _print(comparison)
    exit_with(comparison.status)


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets."""
    values, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]


def _print(comparison: Comparison) -> None:
    sections: list[list[list[str]]] = []
    for case in comparison.cases:
        parts = _sections(case)
        if case.settings:
            parts = [
                [[_settings(case), *[""] * len(case.runs)]]
                + [[f"  {r[0]}", *r[1:]] for p in parts for r in p]
            ]
        sections += parts
    print_table([comparison.title, *comparison.cases[0].runs], sections)
    say()
    for case in comparison.cases:
        for label, run in case.runs.items():
            name = f"{label}, {_settings(case)}" if case.settings else label
            say(f"{name}: {run.path}" + (f"\n  {run.status}: {run.reason}" if run.reason else ""))


def _settings(case: Case) -> str:
    return ", ".join(f"{name} = {value}" for name, value in case.settings.items())


def _unit(case: Case, name: str) -> str:
    return next(filter(None, (run.units.get(name) for run in case.runs.values())), "")


def _sections(case: Case) -> list[list[list[str]]]:
    runs, reference = case.runs.values(), next(iter(case.runs))
    shared = dict.fromkeys(name for errors in case.errors.values() for name in errors)
    headlines = [name for name in _HEADLINE_SIGNALS if name in shared]
    recorded = any(run.status == RECORDED for run in runs)
    errors = [
        [
            with_unit(f"{name} − {reference}, {kind}", _unit(case, name)),
            "",
            *(number(getattr(e[name], kind), 3) if name in e else "" for e in case.errors.values()),
        ]
        for name in (shared if recorded or not headlines else headlines)
        for kind in ("max", "rms")
    ]

    units = {name: unit for run in runs for name, unit in run.metric_units.items()}
    metrics = [
        [
            with_unit(name, unit),
            *(number(r.metrics[name]) if name in r.metrics else "" for r in runs),
        ]
        for name, unit in units.items()
    ]
    verdicts = [
        [name, *(verdict(r.requirements[name]) if name in r.requirements else "" for r in runs)]
        for name in dict.fromkeys(name for run in runs for name in run.requirements)
    ]
    return [errors, metrics, [*verdicts, ["status", *(run.status for run in runs)]]]
