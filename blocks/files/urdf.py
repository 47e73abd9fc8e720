"""What a URDF file says, checked and in numbers. Meshes and simulators' extensions are skipped."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeAlias

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from .. import rotations
from ..fields import File
from ..text import nearest
from ._urdf_form import repeated_elements, robot_element
from .xml_elements import XmlElement

Array: TypeAlias = NDArray[np.float64]

MOST_JOINTS = 100  # the equations grow with the square of their number
KINDS = ("revolute", "continuous", "prismatic", "fixed")
_OTHER_KINDS = {
    "floating": "make the joint `fixed`, and give the model `base: free`",
    "planar": "write it as two prismatic joints and a continuous one",
}
_ROUNDING = 1e-12  # kg or kg·m²: a CAD program's zero may lie this far below zero


@dataclass(frozen=True)
class Inertial:
    """A link's mass properties, in its own frame. `tensor` is about the centre of mass."""

    mass: float
    centre: Array
    tensor: Array


@dataclass(frozen=True)
class Link:
    name: str
    inertial: Inertial | None
    element: XmlElement


@dataclass(frozen=True)
class Mimic:
    leader: str
    multiplier: float
    offset: float


@dataclass(frozen=True)
class Joint:
    """Joins two links. `origin` is the child's 4x4 frame in the parent's, with the joint at 0."""

    name: str
    kind: str
    parent: str
    child: str
    origin: Array
    axis: Array
    element: XmlElement
    lower: float = -math.inf
    upper: float = math.inf
    effort: float = math.inf
    speed: float = math.inf
    damping: float = 0.0
    friction: float = 0.0
    mimic: Mimic | None = None


@dataclass(frozen=True)
class RobotDescription:
    """A robot's links and joints, depth first from the root. Siblings keep the file's order."""

    name: str
    links: dict[str, Link]
    joints: dict[str, Joint]
    element: XmlElement
    warnings: list[str]

    @property
    def root(self) -> str:
        return next(iter(self.links))


@lru_cache(maxsize=16)
def read_urdf(file: File) -> RobotDescription:
    robot = robot_element(file)
    links = {name: _link(name, element) for name, element in _named(robot, "link").items()}
    if not links:
        raise robot.error("<robot> has no <link>")
    joints = [_joint(name, element, links) for name, element in _named(robot, "joint").items()]
    if len(moving := [joint for joint in joints if joint.kind != "fixed"]) > MOST_JOINTS:
        raise moving[MOST_JOINTS].element.error(
            f"it is over the limit of {MOST_JOINTS} moving joints"
        )
    root, ordered = _depth_first(links, joints)
    by_name = {joint.name: joint for joint in ordered}
    return RobotDescription(
        robot.attributes.get("name", ""),
        {name: links[name] for name in (root, *(joint.child for joint in ordered))},
        {name: replace(joint, mimic=_leader(joint, by_name)) for name, joint in by_name.items()},
        robot,
        list(repeated_elements(robot)),
    )


def _named(robot: XmlElement, tag: str) -> dict[str, XmlElement]:
    found: dict[str, XmlElement] = {}
    for element in robot.all(tag):
        first = found.setdefault(element.text("name"), element)
        if first is not element:
            raise element.error(f"the {tag} on line {first.at[1]} has the same name")
    return found


def origin_of(element: XmlElement) -> Array:
    frame = np.eye(4)
    if origin := element.optional("origin"):
        if unread := [key for key in origin.attributes if key not in ("xyz", "rpy", "quat_xyzw")]:
            raise origin.error(f"<origin> takes `xyz`, and `rpy` or `quat_xyzw`, not `{unread[0]}`")
        frame[:3, :3] = _rotation(origin)
        frame[:3, 3] = origin.vector("xyz")
    return frame


def _rotation(origin: XmlElement) -> Array:
    if "quat_xyzw" not in origin.attributes:
        return _rpy_matrix()(origin.vector("rpy")).full()
    if "rpy" in origin.attributes:
        raise origin.error("<origin> has both `rpy` and `quat_xyzw`", "keep one of them")
    quaternion = np.array(origin.vector("quat_xyzw", (0, 0, 0, 1)))
    if not (length := math.hypot(*quaternion)):
        raise origin.error("`quat_xyzw` must not be zero", "no rotation is `0 0 0 1`")
    return ca.evalf(rotations.matrix(ca.SX(quaternion / length))).full()


@lru_cache(maxsize=1)
def _rpy_matrix() -> ca.Function:
    angles = ca.SX.sym("angles", 3)
    return ca.Function("rpy", [angles], [rotations.matrix(rotations.from_rpy(angles))])


def _not_negative(element: XmlElement, attribute: str, default: float | None = None) -> float:
    if (value := element.number(attribute, default)) < -_ROUNDING:
        raise element.error(f"`{attribute}` of <{element.tag}> must not be negative")
    return max(value, 0.0)


def _link(name: str, element: XmlElement) -> Link:
    if (inertial := element.optional("inertial")) is None:
        return Link(name, None, element)
    mass, inertia = _not_negative(inertial.required("mass"), "value"), inertial.required("inertia")
    xx, yy, zz = (_not_negative(inertia, key) for key in ("ixx", "iyy", "izz"))
    xy, xz, yz = (inertia.number(key, 0.0) for key in ("ixy", "ixz", "iyz"))
    frame = origin_of(inertial)
    turn = frame[:3, :3]
    tensor = turn @ np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]) @ turn.T
    return Link(name, Inertial(mass, frame[:3, 3], tensor), element)


def _joint(name: str, element: XmlElement, links: dict[str, Link]) -> Joint:
    if (kind := element.text("type")) not in KINDS:
        hint = _OTHER_KINDS.get(kind) or nearest(kind, KINDS)
        raise element.error(f"the type `{kind}` is not supported", hint)
    ends = []
    for end in map(element.required, ("parent", "child")):
        ends.append(end.text("link"))
        if ends[-1] not in links:
            raise end.error(f"its {end.tag} `{ends[-1]}` is no link", nearest(ends[-1], links))
    joint = Joint(name, kind, ends[0], ends[1], origin_of(element), np.eye(3)[0], element)
    return joint if kind == "fixed" else _with_motion(joint, element)


def _with_motion(joint: Joint, element: XmlElement) -> Joint:
    if axis := element.optional("axis"):
        direction = axis.vector("xyz", (1, 0, 0))
        if not (length := math.hypot(*direction)):
            raise axis.error("<axis> must not be zero")
        joint = replace(joint, axis=np.array(direction) / length)
    if limit := element.optional("limit"):
        # Exporters write zeros for limits that nobody filled in.
        effort, speed = (abs(limit.number(key, 0.0, False)) for key in ("effort", "velocity"))
        joint = replace(joint, effort=effort or math.inf, speed=speed or math.inf)
        lower, upper = (limit.number(key, 0.0, False) for key in ("lower", "upper"))
        if joint.kind != "continuous" and (lower or upper):
            if lower > upper:
                raise limit.error(f"the lower limit {lower:g} is above the upper one, {upper:g}")
            joint = replace(joint, lower=lower, upper=upper)
    if dynamics := element.optional("dynamics"):
        damping, friction = (_not_negative(dynamics, key, 0.0) for key in ("damping", "friction"))
        joint = replace(joint, damping=damping, friction=friction)
    if mimic := element.optional("mimic"):
        gearing = mimic.number("multiplier", 1.0), mimic.number("offset", 0.0)
        joint = replace(joint, mimic=Mimic(mimic.text("joint"), *gearing))
    return joint


def _depth_first(links: dict[str, Link], joints: list[Joint]) -> tuple[str, list[Joint]]:
    above: dict[str, Joint] = {}
    below: dict[str, list[Joint]] = {name: [] for name in links}
    for joint in joints:
        if (first := above.setdefault(joint.child, joint)) is not joint:
            raise joint.element.error(
                f"it closes a cycle: `{joint.child}` is already the child of `{first.name}`, "
                f"on line {first.element.at[1]}",
                "a URDF is a tree, in which each link has one parent",
            )
        below[joint.parent].append(joint)
    roots = [name for name in links if name not in above]
    if len(roots) > 1:
        raise links[roots[1]].element.error(
            f"it is a second root, beside `{roots[0]}` on line {links[roots[0]].element.at[1]}",
            "join it to the rest with a joint, or remove it",
        )
    ordered: list[Joint] = []
    waiting = below[roots[0]][::-1] if roots else []
    while waiting:
        ordered.append(waiting.pop())
        waiting += below[ordered[-1].child][::-1]
    if len(ordered) < len(joints):
        reached = {joint.name for joint in ordered}
        joint = next(joint for joint in joints if joint.name not in reached)
        path = {joint.child: None}
        while joint.parent not in path:
            path[joint.parent] = None
            joint = above[joint.parent]
        cycle = [joint.parent, *reversed(list(path)[list(path).index(joint.parent) :])]
        raise joint.element.error("it closes a cycle: " + " -> ".join(cycle))
    return roots[0], ordered


def _leader(joint: Joint, joints: dict[str, Joint]) -> Mimic | None:
    """Follows a chain of mimics to the joint that moves by itself."""
    mimic, seen = joint.mimic, {joint.name}
    while mimic is not None:
        leader = joints.get(mimic.leader)
        if leader is None or leader.kind == "fixed":
            moving = [j.name for j in joints.values() if j.kind != "fixed" and j is not joint]
            cause = f"it mimics `{mimic.leader}`, which is no moving joint"
            raise joint.element.required("mimic").error(cause, nearest(mimic.leader, moving))
        if leader.name in seen:
            cause = f"its mimics go round in a cycle through `{leader.name}`"
            raise joint.element.required("mimic").error(cause)
        if (further := leader.mimic) is None:
            break
        seen.add(leader.name)
        offset = mimic.offset + mimic.multiplier * further.offset
        mimic = Mimic(further.leader, mimic.multiplier * further.multiplier, offset)
    return mimic
