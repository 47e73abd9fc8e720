"""The bodies of a playback that rigs and targets move."""

from collections.abc import Sequence
from functools import partial

import casadi as ca

from hybridsim.blocks.mechanics.appearance import FindFile, PlacedSolid
from hybridsim.blocks.text import counted

from ....diagram.load import Diagram
from ....diagram.slots import Array
from ...figures import SceneBody, SceneSolid
from ...style import BLUE, GREEN, ORANGE, SKY, VERMILION
from .motion import Motion, Mover, along
from .solids import scene_solid

_PHYSICAL, _SIMULATED = (VERMILION, ORANGE), (BLUE, SKY, GREEN)  # as in the drawing
_MOST_TRIANGLES = 24_000  # of one body


def model_bodies(
    diagram: Diagram, movers: list[Mover], motion: Motion, find: FindFile
) -> tuple[list[SceneBody], list[str]]:
    """The bodies, and a sentence for each whose shapes could not all be read."""
    bodies, notes, drawn = [], [], {True: 0, False: 0}
    for mover in movers:
        rows = motion.signals[mover.use.path, "q"]
        q = ca.SX.sym("q", rows.shape[1])
        placed = partial(_placed, diagram, q, rows)
        for look in mover.model.appearance(q, find):
            label = f"{mover.use.path}.{look.name}".rstrip(".")
            colours = _PHYSICAL if mover.physical else _SIMULATED
            colour = colours[drawn[mover.physical] % len(colours)]
            drawn[mover.physical] += 1
            lines = [line.transpose(0, 2, 1) for line in along(diagram, q, list(look.lines), rows)]
            weight = 6.0 if mover.physical else 3.0
            ghost = not mover.physical and movers[0].physical
            bodies += [
                SceneBody(label, "hull", colour, solids=placed(look.hulls), ghost=True),
                SceneBody(label, "model", colour, lines, placed(look.solids), weight, ghost),
            ]
            if look.faults:
                notes.append(
                    f"`{label}` lacks the shapes of {counted(len(look.faults), 'link')}. "
                    f"The first is {look.faults[0]}."
                )
    return bodies, notes


def _placed(
    diagram: Diagram, q: ca.SX, rows: Array, solids: Sequence[PlacedSolid]
) -> list[SceneSolid]:
    solids = [solid for solid in solids if len(solid[1])]
    frames = along(diagram, q, [frame for frame, _ in solids], rows)
    most = max(500, _MOST_TRIANGLES // max(len(solids), 1))
    return [scene_solid(solid[1], at, most) for solid, at in zip(solids, frames, strict=True)]
