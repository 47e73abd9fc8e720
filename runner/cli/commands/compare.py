from pathlib import Path
from typing import Annotated

from ...verbs.compare import compare as compare_items
from ..options import (
    AllowHostOption,
    ColumnOption,
    ConvergeOption,
    EngineOption,
    ForceOption,
    JsonOption,
    MaxGapOption,
    PluginOption,
    SamplePeriodOption,
    SetOption,
    TimeOption,
    argument,
    assignments,
    command,
    exit_with,
    option,
)
from ..progress import progress_bar
from ..results import ReportOption, check_report, show_result


def compare(
    items: Annotated[
        list[str],
        argument(
            "STUDY | ITEM...",
            "A study, or diagrams, logs and recordings. The reference comes first.",
        ),
    ],
    changes: SetOption = None,
    sweep: Annotated[
        list[str] | None, option("--sweep", "Compare at each of these values.", "NAME=A,B,C")
    ] = None,
    column: ColumnOption = None,
    time: TimeOption = None,
    start: Annotated[
        str | None, option("--start", "The recorded time that matches t = 0, or auto.", "TIME")
    ] = None,
    max_gap: MaxGapOption = None,
    sample_period: SamplePeriodOption = None,
    out: Annotated[
        Path | None, option("--out", "For the logs. By default, new names in runs/.", "FOLDER")
    ] = None,
    report: ReportOption = None,
    force: ForceOption = False,
    engine: EngineOption = "native",
    plugin: PluginOption = None,
    allow_host: AllowHostOption = False,
    converge: ConvergeOption = False,
    budget: Annotated[
        bool, option("--budget", "Split each scheme's error by the imperfections under `ideal`.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Say which scheme is closer to the truth, or judge a test beside its simulation."""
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
                sample_period=sample_period,
                out=out or True,
                force=force,
                engine=engine,
                allow_host=allow_host,
                progress=progress,
                converge=converge,
                budget=budget,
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
