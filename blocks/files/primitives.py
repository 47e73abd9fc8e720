"""Simple shapes for pictures. Each is an array that is indexed by triangle, corner and axis."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Corners: TypeAlias = NDArray[np.float64]

_FACETS = 32


def box(lengths: ArrayLike) -> Corners:
    square = np.array([[1, 1, 1], [1, -1, 1], [1, -1, -1], [1, 1, -1]])[[[0, 1, 2], [0, 2, 3]]]
    faces = [side * np.roll(square[:, ::side], k, axis=2) for k in range(3) for side in (1, -1)]
    return np.concatenate(faces) * np.divide(lengths, 2)


def revolved(profile: ArrayLike) -> Corners:
    """The surface that a line through points (radius, z) sweeps about z."""
    radius, z = np.asarray(profile, float).T[:, :, None]
    turn = 2 * np.pi * np.arange(_FACETS) / _FACETS
    rings = np.stack([radius * np.cos(turn), radius * np.sin(turn), z + 0 * turn], axis=2)
    ahead = np.roll(rings, -1, axis=1)
    halves = (rings[:-1], ahead[:-1], ahead[1:]), (rings[:-1], ahead[1:], rings[1:])
    return np.concatenate([np.stack(half, axis=2).reshape(-1, 3, 3) for half in halves])


def cylinder(radius: float, length: float) -> Corners:
    half = length / 2
    return revolved([[0, -half], [radius, -half], [radius, half], [0, half]])


def sphere(radius: float) -> Corners:
    angles = np.linspace(0, np.pi, _FACETS // 2 + 1)
    return revolved(radius * np.c_[np.sin(angles).round(12), -np.cos(angles)])


def placed_corners(frame: NDArray[np.float64], corners: Corners) -> Corners:
    """`frame` has the shape's axes and then its origin as columns."""
    return corners @ frame[:3, :3].T + frame[:3, 3]


def below_plane(corners: Corners, normal: NDArray[np.float64], height: float) -> Corners:
    """The part of a surface where normal · point <= height."""
    above = corners @ normal - height
    kept = [corners[(above <= 0).all(axis=1)]]
    crossing = (above < 0).any(axis=1) & (above > 0).any(axis=1)
    for triangle, heights in zip(corners[crossing], above[crossing], strict=True):
        polygon = []
        for i, j in ((0, 1), (1, 2), (2, 0)):
            if heights[i] <= 0:
                polygon.append(triangle[i])
            if heights[i] * heights[j] < 0:
                share = heights[i] / (heights[i] - heights[j])
                polygon.append(triangle[i] + share * (triangle[j] - triangle[i]))
        kept.append(np.array(polygon)[[[0, i, i + 1] for i in range(1, len(polygon) - 1)]])
    return np.concatenate(kept)
