"""The tip as a contact sees it: spheres that move with it, on straight axes or in six."""

from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca

from .. import rotations
from ..fields import BlockError, sized
from ..mechanics.poses import as_pose
from ..mechanics.spaces import TaskSpace, space_of
from ..symbolic import Expr, dense, stack


def tip_space(pose: Expr, velocity: Expr) -> TaskSpace:
    space = space_of(6 if pose.numel() == 7 else pose.numel())
    if pose.numel() != space.pose_size:
        raise BlockError(
            "a pose in six axes has seven elements: a position and a quaternion",
            field="inputs.pose",
        )
    sized(velocity, space.axes, "inputs.velocity")
    return space


def rows_of(value: Expr, width: int, field: str) -> list[Expr]:
    """A vector, or each row of a matrix, as columns."""
    rows = dense(value)
    if width > 1 and rows.size2() == 1:
        rows = rows.T
    return ca.horzsplit(sized(rows, (rows.size1(), width), field).T)


@dataclass(frozen=True)
class Frame:
    """Where a fixture stands. Off three dimensions it can only be shifted."""

    origin: Expr
    rotation: Expr

    @classmethod
    def at(cls, frame: Expr | None, width: int) -> "Frame":
        if frame is None or width != 3:
            return cls(sized(0 if frame is None else frame, width, "frame"), ca.SX.eye(width))
        pose = as_pose(frame, "frame")
        return cls(pose[:3], rotations.matrix(pose[3:]))


@dataclass(frozen=True)
class Sphere:
    """A part of the tip that can touch. Its radius is zero for a point."""

    centre: Expr
    velocity: Expr
    radius: Expr
    arm: Expr  # from the tip to the centre, in world axes
    spin: Expr | None  # None on straight axes

    def surface_velocity(self, inward: Expr) -> Expr:
        if self.spin is None:
            return self.velocity
        return self.velocity + ca.cross(self.spin, self.radius * inward)

    def load(self, force: Expr, inward: Expr | None = None) -> Expr:
        """The tip's load from a force on the centre, or on the surface towards `inward`."""
        if self.spin is None:
            return force
        arm = self.arm if inward is None else self.arm + self.radius * inward
        return stack([force, ca.cross(arm, force)])

    def drift(self) -> Expr:
        """The centre's acceleration while the tip's is zero."""
        if self.spin is None:
            return ca.SX.zeros(self.centre.numel())
        return ca.cross(self.spin, ca.cross(self.spin, self.arm))


def tip_spheres(pose: Expr, velocity: Expr) -> Callable[[Expr], Sphere]:
    """What makes a sphere from a column: its point in the tip's axes, and then its radius."""
    if pose.numel() != 7:
        return lambda column: Sphere(pose + column[:-1], velocity, column[-1], column[:-1], None)
    rotation, spin = rotations.matrix(pose[3:]), velocity[3:]

    def sphere(column: Expr) -> Sphere:
        arm = rotation @ column[:-1]
        return Sphere(pose[:3] + arm, velocity[:3] + ca.cross(spin, arm), column[-1], arm, spin)

    return sphere
