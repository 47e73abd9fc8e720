"""The core of a solid: what is left of it under a thin skin. Contact measures between two cores."""

from collections.abc import Callable

import numpy as np
from manifold3d import Manifold, OpType

from ..fields import BlockError
from ..files.meshes import TriangleMesh
from .box_tree import box_tree
from .triangles import MERGE, Points, merged, mesh_of, normals_and_heights, sides_of

_MOST_PIECES = 100_000
_CUTTERS_AT_ONCE = 256


def shrunk(
    solid: Manifold,
    skin: float,
    merge: float = MERGE,
    progress: Callable[[int, int], None] | None = None,
) -> TriangleMesh:
    """Cut from a solid all that lies within the skin of its surface. Nothing may be left.

    Each triangle's cutter is the hull of a coarse ball at its three corners. The ball also holds
    the normals of the triangles at that corner, so each face moves in by exactly the skin.
    `progress` is given the work done, and all that there is.
    """
    mesh = mesh_of(solid)
    normals, heights = normals_and_heights(mesh.corners)
    ball = mesh_of(Manifold.sphere(1, 8)).vertices
    around = [[ball] for _ in mesh.vertices]
    for triangle in np.flatnonzero(heights > merge):  # a sliver's normal is noise
        for corner in mesh.triangles[triangle]:
            around[corner].append(normals[[triangle]])
    balls = [at - skin * np.concatenate(own) for at, own in zip(mesh.vertices, around, strict=True)]

    # In the order of a tree's leaves, each batch is one compact patch of the surface.
    order = box_tree(mesh.corners).shape
    triangles, patches = mesh.triangles[order[order >= 0]], []
    for first in range(0, len(triangles), _CUTTERS_AT_ONCE):
        cutters = [
            Manifold.hull_points(np.concatenate([balls[corner] for corner in triangle]))
            for triangle in triangles[first : first + _CUTTERS_AT_ONCE]
        ]
        patches.append(Manifold.batch_boolean(cutters, OpType.Add))
        patches[-1].status()  # manifold3d puts off its work until it is asked something
        if progress:
            progress(first, len(triangles))
    return mesh_of(merged(solid - Manifold.batch_boolean(patches, OpType.Add), merge))


def points_and_pieces(
    inner: TriangleMesh, patch: float, merge: float = MERGE
) -> tuple[Points, Points]:
    """The points and the pieces of a shrunk solid.

    Its convex edges are cut into pieces of a quarter `patch` at most, whose ends are the points.
    """
    if not len(inner.triangles):
        return np.empty((0, 3)), np.empty((0, 2, 3))
    edges = _convex_edges(inner, merge)
    ends = inner.vertices[edges]
    counts = np.ceil(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / (patch / 4)).clip(1)
    if counts.sum() > _MOST_PIECES:
        cause = f"its edges would be cut into over {_MOST_PIECES:,} pieces"
        raise BlockError(cause, field="patch", hint="give a larger `patch`, or a smaller part")
    cuts = [np.linspace(a, b, int(count) + 1) for (a, b), count in zip(ends, counts, strict=True)]
    points = np.concatenate([inner.vertices[np.unique(edges)], *(cut[1:-1] for cut in cuts)])
    pieces = np.concatenate([np.stack([cut[:-1], cut[1:]], axis=1) for cut in cuts])
    return points, pieces


def _convex_edges(mesh: TriangleMesh, merge: float) -> np.ndarray:
    normals, heights = normals_and_heights(mesh.corners)
    edges = np.sort(sides_of(mesh.triangles))
    # Each edge is a side of two triangles. The normal of the wider is the one to trust.
    narrow, wide = np.lexsort((np.repeat(heights, 3), *edges.T)).reshape(-1, 2).T
    opposite = mesh.triangles[narrow // 3, (narrow + 2) % 3]
    rise = normals[wide // 3] * (mesh.vertices[opposite] - mesh.vertices[edges[wide, 0]])
    return edges[wide[rise.sum(axis=1) < -merge / 100]]
