"""What playback draws of a model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import casadi as ca

from .. import rotations
from ..fields import File
from ..files import primitives
from ..symbolic import Expr
from . import poses

# Gives the file that another one names, if it is at hand.
FindFile: TypeAlias = Callable[[File, str], File | None]
# A 3x4 frame, with the axes and then the origin as columns, and the triangles in that frame.
PlacedSolid: TypeAlias = tuple[Expr, primitives.Corners]


@dataclass(frozen=True)
class Appearance:
    """One named body of a model. `hulls` stand in for a shape that is not known.

    `faults` say why a shape that the model names is not among its `solids`.
    """

    name: str = ""
    lines: Sequence[Expr] = ()
    solids: Sequence[PlacedSolid] = ()
    hulls: Sequence[PlacedSolid] = ()
    faults: Sequence[str] = ()

    def moved(self, pose: Expr, name: str) -> "Appearance":
        """As the part `name` of a larger model, in which its frame has this pose."""

        def carried(solids: Sequence[PlacedSolid]) -> list[PlacedSolid]:
            turn = rotations.matrix(pose[3:])
            return [
                (ca.horzcat(turn @ frame[:, :3], poses.placed(pose, frame[:, 3])), corners)
                for frame, corners in solids
            ]

        return replace(
            self,
            name=f"{name}.{self.name}".rstrip("."),
            lines=[poses.placed(pose, line) for line in self.lines],
            solids=carried(self.solids),
            hulls=carried(self.hulls),
        )


def inertia_box(pose: Expr, body: Expr) -> PlacedSolid:
    """The uniform box with a body's mass, centre and moments about its own axes."""
    mass = ca.fmax(body[3, 3], 1e-300)
    centre = body[:3, 3] / mass
    lengths = ca.sqrt(ca.fmax(12 * (ca.diag(body)[:3] / mass - centre**2), 0))
    frame = ca.horzcat(rotations.matrix(pose[3:]) @ ca.diag(lengths), poses.placed(pose, centre))
    return frame, primitives.box([1, 1, 1])
