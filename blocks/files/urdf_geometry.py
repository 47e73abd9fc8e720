"""The shapes of a URDF's links. Only pictures read them, so a faulty one stops no run."""

from collections.abc import Callable

import numpy as np

from ..fields import BlockError, File
from . import primitives
from .meshes import is_mesh_file, read_mesh
from .primitives import Corners
from .urdf import Link, origin_of
from .xml_elements import XmlElement


def link_corners(link: Link, find_mesh: Callable[[str], File | None]) -> Corners | None:
    """Its visual shapes in its own frame, or else its collision shapes. None if it has neither.

    Raises if it has shapes that cannot be read.
    """
    faults = []
    for tag in ("visual", "collision"):
        try:
            if shapes := [_shape(element, find_mesh) for element in link.element.all(tag)]:
                return np.concatenate(shapes)
        except BlockError as error:
            faults.append(error)
    if faults:
        raise faults[-1]
    return None


def _shape(element: XmlElement, find_mesh: Callable[[str], File | None]) -> Corners:
    geometry = element.required("geometry")
    if box := geometry.optional("box"):
        box.text("size")
        corners = primitives.box(box.vector("size"))
    elif rod := geometry.optional("cylinder"):
        corners = primitives.cylinder(rod.number("radius"), rod.number("length"))
    elif ball := geometry.optional("sphere"):
        corners = primitives.sphere(ball.number("radius"))
    elif mesh := geometry.optional("mesh"):
        if not is_mesh_file(name := mesh.text("filename")):
            raise mesh.error(f"`{name}` is neither an STL nor an OBJ file")
        if (file := find_mesh(name)) is None:
            raise mesh.error(f"`{name}` was not found")
        corners = read_mesh(file, "m").corners * mesh.vector("scale", (1, 1, 1))
    else:
        raise geometry.error("<geometry> has no <box>, <cylinder>, <sphere> or <mesh>")
    return primitives.placed_corners(origin_of(element), corners)
