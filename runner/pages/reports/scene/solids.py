"""Makes loose triangles ready to draw: joined, no more than a page can turn, and with edges."""

import numpy as np

from ....diagram.slots import Array
from ...figures import SceneSolid

_SHARP = np.cos(np.radians(25))
_SAME_POINT = 1e-6  # of the solid's size


def scene_solid(corners: Array, frames: Array, most: int) -> SceneSolid:
    """With over `most` triangles, the vertices in each cell of a grid become one."""
    points = np.asarray(corners, float).reshape(-1, 3)
    size = float(np.ptp(points, axis=0).max()) or 1.0
    vertices, triangles = _joined(points, _SAME_POINT * size)
    cell = size / most**0.5 / 2
    while len(triangles) > most:
        vertices, triangles = _joined(points, cell)
        cell *= 1.3
    is_still = np.allclose(frames, frames[0], 0, 1e-9)
    return SceneSolid(
        vertices, triangles, *_edges(vertices, triangles), frames[:1] if is_still else frames
    )


def _joined(points: Array, cell: float) -> tuple[Array, np.ndarray]:
    cells = np.round((points - points.min(axis=0)) / cell).astype(np.int64)
    _, first, numbers = np.unique(
        cells @ [1, 1 << 21, 1 << 42], return_index=True, return_inverse=True
    )
    triangles = numbers.reshape(-1, 3)
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    kept = np.unique(np.sort(triangles, axis=1), axis=0, return_index=True)[1]
    return points[first], triangles[kept]


def normals_of(vertices: Array, triangles: np.ndarray) -> Array:
    a, b, c = vertices[triangles].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    return normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300)


def _edges(vertices: Array, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An edge is sharp where the surface ends, or bends much."""
    sides = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], 2).reshape(-1, 2), axis=1)
    keys = sides @ [len(vertices), 1]
    first = np.unique(keys, return_index=True)[1]
    last = len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]
    normals = normals_of(vertices, triangles)
    bends = np.einsum("ij,ij->i", normals[first // 3], normals[last // 3]) < _SHARP
    return np.c_[sides[first], first // 3, last // 3], bends | (first == last)
