from pathlib import Path
from typing import Annotated

from ...verbs.replay import replay as replay_file
from ..options import (
    AllowHostOption,
    EngineOption,
    ForceOption,
    JsonOption,
    LogOption,
    PluginOption,
    argument,
    command,
    exit_with,
    option,
)
from ..progress import progress_bar
from ..results import ReportOption, check_report, even_if_interrupted, show_result


def replay(
    file: Annotated[Path, argument("FILE.h5", "A log, or a batch file.")],
    run: Annotated[int | None, argument("RUN", "Of a batch: its row, from 0.")] = None,
    diagram: Annotated[str | None, option("--diagram", "Of a batch with several.", "LABEL")] = None,
    out: LogOption = None,
    report: ReportOption = None,
    force: ForceOption = False,
    engine: EngineOption = "native",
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
                    engine=engine,
                    allow_host=allow_host,
                    progress=progress,
                )
            )
    show_result(result, as_json, report, force)
    exit_with(result.status)
