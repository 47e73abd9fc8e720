"""The six numbers of a correction, in mm and degrees, and how they lead from pose to pose."""

import math
from collections.abc import Sequence
from operator import add, mul, sub
from typing import TypeAlias

from hybridsim.blocks.hosts.rsi import RsiEnd
from hybridsim.blocks.kuka_frames import (
    DEGREE,
    MILLIMETRE,
    frame_from_pose,
    pose_from_frame,
    within_half_turn,
)

Values: TypeAlias = Sequence[float]


class JointCorrections:
    """Each is added to its joint."""

    def from_robot(self, reported: Values) -> Values:
        return [angle * DEGREE for angle in reported]

    def to_robot(self, q: Values) -> Values:
        return [angle / DEGREE for angle in q]

    def between(self, start: Values, end: Values) -> Values:
        return [(b - a) / DEGREE for a, b in zip(start, end, strict=True)]

    def applied(self, start: Values, correction: Values) -> Values:
        return [a + change * DEGREE for a, change in zip(start, correction, strict=True)]

    def sizes(self, correction: Values) -> tuple[float, float]:
        """The length in m and the angle in rad, for limits."""
        return 0.0, max(map(abs, correction)) * DEGREE

    def distance(self, start: Values, end: Values) -> tuple[float, float]:
        """The same between two places."""
        return 0.0, max(map(abs, difference(start, end)))


class TurningCorrections(JointCorrections):
    """X, Y and Z move the tool along the base's axes, and A, B and C turn it about them."""

    def from_robot(self, reported: Values) -> Values:
        return pose_from_frame(reported)

    def to_robot(self, pose: Values) -> Values:
        return frame_from_pose(pose)

    def between(self, start: Values, end: Values) -> Values:
        return frame_from_pose(_displacement(start, end))

    def applied(self, start: Values, correction: Values) -> Values:
        change = pose_from_frame(correction)
        return (*map(add, start[:3], change), *_product(change[3:], start[3:]))

    def sizes(self, correction: Values) -> tuple[float, float]:
        return math.hypot(*correction[:3]) * MILLIMETRE, math.hypot(*correction[3:]) * DEGREE

    def distance(self, start: Values, end: Values) -> tuple[float, float]:
        one, other = start[3:], end[3:]
        cosine = abs(sum(map(mul, one, other))) / (math.hypot(*one) * math.hypot(*other))
        return math.dist(start[:3], end[:3]), 2 * math.acos(min(cosine, 1))


class AddedCorrections(TurningCorrections):
    """Each is added to the same number of the tool's frame."""

    def between(self, start: Values, end: Values) -> Values:
        change = difference(frame_from_pose(start), frame_from_pose(end))
        return (*change[:3], *map(within_half_turn, change[3:]))

    def applied(self, start: Values, correction: Values) -> Values:
        frame = frame_from_pose(start)
        return pose_from_frame([a + b for a, b in zip(frame, correction, strict=True)])


def corrections_for(block: RsiEnd, joints: bool) -> JointCorrections:
    if joints:
        return JointCorrections()
    return TurningCorrections() if block.angles == "turn" else AddedCorrections()


def difference(start: Values, end: Values) -> list[float]:
    return list(map(sub, end, start))


def mean_velocity(start: Values, end: Values, seconds: float) -> list[float]:
    """Of the steady motion from one pose to another."""
    dx, dy, dz, x, y, z, w = _displacement(start, end)
    sine = math.hypot(x, y, z)
    scale = math.copysign(2 * math.atan2(sine, abs(w)) / sine, w) if sine else 0.0
    return [value / seconds for value in (dx, dy, dz, scale * x, scale * y, scale * z)]


def _displacement(start: Values, end: Values) -> Values:
    x, y, z, w = start[3:]
    return (*difference(start[:3], end[:3]), *_product(end[3:], (-x, -y, -z, w)))


def _product(first: Values, second: Values) -> Values:
    """That of `rotations.multiply`, on plain numbers, for which CasADi is too slow."""
    (ax, ay, az, aw), (bx, by, bz, bw) = first, second
    return (
        aw * bx + bw * ax + ay * bz - az * by,
        aw * by + bw * ay + az * bx - ax * bz,
        aw * bz + bw * az + ax * by - ay * bx,
        aw * bw - ax * bx - ay * by - az * bz,
    )
