from pathlib import Path
from typing import Annotated

import typer

from ...verbs.replay import replay as replay_file
from ..options import (
    EngineChoice,
    EngineOption,
    ForceOption,
    JsonOption,
    LogOption,
    PluginOption,
    command,
)
from ..progress import progress_bar
from ..run_output import finished, report_run


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE.h5", help="The log of a run.")],
    out: LogOption = None,
    force: ForceOption = False,
    engine: EngineOption = EngineChoice.native,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run again what a log holds, from the sources inside it."""
    with command(as_json, plugin), progress_bar() as progress:
        result = finished(
            lambda: replay_file(
                file, out=out or True, force=force, engine=engine.value, progress=progress
            )
        )
    report_run(result, as_json)
