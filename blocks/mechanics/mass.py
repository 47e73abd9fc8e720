from typing import Annotated, Any

import casadi as ca

from .. import fields
from ..fields import Damping, Stiffness, parameter, quantity, sized
from ..symbolic import Expr
from .model import Model
from .spaces import TaskSpace


class Mass(Model):
    """A point mass on one to three straight axes: m q'' + c q' + k q = m g + τ + f.

    Example:
        chaser: {type: mass, mass: 1000 kg}
    """

    mass: fields.Mass = parameter("m.", gt=0, acts_as="inertia")
    axes: int = parameter("How many axes it moves on.", 1, ge=1, le=3)
    damping: Damping = parameter("c, to the ground.", 0.0, ge=0, acts_as="damping")
    stiffness: Stiffness = parameter("k, to the ground.", 0.0, ge=0, acts_as="stiffness")
    gravity: Annotated[Any, quantity("m/s²", scalar=False)] = parameter("g, per axis.", 0.0)

    @property
    def freedoms(self) -> int:
        return self.axes

    @property
    def space(self) -> TaskSpace:
        return TaskSpace(self.axes)

    def drive_units(self) -> list[str]:
        return ["N"] * self.axes

    def pose(self, q: Expr) -> Expr:
        return q

    def mass_matrix(self, q: Expr) -> Expr:
        return self.mass * ca.SX.eye(self.axes)

    def bias(self, q: Expr, v: Expr) -> Expr:
        weight = self.mass * sized(self.gravity, self.axes, "gravity")
        return self.damping * v + self.stiffness * q - weight
