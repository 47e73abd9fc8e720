from contextlib import nullcontext
from enum import StrEnum
from typing import Annotated

import typer

from ...verbs.run import run as run_diagram
from ..live import live_line, notices
from ..options import (
    AllowHostOption,
    DiagramArgument,
    EngineChoice,
    EngineOption,
    ForceOption,
    JsonOption,
    LogOption,
    PluginOption,
    SetOption,
    assignments,
    command,
    exit_with,
)
from ..progress import progress_bar
from ..results import ReportOption, check_report, even_if_interrupted, show_result


class OverrunChoice(StrEnum):
    catch_up = "catch_up"
    slip = "slip"
    abort = "abort"


def run(
    diagram: DiagramArgument,
    changes: SetOption = None,
    out: LogOption = None,
    report: ReportOption = None,
    force: ForceOption = False,
    engine: EngineOption = EngineChoice.native,
    plugin: PluginOption = None,
    allow_host: AllowHostOption = False,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Keep to the wall clock. This is soft real time.")
    ] = False,
    overrun: Annotated[
        OverrunChoice | None,
        typer.Option("--overrun", help="What follows a tick that ends late. By default, catch_up."),
    ] = None,
    core: Annotated[
        int | None,
        typer.Option("--core", metavar="N", help="The core for the ticks. By default, the last."),
    ] = None,
    show: Annotated[
        list[str] | None,
        typer.Option("--show", metavar="NAME", help="A logged signal for the live read-out."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Run a diagram into an HDF5 log."""
    with command(as_json, plugin):
        check_report(report, force)
        with (
            notices(),
            nullcontext() if realtime else progress_bar() as progress,
            live_line(bool(show)) if realtime else nullcontext() as watch,
        ):
            result = even_if_interrupted(
                lambda: run_diagram(
                    diagram,
                    set=assignments(changes),
                    out=out or True,
                    force=force,
                    engine=engine.value,
                    allow_host=allow_host,
                    progress=progress,
                    realtime=realtime,
                    overrun=overrun.value if overrun else None,
                    core=core,
                    watch=watch,
                    show=show or None,
                )
            )
    show_result(result, as_json, report, force)
    exit_with(result.status)
