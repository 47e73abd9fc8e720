import sys
from typing import Annotated

import typer

from hybridsim.blocks.text import printable

from ..options import BAD_INPUT, JsonOption, argument, command, option
from ..results import show_result


def inspect(
    robot: Annotated[str, argument("ROBOT.urdf", "A path, or a shipped robots/ground_arm.urdf.")],
    tip: Annotated[
        str | None, option("--tip", "By default, the end of the longest chain.", "LINK")
    ] = None,
    q: Annotated[str | None, option("--q", 'Joint positions: "[0.1, 30 deg]".', "LIST")] = None,
    v: Annotated[str | None, option("--v", "Joint velocities.", "LIST")] = None,
    as_json: JsonOption = False,
) -> None:
    """Show what was understood of a URDF file: joints, masses, tip inertia and doubts."""
    from ...verbs.inspect import inspect as inspect_robot

    with command(as_json):
        result = inspect_robot(robot, tip=tip, q=q, v=v)
    show_result(result, as_json)
    if result.error:
        print(printable(result.error), file=sys.stderr)
        raise typer.Exit(BAD_INPUT)
