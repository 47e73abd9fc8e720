import math
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hybridsim.blocks.text import printable

from ..options import BAD_INPUT, JsonOption, command
from ..output import number, print_json, print_table, say, warn

if TYPE_CHECKING:
    from ...verbs.inspect import InspectResult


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
    if as_json:
        print_json(result.summary())
    else:
        _print(result)
    warn(result.warnings)
    if result.error:
        print(printable(result.error), file=sys.stderr)
        raise typer.Exit(BAD_INPUT)


def _print(result: "InspectResult") -> None:
    import numpy as np

    count = len(result.joints)
    say(f"{result.name or 'robot'}: {count} joint{'s' * (count != 1)}, {result.mass:,.6g} kg\n")
    positions = dict(zip(result.joints, result.q, strict=True))
    print_table(
        ["joint", "type", "q", "lower", "upper", "effort", "speed", "damping", "friction"],
        [[_joint_row(name, joint, positions) for name, joint in result.joint_details.items()]],
    )
    say()
    rows = [
        [name, number(link["mass"], 5), _listed(link["centre"]), _listed(link["moments"])]
        for name, link in result.links.items()
    ]
    print_table(["link", "mass (kg)", "centre (m)", "principal moments (kg·m²)"], [rows])
    say(f"\nThe tip `{result.tip}` at this q, in the root link's axes:")
    rows = [["position (m)", _listed(result.tip_position)]]
    rows += [[f"{n} axis", _listed(a)] for n, a in zip("xyz", result.tip_rotation.T, strict=True)]
    if (inertia := result.tip_inertia) is not None:
        mobility = np.linalg.inv(inertia)
        for name, part in (("masses (kg)", slice(3)), ("moments (kg·m²)", slice(3, 6))):
            felt = 1 / np.linalg.eigvalsh(mobility[part, part])[::-1]
            rows.append([f"principal {name}", _listed(felt)])
    print_table(None, [rows], numeric=False)
    if inertia is not None:
        axes = ["x", "y", "z", "about x", "about y", "about z"]
        say()
        rows = [[axis, *map(_rounded, row)] for axis, row in zip(axes, inertia, strict=True)]
        print_table(["tip inertia (SI)", *axes], [rows])
    elif not result.error:
        why = "at this q; try another with --q" if count >= 6 else "with fewer than six joints"
        say(f"There is no tip inertia: the tip cannot move along all six axes {why}.")


def _joint_row(name: str, joint: dict[str, Any], positions: dict[str, float]) -> list[str]:
    mimic = joint["mimic"]
    position = (
        "{multiplier:g} × {leader} {offset:+g}".format(**mimic)
        if mimic
        else number(positions[name])
    )
    figures = (joint[key] for key in ("lower", "upper", "effort", "speed", "damping", "friction"))
    return [
        name,
        joint["type"],
        position,
        *("none" if math.isinf(x) else _rounded(x) for x in figures),
    ]


def _rounded(value: float) -> str:
    return f"{float(number(round(value, 10))):g}"


def _listed(values: Iterable[float]) -> str:
    return ", ".join(map(_rounded, values))
