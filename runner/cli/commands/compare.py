from pathlib import Path
from typing import Annotated

import typer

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
from ..progress import progress_bar
from ..recording_options import MaxGapOption, TimeOption
from ..results import ReportOption, check_report, show_result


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
    show_result(comparison, as_json, report, force)
    exit_with(comparison.status)


def _split(text: str) -> list[str]:
    """Splits at the commas that are outside brackets."""
    values, depth = [""], 0
    for character in text:
        if character in "([{":
            depth += 1
        elif character in ")]}":
            depth -= 1
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]
