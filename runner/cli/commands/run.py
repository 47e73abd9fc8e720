from ...verbs.run import run as run_diagram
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
)
from ..progress import progress_bar
from ..run_output import finished, report_run


def run(
    diagram: DiagramArgument,
    changes: SetOption = None,
    out: LogOption = None,
    force: ForceOption = False,
    engine: EngineOption = EngineChoice.native,
    plugin: PluginOption = None,
    allow_host: AllowHostOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run a diagram into an HDF5 log."""
    with command(as_json, plugin), progress_bar() as progress:
        result = finished(
            lambda: run_diagram(
                diagram,
                set=assignments(changes),
                out=out or True,
                force=force,
                engine=engine.value,
                allow_host=allow_host,
                progress=progress,
            )
        )
    report_run(result, as_json)
