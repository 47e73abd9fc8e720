"""Where a sphere meets a hole or a cone. Both are one profile, turned about an axis."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, TypeAlias

import casadi as ca
import numpy as np

from ..fields import Length, Lengths, Numbers, Record, parameter, quantity, sized
from ..files import primitives
from ..roles import ToNumbers
from ..rotations import perpendicular
from ..symbolic import Expr, stack
from ._tip import Frame

Angle: TypeAlias = Annotated[Any, quantity("rad")]

_DRAWN_FACE = 1.3  # times the radius that it must cover
_OFF_AXIS = 1e-12  # m; keeps the radial direction and its derivatives finite on the axis


@dataclass(frozen=True)
class Touch:
    """How deep a sphere is in one surface, and the unit vector into that surface."""

    depth: Expr
    inward: Expr


@dataclass(frozen=True)
class Profile:
    """The wall of a recess in the plane of (radius, distance along the axis). It is convex.

    `sides` are the unit vectors into its straight pieces, from the face inwards. Each of the
    `corners` joins two of them.
    """

    corners: list[Expr]
    sides: list[Expr]

    def touch(self, at: Expr, radius: Expr) -> Touch:
        on_sides = zip(self.sides, [self.corners[0], *self.corners], strict=True)
        flats = [Touch(ca.dot(side, at - corner), side) for side, corner in on_sides]
        nearest = flats[0]
        for flat in flats[1:]:
            nearest = _choose(flat.depth < nearest.depth, flat, nearest)
        for corner, (before, after) in zip(self.corners, pairwise(self.sides), strict=True):
            gap = corner - at
            facing = ca.logic_and(_cross(before, gap) < 0, _cross(gap, after) < 0)
            distance = ca.sqrt(ca.if_else(facing, ca.sumsqr(gap), 1))
            nearest = _choose(facing, Touch(-distance, gap / distance), nearest)
        return Touch(nearest.depth + radius, nearest.inward)


def _cross(a: Expr, b: Expr) -> Expr:
    return a[0] * b[1] - a[1] * b[0]


def _choose(condition: Expr, a: Touch, b: Touch) -> Touch:
    return Touch(ca.if_else(condition, a.depth, b.depth), ca.if_else(condition, a.inward, b.inward))


class Recess(Record):
    """A round opening in a flat face."""

    position: Lengths = parameter("The centre of the opening, in the face.", 0.0)
    direction: Numbers = parameter("The axis, pointing inwards.", [0, 0, 1])

    def profile(self) -> Profile:
        raise NotImplementedError

    def throat(self) -> Expr:
        """The least radius."""
        raise NotImplementedError

    def bottom(self) -> Expr | None:
        """How far along the axis a flat floor lies."""
        return None

    def drawn_depth(self) -> Expr:
        raise NotImplementedError

    def placement(self, frame: Frame, field: str) -> tuple[Expr, Expr]:
        """The centre of the opening and the unit axis, in the world."""
        direction = sized(self.direction, 3, f"{field}.direction")
        centre = frame.origin + frame.rotation @ sized(self.position, 3, f"{field}.position")
        return centre, frame.rotation @ direction / ca.norm_2(direction)

    def touches(self, offset: Expr, axis: Expr, radius: Expr, wide: bool) -> list[Touch]:
        """Where a sphere meets it, whose centre is at `offset` from the centre of the opening.

        One that is too `wide` to pass also meets the far wall, without which it could not seat.
        """
        along = ca.dot(offset, axis)
        across = offset - along * axis
        distance = ca.sqrt(ca.sumsqr(across) + _OFF_AXIS**2)
        outward, profile = across / distance, self.profile()
        touches = []
        for side in (1, -1) if wide else (1,):
            flat = profile.touch(stack([side * distance, along]), radius)
            inward = side * flat.inward[0] * outward + flat.inward[1] * axis
            touches.append(Touch(flat.depth, inward))
        if (bottom := self.bottom()) is not None:
            touches.append(Touch(along + radius - bottom, axis))
        return touches

    def drawn(
        self, frame: Frame, field: str, reach: Expr, numbers: ToNumbers
    ) -> primitives.Corners:
        """Its wall, and a rim that stands for the endless face, out to at least `reach`."""
        centre, axis = self.placement(frame, field)
        first, depth = perpendicular(axis), self.drawn_depth()
        corners = self.profile().corners
        outer = _DRAWN_FACE * ca.fmax(corners[0][0], reach)
        wall = [stack([outer, 0]), *corners, stack([self.throat(), depth])]
        if self.bottom() is not None:
            wall.append(stack([0, depth]))
        axes = ca.horzcat(first, ca.cross(axis, first), axis, centre)
        return primitives.placed_corners(
            numbers(axes), primitives.revolved(numbers(ca.hcat(wall)).T)
        )


class Hole(Recess):
    radius: Length = parameter("Of the bore.", gt=0)
    chamfer: Length = parameter("How much wider than the bore the opening's radius is.", 0.0, ge=0)
    chamfer_angle: Angle = parameter(
        "Between the chamfer and the axis.", np.pi / 4, gt=0, le=np.pi / 2
    )
    depth: Length | None = parameter("From the face to a flat floor, if there is one.", None, gt=0)

    def profile(self) -> Profile:
        corners = [
            stack([self.radius + self.chamfer, 0]),
            stack([self.radius, self.chamfer / ca.tan(self.chamfer_angle)]),
        ]
        return Profile(corners, [ca.SX([0, 1]), _into_slope(self.chamfer_angle), ca.SX([1, 0])])

    def throat(self) -> Expr:
        return self.radius

    def bottom(self) -> Expr | None:
        return self.depth

    def drawn_depth(self) -> Expr:
        return self.profile().corners[1][1] + 4 * self.radius if self.depth is None else self.depth


class Cone(Recess):
    radius: Length = parameter("Of the opening.", gt=0)
    half_angle: Angle = parameter("Between the wall and the axis.", np.pi / 4, gt=0, le=np.pi / 2)

    def profile(self) -> Profile:
        return Profile([stack([self.radius, 0])], [ca.SX([0, 1]), _into_slope(self.half_angle)])

    def throat(self) -> Expr:
        return ca.SX(0)

    def drawn_depth(self) -> Expr:
        return self.radius / ca.tan(self.half_angle)


def _into_slope(angle: Expr) -> Expr:
    return stack([ca.cos(angle), ca.sin(angle)])
