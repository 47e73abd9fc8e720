"""The report of what was understood of a URDF file."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from hybridsim.blocks.text import counted

from ...analysis.inspection import InspectResult
from ..content import Item, Report, Section, Table
from ..wording import number

_JOINT_FIGURES = ("lower", "upper", "effort", "speed", "damping", "friction")
_AXES = ("x", "y", "z", "about x", "about y", "about z")


def inspect_report(robot: InspectResult) -> Report:
    title = f"{robot.name or 'robot'}: {counted(len(robot.joints), 'joint')}, {robot.mass:,.6g} kg"
    rows = [
        [name, number(link["mass"], 5), _listed(link["centre"]), _listed(link["moments"])]
        for name, link in robot.links.items()
    ]
    header = ["link", "mass (kg)", "centre (m)", "principal moments (kg·m²)"]
    sections = [
        Section("Joints and links", [_joint_table(robot), Table(header, rows, numeric=[1, 2, 3])]),
        Section(f"The tip `{robot.tip}` at this q, in the root link's axes", list(_tip(robot))),
    ]
    return Report("Robot", title, None, sections, robot.warnings)


def _joint_table(robot: InspectResult) -> Table:
    positions, rows = dict(zip(robot.joints, robot.q, strict=True)), []
    for name, joint in robot.joint_details.items():
        if joint["mimic"]:
            position = "{multiplier:g} × {leader} {offset:+g}".format(**joint["mimic"])
        else:
            position = number(positions[name])
        figures = ("none" if math.isinf(joint[k]) else _rounded(joint[k]) for k in _JOINT_FIGURES)
        rows.append([name, joint["type"], position, *figures])
    return Table(["joint", "type", "q", *_JOINT_FIGURES], rows, numeric=range(2, 9))


def _tip(robot: InspectResult) -> Iterator[Item]:
    rows = [["position (m)", _listed(robot.tip_position)]]
    rows += [[f"{n} axis", _listed(a)] for n, a in zip("xyz", robot.tip_rotation.T, strict=True)]
    if (inertia := robot.tip_inertia) is not None:
        mobility = np.linalg.inv(inertia)
        for name, part in (("masses (kg)", slice(3)), ("moments (kg·m²)", slice(3, 6))):
            felt = 1 / np.linalg.eigvalsh(mobility[part, part])[::-1]
            rows.append([f"principal {name}", _listed(felt)])
    yield Table((), rows)
    if inertia is not None:
        rows = [[axis, *map(_rounded, row)] for axis, row in zip(_AXES, inertia, strict=True)]
        yield Table(["tip inertia (SI)", *_AXES], rows, numeric=range(1, 7))
    elif not robot.error:
        enough = len(robot.joints) >= 6
        why = "at this q; try another with --q" if enough else "with fewer than six joints"
        yield f"There is no tip inertia: the tip cannot move along all six axes {why}."


def _rounded(value: float) -> str:
    return number(round(value, 10))


def _listed(values: Iterable[float]) -> str:
    return ", ".join(map(_rounded, values))
