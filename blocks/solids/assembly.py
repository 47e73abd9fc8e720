"""Joins the shapes of a solid into one part, and shrinks that to its core."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from manifold3d import Manifold
from scipy.spatial.transform import Rotation

from ..fields import BlockError
from ..files import primitives
from ..files.meshes import TriangleMesh, read_mesh
from . import skin as skins
from .core import shrunk
from .repair import repaired
from .shapes import FixedShape
from .triangles import MERGE, Points, merged, mesh_of

_FACETS_OF_A_CUT_SPHERE = 64


class JoinedSolid:
    """One of the two solids. Its `spheres` stay exact, and all else is one polyhedron, `solid`."""

    def __init__(self, shapes: Sequence[FixedShape], name: str) -> None:
        self.name, self.guesses = name, list[str]()
        self.merge = max(shape.merge or MERGE for shape in shapes)
        solid, spheres = Manifold(), []
        for i, shape in enumerate(shapes):
            if shape.kind == "sphere" and not any(later.cut for later in shapes[i:]):
                spheres.append([*shape.pose[:3], *shape.numbers])
            elif not shape.cut:
                solid += self._placed(shape)
            elif (rest := solid - self._placed(shape)).volume() < solid.volume() * (1 - 1e-12):
                solid = rest
            else:
                cause = "this `cut` takes nothing away from the shapes before it"
                raise BlockError(cause, field=f"{shape.field}.cut")
        self.solid = solid if solid.is_empty() else merged(solid, self.merge)
        self.spheres = np.reshape(spheres, (-1, 4))
        if self.solid.is_empty() and not spheres:
            raise BlockError(f"nothing is left of `{name}` after its cuts", field=name)

    @cached_property
    def radius(self) -> float:
        """Of a sphere that holds it, about the middle of its bounding box."""
        vertices = mesh_of(self.solid).vertices
        points = np.r_[vertices, self.spheres[:, :3]]
        radii = np.r_[np.zeros(len(vertices)), self.spheres[:, 3]]
        low, high = (points - radii[:, None]).min(axis=0), (points + radii[:, None]).max(axis=0)
        return float((np.linalg.norm(points - (low + high) / 2, axis=1) + radii).max())

    def drawn(self) -> primitives.Corners:
        balls = (ball[:3] + primitives.sphere(ball[3]) for ball in self.spheres)
        return np.concatenate([mesh_of(self.solid).corners, *balls])

    def default_skin(self) -> float:
        fitting = [skins.fitting_skin(4 * radius) for radius in self.spheres[:, 3]]
        if not self.solid.is_empty():
            fitting.append(skins.default_skin(self.solid, self._walls))
        return min(fitting)

    def shrunk(self, skin: float, progress: Callable[[int, int], None]) -> "ShrunkPart":
        """What is left under the skin. Raises if the skin would lose a wall or a point."""
        if (self.spheres[:, 3] < skin).any():
            hint = f"give a `skin` of {1000 * self.spheres[:, 3].min():g} mm or less"
            cause = f"a sphere of `{self.name}` is smaller than the skin"
            raise BlockError(cause, field="skin", hint=hint)
        spheres = self.spheres - [0, 0, 0, skin]
        if self.solid.is_empty():
            return ShrunkPart(mesh_of(self.solid), spheres, 0.0)
        inner = shrunk(self.solid, skin, self.merge, progress)
        retreats = skins.retreats(self.solid, inner, skin)
        try:
            skins.require_shape_kept(self._walls, retreats, inner, skin)
        except BlockError as error:
            raise BlockError(f"in `{self.name}`, {error}", field="skin", hint=error.hint) from None
        return ShrunkPart(inner, spheres, retreats.greatest()[0])

    @cached_property
    def _walls(self) -> skins.LengthsAt:
        return skins.wall_thicknesses(self.solid, self.merge)

    def _placed(self, shape: FixedShape) -> Manifold:
        with _blamed_on(shape):
            solid = self._mesh(shape) if shape.kind == "mesh" else _primitive(shape)
        rotation = Rotation.from_quat(shape.pose[3:]).as_matrix()
        return solid.transform(np.c_[rotation, shape.pose[:3]])

    def _mesh(self, shape: FixedShape) -> Manifold:
        assert shape.file is not None
        mesh = read_mesh(shape.file, shape.unit)
        solid, repairs = repaired(mesh, shape.merge or MERGE, shape.file.name)
        self.guesses += [f"in `{shape.file.name}`, {fix.text}" for fix in repairs if fix.guess]
        return solid


@dataclass(frozen=True)
class ShrunkPart:
    """A part under its skin, and how far that skin lies inside the part at most."""

    mesh: TriangleMesh
    spheres: Points
    retreat: float


def _primitive(shape: FixedShape) -> Manifold:
    numbers = shape.numbers
    if shape.kind == "box":
        solid = Manifold.cube(numbers, center=True)
    elif shape.kind == "sphere":
        solid = Manifold.sphere(numbers[0], _FACETS_OF_A_CUT_SPHERE)
    elif shape.kind == "cylinder":
        length, lower, upper, facets = numbers
        turn = np.linspace(0, 2 * math.pi, int(facets), endpoint=False)
        ends = ((lower, -length / 2), (upper, length / 2))
        rims = [np.c_[r * np.cos(turn), r * np.sin(turn), z + 0 * turn] for r, z in ends]
        solid = Manifold.hull_points(np.concatenate(rims))
    else:
        solid = Manifold.hull_points(np.reshape(numbers, (-1, 3)))
    if solid.is_empty() or solid.volume() < MERGE * solid.surface_area():
        raise BlockError(f"this `{shape.kind}` has no thickness")
    return solid


@contextmanager
def _blamed_on(shape: FixedShape) -> Iterator[None]:
    try:
        yield
    except BlockError as error:
        error.field = f"{shape.field}.{error.field or shape.kind}"
        raise
