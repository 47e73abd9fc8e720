from typing import Annotated

from ...verbs.analyze import analyze as analyze_diagram
from ..options import (
    AllowXacroOption,
    DiagramArgument,
    ForceOption,
    JsonOption,
    PluginOption,
    SetOption,
    assignments,
    command,
    option,
)
from ..progress import progress_bar
from ..ranges import RANGE, RepeatedRanges, in_threes
from ..results import ReportOption, check_report, show_result

COMMAND_CLASS = RepeatedRanges


def analyze(
    diagram: DiagramArgument,
    changes: SetOption = None,
    at: Annotated[
        str | None, option("--at", "Use the state then, not the equilibrium.", "TIME")
    ] = None,
    limit: Annotated[
        tuple[str, str, str] | None, option("--limit", "Find where stability is lost.", RANGE)
    ] = None,
    ranges: Annotated[list[str] | None, option("--map", "Give it twice, for a map.", RANGE)] = None,
    points: Annotated[int | None, option("--points", "Values to try in each range.", "N")] = None,
    response: Annotated[
        tuple[str, str] | None,
        option("--response", "The frequency response of signals.", "FROM TO"),
    ] = None,
    margins: Annotated[
        str | None, option("--margins", "Gain, phase and delay margins there.", "SIGNAL")
    ] = None,
    report: ReportOption = None,
    force: ForceOption = False,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
    allow_host: AllowXacroOption = False,
) -> None:
    """Say whether a test will be stable and faithful, and what to change if not."""
    with command(as_json, plugin):
        check_report(report, force)
        with progress_bar("points") as progress:
            result = analyze_diagram(
                diagram,
                set=assignments(changes),
                at=at,
                limit=limit,
                map=in_threes(ranges) or None,
                points=points,
                response=response,
                margins=margins,
                progress=progress,
                allow_host=allow_host,
            )
    show_result(result, as_json, report, force)
