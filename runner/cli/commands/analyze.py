from itertools import takewhile
from typing import Annotated, Any

from typer.core import TyperCommand

from ...verbs.analyze import analyze as analyze_diagram
from ..options import (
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
from ..results import ReportOption, check_report, show_result

_RANGE = "PARAMETER LOW HIGH"


class _RepeatedMap(TyperCommand):
    """Lets `--map` repeat. Typer cannot do so with three words, so each becomes an option."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words, rest = [], list(args)
        while rest:
            if (word := rest.pop(0)) != "--map":
                words.append(word)
                continue
            given = list(takewhile(lambda text: not text.startswith("--"), rest))
            count = 6 if len(given) >= 6 else min(len(given), 3)
            words += [f"--map={text}" for text in given[:count]] or [word]
            del rest[:count]
        return super().parse_args(ctx, words)


COMMAND_CLASS = _RepeatedMap


def analyze(
    diagram: DiagramArgument,
    changes: SetOption = None,
    at: Annotated[
        str | None, option("--at", "Use the state then, not the equilibrium.", "TIME")
    ] = None,
    limit: Annotated[
        tuple[str, str, str] | None, option("--limit", "Find where stability is lost.", _RANGE)
    ] = None,
    ranges: Annotated[
        list[str] | None, option("--map", "Give it twice, for a map.", _RANGE)
    ] = None,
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
                map=[tuple(ranges[i : i + 3]) for i in range(0, len(ranges), 3)]
                if ranges
                else None,
                points=points,
                response=response,
                margins=margins,
                progress=progress,
            )
    show_result(result, as_json, report, force)
