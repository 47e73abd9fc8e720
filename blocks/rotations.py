"""Unit quaternions, written (x, y, z, w). Every function has finite derivatives at zero angle."""

import casadi as ca
import numpy as np

from .symbolic import Expr, stack

_SMALL = 1e-8  # a squared angle below which two terms of a series are exact to round-off


def multiply(a: Expr, b: Expr) -> Expr:
    vector = a[3] * b[:3] + b[3] * a[:3] + ca.cross(a[:3], b[:3])
    return stack([vector, a[3] * b[3] - ca.dot(a[:3], b[:3])])


def conjugate(q: Expr) -> Expr:
    return stack([-q[:3], q[3]])


def unit(q: Expr) -> Expr:
    return q / ca.sqrt(ca.sumsqr(q))


def same_side(value: Expr, reference: Expr) -> Expr:
    """A quaternion, or a pose, with the one of its two signs that is nearer to another."""
    q = value[-4:]
    turned = ca.if_else(ca.dot(q, reference[-4:]) < 0, -1, 1) * q
    return turned if value.numel() == 4 else stack([value[:-4], turned])


def matrix(q: Expr) -> Expr:
    """A true rotation even inside a step, where the quaternion's length is not quite one."""
    cross = ca.skew(q[:3])
    return ca.SX.eye(3) + (2 / ca.sumsqr(q)) * (q[3] * cross + cross @ cross)


def perpendicular(axis: Expr) -> Expr:
    """Some unit vector at right angles to a unit axis."""
    across = ca.cross(axis, ca.if_else(ca.fabs(axis[0]) < 0.7, ca.SX([1, 0, 0]), ca.SX([0, 1, 0])))
    return across / ca.norm_2(across)


def rate(q: Expr, angular_velocity: Expr) -> Expr:
    """q', for an angular velocity in world axes."""
    return multiply(stack([angular_velocity / 2, 0]), q)


def from_vector(rotation: Expr) -> Expr:
    """The quaternion of a rotation given as its axis times its angle."""
    square = ca.sumsqr(rotation)
    small = square < _SMALL
    angle = ca.sqrt(ca.if_else(small, 1, square))
    scale = ca.if_else(small, 1 / 2 - square / 48, ca.sin(angle / 2) / angle)
    return stack([scale * rotation, ca.if_else(small, 1 - square / 8, ca.cos(angle / 2))])


def to_vector(q: Expr) -> Expr:
    """The axis times the angle, the short way round."""
    square = ca.sumsqr(q[:3])
    small = square < _SMALL
    sine, cosine = ca.sqrt(ca.if_else(small, 1, square)), ca.fabs(q[3])
    near = ca.if_else(small, cosine, 1)
    scale = ca.if_else(small, (1 - square / (3 * near**2)) / near, ca.atan2(sine, cosine) / sine)
    return ca.if_else(q[3] < 0, -2, 2) * scale * q[:3]


def rotate(q: Expr, vector: Expr) -> Expr:
    return matrix(q) @ vector


def from_rpy(angles: Expr) -> Expr:
    """Roll about x, then pitch about y, then yaw about z, all about fixed axes."""
    sine, cosine = ca.sin(angles / 2), ca.cos(angles / 2)
    roll, pitch, yaw = (stack([ca.DM.eye(3)[:, k] * sine[k], cosine[k]]) for k in range(3))
    return multiply(yaw, multiply(pitch, roll))


def quaternion_columns(rows: np.ndarray) -> slice | None:
    """Where samples of a quaternion, a pose, or a pose and its velocity have the quaternion.

    None unless it has unit length throughout. A signal that only switches between −1 and 1 on
    single axes is taken for what it is.
    """
    starts = {4: [0], 7: [3, 0], 13: [3]}.get(rows.shape[1], []) if rows.ndim == 2 else []
    for start in starts:
        q = rows[:, start : start + 4]
        q = q[np.isfinite(q).all(axis=1)]
        small = np.abs(q).max(initial=0) < 2
        if small and np.allclose(np.linalg.norm(q, axis=1), 1, atol=0.02):
            return slice(start, start + 4) if (np.count_nonzero(q, axis=1) > 1).any() else None
    return None


def without_flips(rows: np.ndarray) -> np.ndarray:
    """Samples in which each quaternion has the sign nearer to the last, so that they blend."""
    if (columns := quaternion_columns(rows)) is None:
        return rows
    q, turned = rows[:, columns], np.array(rows, float)
    flips = np.sum(q[1:] * q[:-1], axis=1) < 0
    turned[1:, columns] *= np.cumprod(np.where(flips, -1, 1))[:, None]
    return turned


def nearer_signs(rows: np.ndarray, reference: np.ndarray, columns: slice) -> np.ndarray:
    """Samples whose quaternions have the signs that are nearer to those of other samples."""
    turned = np.array(rows, float)
    turned[np.sum(rows[:, columns] * reference[:, columns], axis=1) < 0, columns] *= -1
    return turned
