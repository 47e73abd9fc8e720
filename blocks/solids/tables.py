"""The two cores as the tables that the contact routine reads.

Each kind of feature has one table for both cores. The body is side 0, and the other solid side 1.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from .assembly import JoinedSolid, ShrunkPart
from .box_tree import box_tree
from .core import points_and_pieces
from .shapes import FixedShape
from .triangles import Points, groups, normals_and_heights, sides_of

# A ray in this direction has a thin box, and meets no edge of a part that people draw.
_RAY = np.array([1.2345e-4 * np.pi, 2.3456e-4 * np.e, 1.0])


def contact_tables(
    solids: Mapping[str, Sequence[FixedShape]],
    skin: float | None,
    patch: float | None,
    progress: Callable[[str], None],
) -> dict[str, np.ndarray]:
    """The tables by name. `lengths` holds the skin, the patch and the greatest retreat."""
    parts = [JoinedSolid(shapes, name) for name, shapes in solids.items()]
    skin = skin or min(part.default_skin() for part in parts)
    patch = patch or min(part.radius for part in parts)
    tables, retreat = _Tables(), 0.0
    for part in parts:

        def shrinking(done: int, total: int, name: str = part.name) -> None:
            progress(f"preparing `{name}`: {done:,} of {total:,} triangles")

        inner = part.shrunk(skin, shrinking)
        tables.add(inner, patch, part.merge)
        retreat = max(retreat, inner.retreat)
    guesses = np.array([guess for part in parts for guess in part.guesses], str)
    return tables.joined() | {"lengths": np.array([skin, patch, retreat]), "guesses": guesses}


class _Tables:
    """Gathers these tables, with one row for each feature.

    points      position, radius
    pieces      start, vector to the end
    triangles   three corners, unit normal, radius. A sphere is also a triangle of no size.
    nodes       a box's centre and half lengths, the node after its subtree, its feature or -1
    rays        start, vector to the end, side, 1 if it leads from a point to far outside
    sides       the roots of the trees of points, pieces and triangles or -1; a sphere about them
    """

    def __init__(self) -> None:
        names = "points", "pieces", "triangles", "nodes", "rays", "sides"
        self._rows: dict[str, list[Points]] = {name: [] for name in names}

    def add(self, part: ShrunkPart, patch: float, merge: float) -> None:
        corners, pieces = points_and_pieces(part.mesh, patch, merge)
        centres, radii = part.spheres[:, :3], part.spheres[:, 3]
        points = np.r_[np.c_[corners, np.zeros(len(corners))], part.spheres]
        faces = np.r_[part.mesh.corners, np.repeat(centres[:, None], 3, axis=1)]
        face_radii = np.r_[np.zeros(len(part.mesh.triangles)), radii]
        normals, heights = normals_and_heights(faces)
        normals[heights < 1e-12] = 0  # noise; such a triangle is only its three sides
        segments = np.c_[pieces[:, 0], pieces[:, 1] - pieces[:, 0]]
        triangles = np.c_[faces.reshape(-1, 9), normals, face_radii]
        roots = [
            self._tree("points", points, points[:, None, :3], points[:, 3]),
            self._tree("pieces", segments, pieces, np.zeros(len(pieces))),
            self._tree("triangles", triangles, faces, face_radii),
        ]

        side, vertices = len(self._rows["sides"]), np.r_[part.mesh.vertices, centres]
        shells = groups(sides_of(part.mesh.triangles), len(vertices))
        starts = vertices[np.unique(shells, return_index=True)[1]]
        outward = np.c_[starts, np.tile([*_RAY, side, 1], (len(starts), 1))]
        self._rows["rays"] += [np.c_[segments, np.tile([side, 0], (len(segments), 1))], outward]
        middle = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
        radius = np.linalg.norm(vertices - middle, axis=1).max()
        self._rows["sides"].append(np.array([[*roots, *middle, radius]]))

    def joined(self) -> dict[str, np.ndarray]:
        return {name: np.concatenate(rows) for name, rows in self._rows.items()}

    def _tree(self, name: str, rows: Points, corners: Points, radii: Points) -> int:
        """Add features and the tree over them, and return its root."""
        first, root = self._count(name), self._count("nodes")
        self._rows[name].append(rows)
        if not len(rows):
            return -1
        grown = radii[:, None, None]
        tree = box_tree(np.concatenate([corners - grown, corners + grown], axis=1))
        feature = np.where(tree.shape < 0, -1, first + tree.shape)
        box = (tree.high + tree.low) / 2, (tree.high - tree.low) / 2
        self._rows["nodes"].append(np.c_[*box, root + tree.after, feature])
        return root

    def _count(self, name: str) -> int:
        return sum(map(len, self._rows[name]))
