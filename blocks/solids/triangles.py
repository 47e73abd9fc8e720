"""Small tools on arrays of triangles."""

from typing import TypeAlias

import numpy as np
from manifold3d import Manifold, Mesh64
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..files.meshes import TriangleMesh

Points: TypeAlias = NDArray[np.float64]

MERGE = 1e-6
"""By default, triangles within this distance of one plane are merged."""


def normals_and_heights(corners: Points) -> tuple[Points, Points]:
    """Each triangle's unit normal, and its least height."""
    sides = np.roll(corners, -1, axis=1) - corners
    normals = np.cross(sides[:, 0], sides[:, 1])
    twice_area = np.linalg.norm(normals, axis=1) + 1e-300
    longest = np.linalg.norm(sides, axis=2).max(axis=1) + 1e-150
    return normals / twice_area[:, None], twice_area / longest


def sides_of(triangles: NDArray[np.int64]) -> NDArray[np.int64]:
    """The start and the end of every side. Those of triangle t are the rows 3t to 3t + 2."""
    return np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)


def groups(pairs: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """For each of `count` things, the number of the group into which the pairs link it."""
    links = coo_array((np.ones(len(pairs)), pairs.T), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(int)


def mesh_of(solid: Manifold) -> TriangleMesh:
    data = solid.to_mesh64()
    return TriangleMesh(np.array(data.vert_properties)[:, :3], np.array(data.tri_verts, int))


def manifold_of(mesh: TriangleMesh) -> Manifold:
    return Manifold(Mesh64(np.ascontiguousarray(mesh.vertices), mesh.triangles.astype(np.uint64)))


def merged(solid: Manifold, within: float) -> Manifold:
    """The same solid, with the fewest triangles on each flat face."""
    return solid.as_original().simplify(within)


def millimetres(point: Points) -> str:
    return "(" + ", ".join(f"{round(1000 * x, 3) + 0.0:g}" for x in point) + ") mm"
