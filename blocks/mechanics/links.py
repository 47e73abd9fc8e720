"""Choices and doubts about the links of a description."""

from collections.abc import Collection, Iterator

import casadi as ca
import numpy as np

from ..fields import BlockError
from ..files.urdf import RobotDescription
from ..symbolic import Expr
from ..text import nearest
from ._inertia import impossible, is_possible
from ._tree import Tree, tidy

_USUAL_TIPS = ("tool0", "flange")
_SMALLEST_GYRATION = 1e-4  # m: only a speck has its mass nearer than this to an axis


def known(
    name: str, choices: Collection[str], what: str, field: str, file: RobotDescription
) -> str:
    if name not in choices:
        source, line, _ = file.element.at
        cause = f"there is no {what} `{name}` in the <robot> at {source.name}:{line}"
        raise BlockError(cause, field=field, hint=nearest(name, choices))
    return name


def likely_tips(description: RobotDescription, tree: Tree) -> list[str]:
    """One link for each of the longest chains of joints: a usual name, or the last in the chain."""
    depth = {description.root: 0}
    for joint in description.joints.values():
        depth[joint.child] = depth[joint.parent] + 1
    reach = {body: len(tree.path(body)) for body in (0, *tree.segments)}
    longest = max(reach.values())
    if not longest:
        return [description.root]
    return [
        max(links_of(tree, body), key=lambda name: (*(name == t for t in _USUAL_TIPS), depth[name]))
        for body in reach
        if reach[body] == longest
    ]


def points_outward(description: RobotDescription, tree: Tree, body: int, tip: Expr) -> Expr:
    """False of a tip, given in its body's frame, that lies back inside the arm.

    Files differ in which way the last link's axes point. The way out is along its joint's axis, to
    the side on which both the joint's offset and the link's mass lie.
    """
    joint = tree.segments[body].joint if body else None
    if joint is None or (own := description.links[joint.child].inertial) is None:
        return ca.SX(1)
    out = np.sign(tidy(joint.axis @ joint.origin[:3, :3].T @ joint.origin[:3, 3])) * joint.axis
    if out @ own.centre <= 0:
        return ca.SX(1)
    frame = tree.links[joint.child][1]
    lever = tip - ca.DM(frame[:3, 3])
    return ca.dot(lever, ca.DM(frame[:3, :3] @ out)) >= -0.9 * ca.norm_2(lever) - 1e-9


def links_of(tree: Tree, body: int) -> list[str]:
    return [name for name, (owner, _) in tree.links.items() if owner == body]


def require_inertias(
    description: RobotDescription,
    tree: Tree,
    given: Collection[str],
    tooled: str | None,
    driven: Collection[int],
) -> None:
    """Refuse a robot with no moving mass, or with a joint that moves nothing.

    Links in `given` have mass from the diagram, and so has `tooled`. `driven` joints have rotors.
    """
    massive = {
        tree.links[name][0]
        for name, link in description.links.items()
        if name in given or (link.inertial and (link.inertial.mass or link.inertial.tensor.any()))
    }
    loaded = {*driven}
    for body in massive | ({tree.links[tooled][0]} if tooled else set()):
        loaded.update(tree.segments[inner].index for inner in tree.path(body))
    bare = not massive - {0}
    names = [s.joint.child for s in tree.segments.values() if bare or s.index not in loaded]
    if names := names or ([] if massive else [description.root]):
        listed = ", ".join(f"`{name}`" for name in names)
        raise BlockError(
            f"dynamics need mass and inertia, and these links have none: {listed}",
            hint="add <inertial> to each, or `links: {NAME: {mass: ..., inertia: ...}}` to the "
            "model. A position-controlled rig needs neither",
            at=description.links[names[0]].element.at,
        )


def doubts(description: RobotDescription) -> Iterator[tuple[str, str]]:
    """Links whose inertia no real part would have, each with a sentence that says why."""
    tensor = ca.SX.sym("tensor", 3, 3)
    possible = ca.Function("possible", [tensor], [is_possible(tensor)])
    for name, link in description.links.items():
        if (own := link.inertial) is None:
            continue
        what = f"the inertia of link `{name}` (line {link.element.at[1]})"
        if not float(possible(own.tensor)):
            yield name, impossible(what)
        elif np.trace(own.tensor) and not own.mass:
            yield name, f"{what} belongs to no mass"
        elif own.mass > 0.01 and np.trace(own.tensor) < own.mass * _SMALLEST_GYRATION**2:
            yield name, f"{what} is that of a point, though its mass is {own.mass:g} kg"


def placeholders(description: RobotDescription) -> list[str]:
    """The largest group of three or more links with the very same mass and a ball's inertia."""
    groups: dict[tuple[float, float], list[str]] = {}
    for name, link in description.links.items():
        own = link.inertial
        if own and own.mass and np.allclose(own.tensor, own.tensor[0, 0] * np.eye(3), 1e-9, 0):
            groups.setdefault((own.mass, own.tensor[0, 0]), []).append(name)
    largest = max(groups.values(), key=len, default=[])
    return largest if len(largest) >= 3 else []
