"""Poses: a position and a unit quaternion, [x, y, z, qx, qy, qz, qw]."""

from typing import Any

import casadi as ca
import numpy as np

from .. import rotations
from ..fields import BlockError, Check
from ..symbolic import Expr, dense, describe, stack

ORIGIN = (0, 0, 0, 0, 0, 0, 1)


def as_pose(value: Any, field: str) -> Expr:
    """A field that holds a pose, or only a position. None is the origin."""
    value = dense(ORIGIN if value is None else value)
    if value.shape == (3, 1):
        return stack([value, ORIGIN[3:]])
    if value.shape != (7, 1):
        raise BlockError(
            f"`{field}` must be a position (3 numbers) or a pose (7), not {describe(value.shape)}",
            field=field,
            hint="for angles, write `concat([x, y, z], rpy(roll, pitch, yaw))`",
        )
    return stack([value[:3], rotations.unit(value[3:])])


def is_pose(value: Any, field: str) -> Check:
    """The check that a pose's quaternion has unit length, but for rounding."""
    value = dense(ORIGIN if value is None else value)
    length = ca.norm_2(value[3:]) if value.shape == (7, 1) else ca.SX(1)
    message = f"the quaternion (x, y, z, w) in `{field}` must have a length of 1, not {{0:g}}"
    return Check(ca.fabs(length - 1) < 0.01, message, (length,))


def compose(a: Expr, b: Expr) -> Expr:
    """The pose b, given in the frame a, in the frame in which a is given."""
    return stack([placed(a, b[:3]), rotations.multiply(a[3:], b[3:])])


def inverse(a: Expr) -> Expr:
    back = rotations.conjugate(a[3:])
    return stack([-rotations.rotate(back, a[:3]), back])


def placed(a: Expr, points: Expr) -> Expr:
    """Points, one per column and given in the frame a, in the frame in which a is given."""
    return ca.repmat(a[:3], 1, points.size2()) + rotations.rotate(a[3:], points)


def from_matrix(frame: Any) -> Expr:
    """The pose of a 4x4 homogeneous matrix of numbers."""
    r = np.asarray(frame)[:3, :3]
    spin = np.array([r[2, 1] - r[1, 2], r[0, 2] - r[2, 0], r[1, 0] - r[0, 1]])
    # This is 4 q qᵀ, so its row with the largest diagonal gives q without loss of digits.
    products = np.block(
        [[r + r.T + (1 - np.trace(r)) * np.eye(3), spin[:, None]], [spin, 1 + np.trace(r)]]
    )
    row = products[np.argmax(np.diag(products))]
    return dense([*frame[:3, 3], *(row / np.linalg.norm(row))])
