"""A URDF's own geometry, each shape on the body that carries it."""

from collections.abc import Mapping
from functools import partial

import casadi as ca
import numpy as np

from ..fields import BlockError, File
from ..files.urdf import read_urdf
from ..files.urdf_geometry import link_corners
from ..symbolic import Expr, dense
from ._booms import Boom
from ._recursions import Kinematics
from ._tree import Tree
from .appearance import FindFile, PlacedSolid


def link_frame(link: str, tree: Tree, kinematics: Kinematics) -> Expr:
    body, frame = tree.links[link]
    return ca.horzcat(kinematics.axes[body], kinematics.origins()[body]) @ dense(frame)


def link_solids(
    file: File, tree: Tree, booms: Mapping[str, Boom], kinematics: Kinematics, find: FindFile
) -> tuple[dict[str, list[PlacedSolid]], list[str]]:
    """The solids of each link that has some, and why those of others cannot be read."""
    solids, faults = {}, []
    for name, link in read_urdf(file).links.items():
        try:
            corners = link_corners(link, partial(find, file))
        except BlockError as error:
            faults.append(str(error))
            continue
        if corners is not None and np.isfinite(corners).all():
            pieces = booms[name].cut_up(corners) if name in booms else {name: corners}
            solids[name] = [(link_frame(k, tree, kinematics), part) for k, part in pieces.items()]
    return solids, faults
