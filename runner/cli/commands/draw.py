from pathlib import Path
from typing import Annotated

import typer

from ...verbs.draw import draw as draw_diagram
from ..options import DiagramArgument, ForceOption, PluginOption, SetOption, assignments, command
from ..output import say


def draw(
    diagram: DiagramArgument,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="FILE.svg", help="SVG, PDF or PNG. By default, a new name in runs/."
        ),
    ] = None,
    depth: Annotated[
        int, typer.Option("--depth", metavar="N", min=0, help="Levels of subsystems to open.")
    ] = 1,
    fold: Annotated[
        list[str] | None,
        typer.Option("--fold", metavar="NAME", help="Draw this subsystem as one box."),
    ] = None,
    changes: SetOption = None,
    force: ForceOption = False,
    plugin: PluginOption = None,
) -> None:
    """Draw a diagram, left to right with feedback below."""
    with command(plugins=plugin):
        settings = assignments(changes)
        drawn = draw_diagram(
            diagram, set=settings, out=out or True, force=force, depth=depth, fold=fold or ()
        )
    say(f"Drawing: {drawn.path}")
