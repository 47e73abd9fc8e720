"""Reads the triangles of an STL or OBJ file.

A line that cannot be read is an error with its place, since skipping it would change the part.
"""

import re
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from ..fields import BlockError, File
from ..text import decode
from ..units import parse_unit, same_dimension

MOST_TRIANGLES = 200_000
_STL_HEADER = 84  # bytes of a binary file
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_LARGEST = 1e9  # coordinate, in the file's own unit
_AGAIN = "export or copy it again"
_CORNER_OR_FACE = re.compile(r"^[ \t]*(vertex|v|f)(?:[ \t]+|$)([^#\n]*)", re.M | re.I)


@dataclass(frozen=True)
class TriangleMesh:
    """A surface. Each triangle numbers three vertices, anticlockwise as seen from outside."""

    vertices: NDArray[np.float64]
    triangles: NDArray[np.int64]

    @property
    def corners(self) -> NDArray[np.float64]:
        return self.vertices[self.triangles]


def is_mesh_file(name: str) -> bool:
    return PurePath(name).suffix.lower() in (".stl", ".obj")


def read_mesh(file: File, unit: str | None) -> TriangleMesh:
    """The file's surface in metres. Neither format states a unit, so the user must."""
    if not is_mesh_file(file.name):
        hint = "export the part from your CAD program as STL or OBJ"
        raise BlockError(f"`{file.name}` is neither an STL nor an OBJ file", hint=hint)
    mesh = _obj(file) if file.name.lower().endswith(".obj") else _stl(file)
    if not len(mesh.triangles):
        raise BlockError(f"`{file.name}` has no triangles")
    if unit is None:
        size = " × ".join(f"{length:.4g}" for length in np.ptp(mesh.corners, axis=(0, 1)))
        cause = f"`{file.name}` does not say its unit of length. In that unit it measures {size}"
        raise BlockError(cause, hint="give its `unit`, such as `mm`, `m` or `in`")
    if (known := parse_unit(unit)) is None or not same_dimension(unit, "m"):
        hint = "choose from: m, cm, mm, um, in, ft"
        raise BlockError(f"`{unit}` is not a unit of length", field="unit", hint=hint)
    return TriangleMesh(known.factor * mesh.vertices, mesh.triangles)


def _stl(file: File) -> TriangleMesh:
    count = int.from_bytes(file.data[_STL_HEADER - 4 : _STL_HEADER], "little")
    present = (len(file.data) - _STL_HEADER) // _STL_TRIANGLE.itemsize
    # Some binary files begin with "solid" too, so that word tells nothing.
    if count == present:
        _require_few(file, count)
        corners = np.frombuffer(file.data, _STL_TRIANGLE, count, _STL_HEADER)["corners"]
        if not (np.abs(corners) < _LARGEST).all():
            raise BlockError(f"`{file.name}` has a coordinate that is not finite, or is huge")
        vertices = corners.astype(float)
    elif present < 0 or "vertex" in decode(file.data[:4096]).lower():
        text = decode(file.data)
        _require_few(file, count := text.lower().count("endfacet"))
        vertices = _text_mesh(file, text).vertices
        if len(vertices) != 3 * count or (count and "endsolid" not in text.lower()):
            cause = f"`{file.name}` is cut short, or has a facet without three vertices"
            raise BlockError(cause, hint=_AGAIN)
    else:
        raise BlockError(
            f"`{file.name}` is damaged, or is no STL file: its header promises {count:,} "
            f"triangles, and its length is that of {present:,}",
            hint=_AGAIN,
        )
    return TriangleMesh(vertices.reshape(-1, 3), np.arange(3 * count).reshape(-1, 3))


def _obj(file: File) -> TriangleMesh:
    text = decode(file.data).replace("\\\n", "  ")  # a backslash continues a line
    _require_few(file, text.count("\nf "))
    return _text_mesh(file, text)


def _text_mesh(file: File, text: str) -> TriangleMesh:
    """The vertices and the faces in a text file. Normals, textures and groups do not matter."""
    vertices: list[list[float]] = []
    triangles: list[list[int]] = []
    for line in _CORNER_OR_FACE.finditer(text):
        try:
            if line[1].lower() == "f":
                triangles += _triangles(_face(line[2].split(), len(vertices)), vertices)
            else:
                vertices.append(_vertex(line[2].split()))
        except ValueError as error:
            at = file, text.count("\n", 0, line.start()) + 1, line.start(2) - line.start() + 1
            raise BlockError(str(error), at=at) from None
        _require_few(file, len(triangles))
    return TriangleMesh(np.reshape(vertices, (-1, 3)), np.array(triangles, int).reshape(-1, 3))


def _vertex(words: list[str]) -> list[float]:
    try:
        x, y, z = (float(word.replace(",", ".")) for word in words[:3])
    except ValueError:
        raise ValueError("a vertex needs three numbers") from None
    if not abs(x) + abs(y) + abs(z) < _LARGEST:
        raise ValueError("this vertex is not finite, or is huge")
    return [x, y, z]


def _face(words: list[str], known: int) -> list[int]:
    """The indices of its vertices. The file counts them from 1, or back from the latest."""
    numbers = [word.partition("/")[0] for word in words]
    if len(numbers) < 3 or not all(re.fullmatch(r"-?\d{1,9}", n) for n in numbers):
        raise ValueError("a face needs the numbers of three or more vertices")
    if not all(0 < abs(int(n)) <= known for n in numbers):
        raise ValueError(f"this face names a vertex that is not among the {known} before it")
    return [n - 1 if n > 0 else known + n for n in map(int, numbers)]


def _triangles(face: list[int], vertices: list[list[float]]) -> list[list[int]]:
    """A face cut into triangles. It may be concave, so a fan will not do."""
    if len(face) == 3:
        return [face]
    from manifold3d import triangulate

    corners = np.array([vertices[i] for i in face])
    corners -= corners[0]
    normal = np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)
    axis = int(np.abs(normal).argmax())
    across = [(axis + 1) % 3, (axis + 2) % 3]
    flat = corners[:, across if normal[axis] > 0 else across[::-1]]
    return np.take(face, triangulate([np.ascontiguousarray(flat)])).tolist()


def _require_few(file: File, triangles: int) -> None:
    if triangles > MOST_TRIANGLES:
        raise BlockError(
            f"`{file.name}` is over the limit of {MOST_TRIANGLES:,} triangles",
            hint="export the mating part alone, or with a coarser tolerance",
        )
