"""Which skin suits a solid, and how much of its shape a skin loses."""

import math
from dataclasses import dataclass

import numpy as np
from manifold3d import Manifold
from trimesh.triangles import closest_point

from ..fields import BlockError
from ..files.meshes import TriangleMesh
from .box_tree import box_tree
from .triangles import MERGE, Points, mesh_of, millimetres, normals_and_heights

_MOST_RETREAT = 10  # skins; the edge of a wedge of 10.4° retreats so far
_PARALLEL = math.cos(math.radians(10))  # faces at a wider angle make a wedge, and no wall
_THICKEST_DEFAULT = 1e-3


@dataclass(frozen=True)
class LengthsAt:
    """A length measured at each of many points of a surface."""

    lengths: Points
    points: Points

    def least(self) -> tuple[float, Points]:
        return float(self.lengths.min()), self.points[self.lengths.argmin()]

    def greatest(self) -> tuple[float, Points]:
        return float(self.lengths.max()), self.points[self.lengths.argmax()]


def wall_thicknesses(solid: Manifold, merge: float = MERGE) -> LengthsAt:
    """How thick the solid is under the middle of each triangle, or infinity if it is no wall."""
    corners = mesh_of(solid).corners
    normals, heights = normals_and_heights(corners)
    middles, span = corners.mean(axis=1), _diagonal(solid)
    thicknesses = np.full(len(corners), math.inf)
    for i in np.flatnonzero(heights > merge):
        start = middles[i] - merge * normals[i]
        hits = solid.ray_cast(start, start - span * normals[i])
        if hits and normals[i] @ hits[0].normal < -_PARALLEL:
            thicknesses[i] = math.dist(middles[i], hits[0].position)
    return LengthsAt(thicknesses, middles)


def default_skin(solid: Manifold, walls: LengthsAt) -> float:
    """A round length that is small beside the solid and its thinnest wall."""
    return fitting_skin(_diagonal(solid), walls.least()[0])


def fitting_skin(size: float, wall: float = math.inf) -> float:
    return _round_down(min(_THICKEST_DEFAULT, size / 200, wall / 4))


def retreats(solid: Manifold, inner: TriangleMesh, skin: float) -> LengthsAt:
    """How far the skin lies inside the solid's surface, at its corners, edges and faces."""
    mesh = mesh_of(solid)
    edges = (mesh.corners + np.roll(mesh.corners, 1, axis=1)) / 2
    middles = np.unique(edges.reshape(-1, 3), axis=0), mesh.corners.mean(axis=1)
    points = np.concatenate([mesh.vertices, *middles])
    return LengthsAt(_distances(points, inner, 1.5 * skin) - skin, points)


def require_shape_kept(
    walls: LengthsAt, retreat: LengthsAt, inner: TriangleMesh, skin: float
) -> None:
    """Refuse a skin under which a wall or a point would vanish, since nothing would touch it."""
    at_skin = f"under a skin of {1000 * skin:g} mm"
    thin = np.flatnonzero(walls.lengths <= 2 * skin)
    # A rib that is lower than the skin is only rounded off, as an edge is.
    lost = thin[_distances(walls.points[thin], inner, 1.5 * skin) > 2 * skin]
    if len(lost):
        thickness, point = LengthsAt(walls.lengths[lost], walls.points[lost]).least()
        cause = f"a wall of {1000 * thickness:.3g} mm at {millimetres(point)} vanishes {at_skin}"
        fitting = thickness / 4
    elif not len(inner.triangles):
        size = np.ptp(retreat.points, axis=0).min()
        cause, fitting = f"nothing is left of it {at_skin}", min(skin / 4, size / 20)
    elif retreat.greatest()[0] > _MOST_RETREAT * skin:
        length, point = retreat.greatest()
        cause = f"its surface at {millimetres(point)} retreats by {1000 * length:.3g} mm {at_skin}"
        hint = "blunt that point or edge, or try a thinner `skin`"
        raise BlockError(cause, field="skin", hint=hint)
    else:
        return
    hint = f"give a `skin` of {1000 * _round_down(fitting):g} mm or less"
    raise BlockError(cause, field="skin", hint=hint)


def _distances(points: Points, mesh: TriangleMesh, reach: float) -> Points:
    """From each point to a surface. The search begins within `reach`, and widens."""
    distances, corners = np.full(len(points), math.inf), mesh.corners
    if not (len(corners) and len(points)):
        return distances
    tree = box_tree(corners)
    for rest in np.array_split(np.arange(len(points)), 1 + len(points) // 1000):
        within = reach
        while len(rest):
            near, triangle = tree.near(points[rest], within)
            # trimesh's tolerances are absolute, and suit lengths near 1.
            around = (corners[triangle] - points[rest[near], None]) / within
            nearest = closest_point(around, np.zeros((len(near), 3)))
            np.fmin.at(distances, rest[near], within * np.linalg.norm(nearest, axis=1))
            rest, within = rest[distances[rest] > within], 2 * within
    return distances


def _diagonal(solid: Manifold) -> float:
    box = solid.bounding_box()
    return math.dist(box[:3], box[3:])


def _round_down(length: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    length *= 1 + 1e-6
    power = math.floor(math.log10(length))
    return max(value for digit in "125" if (value := float(f"{digit}e{power}")) <= length)
