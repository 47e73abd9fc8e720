from pathlib import Path
from typing import Annotated

import typer

from ...verbs.draw import draw as draw_diagram
from ..options import (
    AllowXacroOption,
    DiagramArgument,
    ForceOption,
    PluginOption,
    SetOption,
    assignments,
    command,
    option,
)
from ..output import say


def draw(
    diagram: DiagramArgument,
    out: Annotated[
        Path | None,
        option("--out", "SVG, PDF or PNG. By default, a new name in runs/.", "FILE.svg"),
    ] = None,
    depth: Annotated[
        int, typer.Option("--depth", metavar="N", min=0, help="Levels of subsystems to open.")
    ] = 1,
    fold: Annotated[
        list[str] | None, option("--fold", "Draw this subsystem as one box.", "NAME")
    ] = None,
    changes: SetOption = None,
    force: ForceOption = False,
    plugin: PluginOption = None,
    allow_host: AllowXacroOption = False,
) -> None:
    """Draw a diagram, left to right with feedback below."""
    with command(plugins=plugin):
        settings = assignments(changes)
        drawn = draw_diagram(
            diagram,
            set=settings,
            out=out or True,
            force=force,
            depth=depth,
            fold=fold or (),
            allow_host=allow_host,
        )
    say(f"Drawing: {drawn.path}")
