"""A description's geometry as rigid bodies, in the frames that need the least arithmetic.

Links that are fixed together make one body. A body's axes are its parent's wherever its joint turns
about one of them, and its origin slides along the joint's axis to where most offsets vanish.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..files.urdf import Array, Joint, RobotDescription

_ROUND_OFF = 1e-14


@dataclass(frozen=True)
class Segment:
    """A body and the joint that carries it, at `gearing * q[index] + shift`.

    `frame` is its frame in its parent's with the joint at zero. `axis` is ±x, ±y or ±z.
    """

    joint: Joint
    parent: int
    frame: Array
    axis: Array
    index: int
    gearing: float
    shift: float

    @property
    def slides(self) -> bool:
        return self.joint.kind == "prismatic"


@dataclass(frozen=True)
class Tree:
    """The bodies of a robot, from the base, 0. `links` has each link's body and its frame there."""

    segments: dict[int, Segment] = field(default_factory=dict)
    links: dict[str, tuple[int, Array]] = field(default_factory=dict)
    joints: list[Joint] = field(default_factory=list)  # those with a coordinate, in q's order
    hinges: list[Joint] = field(default_factory=list)  # of flexible links, numbered after those

    @property
    def size(self) -> int:
        return len(self.joints) + len(self.hinges)

    def path(self, body: int) -> list[int]:
        """The moving bodies from the base out to this one."""
        bodies = []
        while body:
            bodies.append(body)
            body = self.segments[body].parent
        return bodies[::-1]


def tidy(values: ArrayLike) -> Array:
    """Remove round-off next to 0 or ±1, which would hide terms that need no arithmetic."""
    values = np.asarray(values, float)
    whole = np.round(values)
    return np.where(np.abs(values - whole) < _ROUND_OFF, whole, values) + 0.0


def build_tree(
    description: RobotDescription, locked: Mapping[str, float], hinges: Sequence[Joint] = ()
) -> Tree:
    # Everything here is in the root link's frame, with every joint at zero.
    placed = {description.root: (0, np.eye(4))}
    carriers: dict[int, Joint] = {}
    for joint in description.joints.values():
        body, frame = placed[joint.parent]
        frame = frame @ joint.origin
        if (position := _locked_at(joint, locked)) is not None:
            frame = frame @ _moved(joint, position)
        elif joint.kind != "fixed":
            body = len(carriers) + 1
            carriers[body] = joint
        placed[joint.child] = body, frame
    parents = {body: placed[joint.parent][0] for body, joint in carriers.items()}
    axes = {body: placed[j.child][1][:3, :3] @ j.axis for body, j in carriers.items()}

    frames = [np.eye(4), *(placed[joint.child][1].copy() for joint in carriers.values())]
    for body, parent in parents.items():
        frames[body][:3, :3] = aligned(frames[parent][:3, :3], axes[body])
    for body in reversed(parents):
        towards = next((child for child in parents if parents[child] == body), parents[body])
        frames[body][:3, 3] += axes[body] * (axes[body] @ (frames[towards] - frames[body])[:3, 3])

    bending = {hinge.name for hinge in hinges}
    own = [j for j in carriers.values() if j.mimic is None and j.name not in bending]
    index = {joint.name: i for i, joint in enumerate([*own, *hinges])}
    segments = {
        body: Segment(
            joint,
            parents[body],
            tidy(np.linalg.solve(frames[parents[body]], frames[body])),
            np.round(frames[body][:3, :3].T @ axes[body]) + 0.0,
            index[joint.mimic.leader if joint.mimic else joint.name],
            joint.mimic.multiplier if joint.mimic else 1.0,
            joint.mimic.offset if joint.mimic else 0.0,
        )
        for body, joint in carriers.items()
    }
    links = {name: (b, tidy(np.linalg.solve(frames[b], at))) for name, (b, at) in placed.items()}
    return Tree(segments, links, own, list(hinges))


def _locked_at(joint: Joint, locked: Mapping[str, float]) -> float | None:
    if joint.mimic and joint.mimic.leader in locked:
        return joint.mimic.multiplier * locked[joint.mimic.leader] + joint.mimic.offset
    return locked.get(joint.name)


def _moved(joint: Joint, position: float) -> Array:
    frame = np.eye(4)
    if joint.kind == "prismatic":
        frame[:3, 3] = position * joint.axis
    else:
        cross = np.cross(np.eye(3), joint.axis)
        frame[:3, :3] += np.sin(position) * cross + (1 - np.cos(position)) * cross @ cross
    return frame


def aligned(axes: Array, direction: Array) -> Array:
    """These axes, turned as little as it takes for one of them to lie along a direction."""
    along = axes.T @ direction
    k = np.argmax(np.abs(along))
    cross = np.cross(np.eye(3), np.cross(np.sign(along[k]) * np.eye(3)[k], along))
    return axes @ tidy(np.eye(3) + cross + cross @ cross / (1 + abs(along[k])))
