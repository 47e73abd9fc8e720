"""Unit quaternions, written (x, y, z, w). Every function has finite derivatives at zero angle."""

import casadi as ca

from .symbolic import Expr, stack

_SMALL = 1e-8  # a squared angle below which two terms of a series are exact to round-off


def multiply(a: Expr, b: Expr) -> Expr:
    vector = a[3] * b[:3] + b[3] * a[:3] + ca.cross(a[:3], b[:3])
    return stack([vector, a[3] * b[3] - ca.dot(a[:3], b[:3])])


def conjugate(q: Expr) -> Expr:
    return stack([-q[:3], q[3]])


def unit(q: Expr) -> Expr:
    return q / ca.sqrt(ca.sumsqr(q))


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
