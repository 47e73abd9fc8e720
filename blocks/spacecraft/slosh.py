"""Propellant that sloshes, as a point mass on a spring and a damper."""

from collections.abc import Iterator
from functools import partial

import casadi as ca

from ..fields import (
    AngularFrequency,
    Check,
    Lengths,
    Mass,
    Number,
    Numbers,
    Record,
    parameter,
    sized,
)
from ..symbolic import Expr
from .attachments import Attachment, are_directions, directions


class Slosh(Record):
    """A mass m at r = `position` + A x, where A holds its axes. Large motions are exact."""

    mass: Mass = parameter("The part of the propellant that moves.", gt=0, acts_as="inertia")
    frequency: AngularFrequency = parameter("With the tank held still.", gt=0)
    damping_ratio: Number = parameter("With the tank held still.", 0.0, ge=0, acts_as="damping")
    position: Lengths = parameter("Where it rests, in the base's frame.", 0.0)
    axes: Numbers = parameter(
        "Along which it moves: one, or rows at right angles.", ((1, 0, 0), (0, 1, 0), (0, 0, 1))
    )

    def checks(self) -> Iterator[Check]:
        sized(self.position, 3, "position")
        yield are_directions(self.axes, "axes")
        axes = directions(self.axes, "axes")
        slant = ca.norm_inf(axes.T @ axes - ca.SX.eye(axes.size2()))
        yield Check(slant < 1e-3, "`axes` must be at right angles to one another", field="axes")

    def attachment(self) -> Attachment:
        axes = self._axes()
        x, ones = ca.SX.sym("slosh", axes.size2()), ca.SX.ones(axes.size2())
        rest, away = sized(self.position, 3, "position"), ca.skew(axes @ x)
        lever = ca.skew(rest) + away
        shift = ca.blockcat([[ca.SX(3, 3), -away], [away, -away @ lever - ca.skew(rest) @ away]])
        return Attachment(
            key="slosh",
            x=x,
            coupling=self.mass * ca.vertcat(axes, lever @ axes),
            inertia=self.mass * ones,
            stiffness=self.mass * self.frequency**2 * ones,
            damping=2 * self.damping_ratio * self.frequency * self.mass * ones,
            shift=self.mass * shift,
            start_rate=0 * ones,
            tidal_load=partial(self._tidal_load, x),
        )

    def _tidal_load(self, x: Expr, gradient: Expr) -> tuple[Expr, Expr]:
        axes, rest = self._axes(), sized(self.position, 3, "position")
        place = rest + axes @ x
        force, at_rest = self.mass * gradient @ place, self.mass * gradient @ rest
        moment = ca.cross(place, force) - ca.cross(rest, at_rest)
        return ca.vertcat(force - at_rest, moment), axes.T @ force

    def _axes(self) -> Expr:
        """Made exactly perpendicular, since typed ones have been rounded."""
        columns: list[Expr] = []
        for axis in ca.horzsplit(directions(self.axes, "axes")):
            for other in columns:
                axis = axis - other * ca.dot(other, axis)
            columns.append(axis / ca.norm_2(axis))
        return ca.sparsify(ca.hcat(columns))
