"""What the blocks of a position-controlled rig share."""

from .. import rotations
from ..fields import BlockError
from ..mechanics.spaces import SixAxes, TaskSpace
from ..symbolic import Expr, describe, stack


def space_of_pose(pose: Expr) -> TaskSpace:
    """The space of a pose with this many elements."""
    if pose.numel() == 7:
        return SixAxes()
    if pose.size2() != 1 or pose.numel() > 3:
        raise BlockError(
            f"a pose cannot be {describe(pose.shape)}",
            field="inputs.pose",
            hint="give one to three positions, or [x, y, z, qx, qy, qz, qw]",
        )
    return TaskSpace(pose.numel())


def displaced(pose: Expr, motion: Expr) -> Expr:
    """A pose moved by a translation and a rotation vector. It undoes `TaskSpace.difference`."""
    if pose.numel() == motion.numel():
        return pose + motion
    turned = rotations.multiply(rotations.from_vector(motion[3:]), pose[3:])
    return stack([pose[:3] + motion[:3], turned])
