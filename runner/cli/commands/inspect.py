import sys
from typing import Annotated

import typer

from hybridsim.blocks.text import printable

from ..options import BAD_INPUT, JsonOption, command
from ..results import show_result


def inspect(
    robot: Annotated[
        str,
        typer.Argument(metavar="ROBOT.urdf", help="A path, or a shipped robots/ground_arm.urdf."),
    ],
    tip: Annotated[
        str | None,
        typer.Option("--tip", metavar="LINK", help="By default, the end of the longest chain."),
    ] = None,
    q: Annotated[
        str | None, typer.Option("--q", metavar="LIST", help='Joint positions: "[0.1, 30 deg]".')
    ] = None,
    v: Annotated[str | None, typer.Option("--v", metavar="LIST", help="Joint velocities.")] = None,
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
