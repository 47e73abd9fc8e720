from pathlib import Path
from typing import Annotated

import typer

from ...verbs.replay import replay as replay_file
from ..options import (
    AllowHostOption,
    EngineChoice,
    EngineOption,
    ForceOption,
    JsonOption,
    LogOption,
    PluginOption,
    command,
    exit_with,
)
from ..progress import progress_bar
from ..results import ReportOption, check_report, even_if_interrupted, show_result


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE.h5", help="A log, or a batch file.")],
    run: Annotated[
        int | None, typer.Argument(metavar="RUN", help="Of a batch: its row, from 0.")
    ] = None,
    diagram: Annotated[
        str | None, typer.Option("--diagram", metavar="LABEL", help="Of a batch with several.")
    ] = None,
    out: LogOption = None,
    report: ReportOption = None,
    force: ForceOption = False,
    engine: EngineOption = EngineChoice.native,
    plugin: PluginOption = None,
    allow_host: AllowHostOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run again what a log holds, or one run of a batch, from the sources inside the file."""
    with command(as_json, plugin):
        check_report(report, force)
        with progress_bar() as progress:
            result = even_if_interrupted(
                lambda: replay_file(
                    file,
                    run,
                    diagram=diagram,
                    out=out or True,
                    force=force,
                    engine=engine.value,
                    allow_host=allow_host,
                    progress=progress,
                )
            )
    show_result(result, as_json, report, force)
    exit_with(result.status)
