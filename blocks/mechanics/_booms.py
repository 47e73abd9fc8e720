"""Flexible links, as rigid pieces that springs join at the Gauss-Legendre points of their length.

The springs of a cut with the weight w are EI/(w ℓ) and GJ/(w ℓ). A tip load bends the boom by a
quadratic integral over its length, which two such points already give exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any

import casadi as ca
import numpy as np

from ..fields import BlockError, Check, Number, Record, parameter, quantity, sized
from ..files.primitives import Corners, below_plane
from ..files.urdf import Array, Joint, Link
from ..symbolic import Expr, clip, dense
from ..text import quoted
from ._fastest_mode import Spring
from ._inertia import mirrored
from ._tree import aligned, tidy

_MOST_CUTS = 8
_SHORTEST = 1e-6  # m


class FlexibleLink(Record):
    bending_stiffness: Annotated[Any, quantity("N·m²", scalar=False)] = parameter(
        "EI: one, or one about each of the link's two axes across the boom.",
        gt=0,
        acts_as="stiffness",
    )
    torsional_stiffness: Annotated[Any, quantity("N·m²")] | None = parameter(
        "GJ. Without it the boom does not twist.", None, gt=0, acts_as="stiffness"
    )
    damping_ratio: Number = parameter(
        "Of every mode at `home`, with the joints held.", 0.0, ge=0, acts_as="damping"
    )
    cuts: int = parameter("The number of places at which it gives.", 2, ge=2, le=_MOST_CUTS)
    start: list[float] = parameter("Of the boom, in the link's frame.", [0, 0, 0])
    end: list[float] | None = parameter("By default the link's farthest joint.", None)
    axis: list[float] | None = parameter("The only axis about which it bends.", None)

    def checks(self) -> Iterator[Check]:
        for key in ("start", "end", "axis"):
            if (value := getattr(self, key)) is not None and len(value) != 3:
                raise BlockError(f"`{key}` must be 3 numbers, not {len(value)}", field=key)
        self.rigidities()
        return iter(())

    def rigidities(self) -> list[Expr]:
        """Of the hinges at each cut: those that bend, and then the one that twists."""
        bending = sized(self.bending_stiffness, 1 if self.axis else 2, "bending_stiffness")
        twisting = [] if self.torsional_stiffness is None else [self.torsional_stiffness]
        return [*bending.elements(), *twisting]


@dataclass(frozen=True)
class Boom:
    """A flexible link. Each of its pieces is a link, with the frame of the whole while unbent."""

    link: Link
    keys: FlexibleLink
    joints: list[Joint]  # those that it carries

    @property
    def pieces(self) -> list[str]:
        name = self.link.name
        return [name, *(f"{name}, piece {i + 1}" for i in range(self.keys.cuts))]

    @cached_property
    def hinges(self) -> list[list[Joint]]:
        """At each cut, one joint for each way in which it gives."""
        found = []
        for cut, piece in enumerate(self.pieces[:-1]):
            parent, origin, hinges = piece, _shift(self._point(cut)), []
            for i, axis in enumerate(self._axes):
                name = f"{self.link.name}, cut {cut + 1}, hinge {i + 1}"
                hinges.append(self._joint(name, "continuous", parent, origin, axis))
                parent, origin = name, np.eye(4)
            found.append(hinges)
        return found

    def cut_joints(self) -> Iterator[Joint]:
        """All joints from the first piece to the last."""
        for cut, (hinges, piece) in enumerate(zip(self.hinges, self.pieces[1:], strict=True)):
            yield from hinges
            back = _shift(-self._point(cut))
            yield self._joint(piece, "fixed", hinges[-1].child, back, hinges[-1].axis)

    def piece_at(self, point: Array) -> str:
        return self.pieces[int(np.sum(self._cuts < self._along @ (point - self.keys.start)))]

    def cut_up(self, corners: Corners) -> dict[str, Corners]:
        """The share of the link's surface that each piece carries."""
        parts = []
        for height in self._cuts + self._along @ self.keys.start:
            parts.append(below_plane(corners, self._along, height))
            corners = below_plane(corners, -self._along, -height)
        return dict(zip(self.pieces, [*parts, corners], strict=True))

    def is_beyond_the_cuts(self, point: Expr) -> Expr:
        return ca.dot(dense(self._along), point - dense(self.keys.start)) > self._cuts[-1]

    def springs(self, first: int) -> list[Spring]:
        """One for each hinge, of which the first has this place in v."""
        lengths = self._length * np.polynomial.legendre.leggauss(self.keys.cuts)[1] / 2
        each = [rigidity / length for length in lengths for rigidity in self.keys.rigidities()]
        name = f"the flexible link {quoted(self.link.name)}"
        cure = "give it fewer `cuts`, no `torsional_stiffness`, or less `damping_ratio`"
        return [Spring(first + i, stiffness, name, cure) for i, stiffness in enumerate(each)]

    def divided(self, whole: Expr) -> list[Expr]:
        """The mass distribution of each piece, which add up to that of the whole link.

        The mass lies evenly on the rod that has the link's centre and moments. Whatever of that
        rod overhangs the boom belongs to the piece at its end.
        """
        mass, middle, half = self._rod(whole)
        centre = whole[:, 3] / mass
        reach = 3 * (whole @ self._station / mass - middle * centre) / half  # to the rod's end
        along, lopsided = mass * reach @ reach.T, mass * (centre @ reach.T + reach @ centre.T)
        ends = [-1, *(clip((cut - middle) / half, -1, 1) for cut in self._cuts), 1]
        return [
            mirrored(
                (b - a) / 2 * (whole - along / 3)
                + (b**2 - a**2) / 4 * lopsided
                + (b**3 - a**3) / 6 * along
            )
            for a, b in pairwise(ends)
        ]

    def has_mass_throughout(self, whole: Expr) -> Check:
        mass, middle, half = self._rod(whole)
        spans = ca.logic_and(middle - half < self._cuts[1], middle + half > self._cuts[-2])
        return Check(
            ca.logic_and(spans, half > _SHORTEST),
            f"the flexible link {quoted(self.link.name)} needs mass along its {self._length:.4g} "
            "m, but its mass and inertia are those of a rod of {0:.4g} kg and {1:.4g} m; correct "
            "them under `links`, or give its `start` and `end`",
            (mass, ca.if_else(half > 0, 2 * half, 0)),
            field=self._field,
        )

    def _rod(self, whole: Expr) -> tuple[Expr, Expr, Expr]:
        """The mass, the middle's distance along the boom, and half the length."""
        mass = whole[3, 3]
        middle = ca.dot(whole[:, 3], self._station) / mass
        return mass, middle, ca.sqrt(3 * (ca.bilin(whole, self._station) / mass - middle**2))

    @property
    def _field(self) -> str:
        return f"flexible_links.{self.link.name}"

    @cached_property
    def _span(self) -> Array:
        ends = [self.keys.end] if self.keys.end else [joint.origin[:3, 3] for joint in self.joints]
        spans = [np.subtract(end, self.keys.start, dtype=float) for end in ends]
        span = max(spans, key=lambda span: float(span @ span), default=np.zeros(3))
        if np.linalg.norm(span) < _SHORTEST:
            hint = "give its `end`, in the link's frame"
            raise BlockError(f"`{self.link.name}` has no length", field=self._field, hint=hint)
        return span

    @property
    def _length(self) -> float:
        return float(np.linalg.norm(self._span))

    @property
    def _along(self) -> Array:
        return self._span / self._length

    @property
    def _station(self) -> Expr:
        """Takes a point [r; 1] to its distance along the boom."""
        return dense([*self._along, -self._along @ self.keys.start])

    @cached_property
    def _cuts(self) -> Array:
        """Their distances along the boom."""
        return self._length * (np.polynomial.legendre.leggauss(self.keys.cuts)[0] + 1) / 2

    @cached_property
    def _axes(self) -> list[Array]:
        """In the order of `FlexibleLink.rigidities`."""
        along = self._along
        across = list(np.delete(aligned(np.eye(3), along).T, np.argmax(np.abs(along)), axis=0))
        if self.keys.axis:
            square = self.keys.axis - along * (along @ self.keys.axis)
            if np.linalg.norm(square) <= 0.9 * np.linalg.norm(self.keys.axis):
                raise BlockError("`axis` must lie across the boom", field=f"{self._field}.axis")
            across = [tidy(square / np.linalg.norm(square))]
        return across if self.keys.torsional_stiffness is None else [*across, along]

    def _point(self, cut: int) -> Array:
        return self.keys.start + self._cuts[cut] * self._along

    def _joint(self, child: str, kind: str, parent: str, origin: Array, axis: Array) -> Joint:
        return Joint(child, kind, parent, child, origin, axis, self.link.element)


def _shift(offset: Array) -> Array:
    frame = np.eye(4)
    frame[:3, 3] = offset
    return frame
