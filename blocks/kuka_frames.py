"""Converts between our poses and KUKA's frames, for links and recordings alike.

A frame is X, Y, Z in mm and A, B, C in degrees, with R = Rz(A) Ry(B) Rx(C). Each element is a
number, or an array with one number for each sample. A link converts one pose in each cycle, so
plain numbers do without NumPy.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

MILLIMETRE, DEGREE = 1e-3, math.pi / 180
_HALF_DEGREE = DEGREE / 2


def pose_from_frame(frame: Iterable[Any]) -> tuple[Any, ...]:
    """The position in m, and the quaternion (x, y, z, w)."""
    x, y, z, a, b, c = frame
    a, b, c = a * _HALF_DEGREE, b * _HALF_DEGREE, c * _HALF_DEGREE
    sin, cos = (math.sin, math.cos) if type(a + b + c) is float else (np.sin, np.cos)
    sa, sb, sc, ca, cb, cc = sin(a), sin(b), sin(c), cos(a), cos(b), cos(c)
    return (
        x * MILLIMETRE,
        y * MILLIMETRE,
        z * MILLIMETRE,
        ca * cb * sc - sa * sb * cc,
        ca * sb * cc + sa * cb * sc,
        sa * cb * cc - ca * sb * sc,
        ca * cb * cc + sa * sb * sc,
    )


def frame_from_pose(pose: Iterable[Any]) -> tuple[Any, ...]:
    """B is within ±90°, and A and C within ±180°. The quaternion may have any length and sign.

    A − C and A + C are found separately, so the attitude is also right at B = ±90°, where one of
    the two has no meaning.
    """
    px, py, pz, x, y, z, w = pose
    plain = type(x + y + z + w) is float
    atan2, hypot = (math.atan2, math.hypot) if plain else (np.arctan2, np.hypot)
    half_difference, half_sum = atan2(z - x, w + y), atan2(z + x, w - y)
    b = 2 * atan2(hypot(z - x, w + y), hypot(z + x, w - y)) - math.pi / 2
    return (
        px / MILLIMETRE,
        py / MILLIMETRE,
        pz / MILLIMETRE,
        within_half_turn((half_sum + half_difference) / DEGREE),
        b / DEGREE,
        within_half_turn((half_sum - half_difference) / DEGREE),
    )


def within_half_turn(degrees: Any) -> Any:
    return (degrees + 180) % 360 - 180
