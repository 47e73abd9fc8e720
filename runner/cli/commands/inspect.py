import sys
from typing import Annotated

import typer

from hybridsim.blocks.text import printable

from ..options import BAD_INPUT, AllowXacroOption, JsonOption, argument, command, option
from ..results import show_result


def inspect(
    robot: Annotated[
        str, argument("ROBOT.urdf | PART.stl", "A path, or a shipped robots/ground_arm.urdf.")
    ],
    tip: Annotated[
        str | None, option("--tip", "By default, the end of the longest chain.", "LINK")
    ] = None,
    q: Annotated[str | None, option("--q", 'Joint positions: "[0.1, 30 deg]".', "LIST")] = None,
    v: Annotated[str | None, option("--v", "Joint velocities.", "LIST")] = None,
    unit: Annotated[str | None, option("--unit", "Of a part's file: mm, m, in.", "UNIT")] = None,
    skin: Annotated[str | None, option("--skin", "Of a part, in contact.", "LENGTH")] = None,
    merge: Annotated[
        str | None, option("--merge", "Merge a part's triangles that are this flat.", "LENGTH")
    ] = None,
    as_json: JsonOption = False,
    allow_host: AllowXacroOption = False,
) -> None:
    """Show what was understood of a robot's URDF file, or of a part's STL or OBJ file."""
    from ...verbs.inspect import inspect as inspect_robot

    with command(as_json):
        result = inspect_robot(
            robot, tip=tip, q=q, v=v, unit=unit, skin=skin, merge=merge, allow_host=allow_host
        )
    show_result(result, as_json)
    if result.error:
        print(printable(result.error), file=sys.stderr)
        raise typer.Exit(BAD_INPUT)
