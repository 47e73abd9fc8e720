from pathlib import Path
from typing import Annotated

import typer

from ...log.comparison import Case, Comparison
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
from ..run_output import verdict

_HEADLINE_SIGNALS = ("position", "force")


def compare(
    items: Annotated[
        list[str],
        typer.Argument(
            metavar="STUDY | ITEM...", help="A study, or diagrams and logs, the reference first."
        ),
    ],
    changes: SetOption = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option("--sweep", metavar="NAME=A,B,C", help="Compare at each of these values."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="FOLDER", help="For the logs. By default, new names in runs/."
        ),
    ] = None,
    force: ForceOption = False,
    engine: EngineOption = EngineChoice.native,
    plugin: PluginOption = None,
    allow_host: AllowHostOption = False,
    as_json: JsonOption = False,
) -> None:
    """Compare schemes with the truth, in one table."""
    with command(as_json, plugin), progress_bar() as progress:
        comparison = compare_items(
            *items,
            set=assignments(changes),
            sweep={name: _split(text) for name, text in assignments(sweep, "--sweep").items()},
            out=out or True,
            force=force,
            engine=engine.value,
            allow_host=allow_host,
            progress=progress,
        )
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


def _sections(case: Case) -> list[list[list[str]]]:
    runs, reference = case.runs.values(), next(iter(case.runs))
    shared = dict.fromkeys(name for errors in case.errors.values() for name in errors)
    errors = [
        [
            with_unit(f"{name} − {reference}, {kind}", case.reference.units.get(name)),
            "",
            *(number(getattr(e[name], kind), 3) if name in e else "" for e in case.errors.values()),
        ]
        for name in [name for name in _HEADLINE_SIGNALS if name in shared] or shared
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
