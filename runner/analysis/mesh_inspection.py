"""Measures a part from CAD, as contact will see it."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hybridsim.blocks.fields import BlockError, File
from hybridsim.blocks.files.meshes import read_mesh

from ..diagram.slots import Array


@dataclass(frozen=True, kw_only=True)
class MeshResult:
    """What was understood of an STL or OBJ file. Lengths are in metres, in the file's axes.

    `retreat` is how far the surface that touches lies inside the file's, at most, with this `skin`.
    A part without two opposite faces has no `thinnest_wall`. If contact would refuse the skin,
    `error` says why.
    """

    name: str
    triangles: int
    size: Array
    centre: Array
    volume: float
    repairs: list[str]
    thinnest_wall: float | None
    thinnest_wall_at: Array | None
    skin: float
    retreat: float
    retreat_at: Array
    error: str | None

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"status": "bad_input" if self.error else "ok"} | asdict(self)


def inspect_mesh(
    file: File, unit: str | None, skin: float | None, merge: float | None
) -> MeshResult:
    from hybridsim.blocks.solids import skin as skins
    from hybridsim.blocks.solids.core import shrunk
    from hybridsim.blocks.solids.repair import repaired
    from hybridsim.blocks.solids.triangles import MERGE

    mesh, merge = read_mesh(file, unit), merge or MERGE
    solid, repairs = repaired(mesh, merge, file.name)
    walls = skins.wall_thicknesses(solid, merge)
    skin = skin or skins.default_skin(solid, walls)
    inner = shrunk(solid, skin, merge)
    retreats, refusal = skins.retreats(solid, inner, skin), None
    try:
        skins.require_shape_kept(walls, retreats, inner, skin)
    except BlockError as error:
        refusal = f"`{file.name}`: {error}; {error.hint}"
    low, high = np.reshape(solid.bounding_box(), (2, 3))
    (wall, wall_at), (retreat, retreat_at) = walls.least(), retreats.greatest()
    return MeshResult(
        name=file.name,
        triangles=len(mesh.triangles),
        size=high - low,
        centre=(low + high) / 2,
        volume=solid.volume(),
        repairs=[repair.text for repair in repairs],
        thinnest_wall=wall if wall < math.inf else None,
        thinnest_wall_at=wall_at if wall < math.inf else None,
        skin=skin,
        retreat=retreat,
        retreat_at=retreat_at,
        error=refusal,
    )
