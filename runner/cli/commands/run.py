from contextlib import nullcontext
from typing import Annotated, Literal

from ...verbs.run import run as run_diagram
from ..live import live_line, notices
from ..options import (
    AllowHostOption,
    ConvergeOption,
    DiagramArgument,
    EngineOption,
    ForceOption,
    JsonOption,
    LogOption,
    PluginOption,
    SetOption,
    assignments,
    command,
    exit_with,
    option,
)
from ..progress import progress_bar
from ..results import ReportOption, check_report, even_if_interrupted, show_result


def run(
    diagram: DiagramArgument,
    changes: SetOption = None,
    out: LogOption = None,
    report: ReportOption = None,
    force: ForceOption = False,
    engine: EngineOption = "native",
    plugin: PluginOption = None,
    allow_host: AllowHostOption = False,
    realtime: Annotated[
        bool, option("--realtime", "Keep to the wall clock. This is soft real time.")
    ] = False,
    overrun: Annotated[
        Literal["catch_up", "slip", "abort"] | None,
        option("--overrun", "What follows a tick that ends late. By default, catch_up."),
    ] = None,
    core: Annotated[
        int | None, option("--core", "The core for the ticks. By default, the last.", "N")
    ] = None,
    show: Annotated[
        list[str] | None, option("--show", "A logged signal for the live read-out.", "NAME")
    ] = None,
    converge: ConvergeOption = False,
    noise: Annotated[int, option("--noise", "Take the noise of this run of a batch.", "RUN")] = 0,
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
                    engine=engine,
                    allow_host=allow_host,
                    progress=progress,
                    realtime=realtime,
                    overrun=overrun,
                    core=core,
                    watch=watch,
                    show=show or None,
                    converge=converge,
                    noise=noise,
                )
            )
    show_result(result, as_json, report, force)
    exit_with(result.status)
