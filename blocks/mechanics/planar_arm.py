from typing import Annotated, Any, ClassVar

import casadi as ca

from ..fields import Lengths, parameter, quantity, sized
from ..symbolic import Expr, dense, derivative_along, stack
from .model import Model
from .spaces import TaskSpace


class PlanarArm(Model):
    """A chain of uniform rods in the x-y plane, with relative joint angles. The pose is (x, y).

    Example:
        arm: {type: planar_arm, lengths: [0.5, 0.4, 0.3], masses: [3, 2, 1]}
    """

    lengths: Lengths = parameter("One per link.", gt=0)
    masses: Annotated[Any, quantity("kg", scalar=False)] = parameter(
        "One per link.", 1.0, gt=0, acts_as="inertia"
    )
    damping: Annotated[Any, quantity("N·m·s/rad", scalar=False)] = parameter(
        "Viscous friction of each joint.", 0.0, ge=0, acts_as="damping"
    )
    gravity: Annotated[Any, quantity("m/s²")] = parameter("Its pull along −y.", 0.0)

    space: ClassVar[TaskSpace] = TaskSpace(2)

    @property
    def freedoms(self) -> int:
        return int(dense(self.lengths).numel())

    def pose(self, q: Expr) -> Expr:
        return ca.sum2(self._links(q))

    def mass_matrix(self, q: Expr) -> Expr:
        jacobian = self._rod_jacobian(q)
        return jacobian.T @ ca.diag(self._rod_inertias()) @ jacobian

    def bias(self, q: Expr, v: Expr) -> Expr:
        # Newton's and Euler's laws for each rod while v' = 0, projected onto the joints.
        drift = derivative_along(lambda at: self._rod_jacobian(at) @ v, q, v)
        lift = ca.repmat(stack([0, self.gravity, 0]), self.freedoms)
        rods = self._rod_jacobian(q).T @ (self._rod_inertias() * (drift + lift))
        return rods + sized(self.damping, self.freedoms, "damping") * v

    def _links(self, q: Expr) -> Expr:
        angles = ca.cumsum(q)
        return ca.horzcat(self.lengths * ca.cos(angles), self.lengths * ca.sin(angles)).T

    def _rod_jacobian(self, q: Expr) -> Expr:
        """From v to the rates of x, y and angle of every rod's centre."""
        point = ca.SX.sym("q", self.freedoms)
        links = self._links(point)
        rods = ca.vertcat(ca.cumsum(links, 1) - links / 2, ca.cumsum(point).T)
        return ca.substitute(ca.jacobian(ca.vec(rods), point), point, q)

    def _rod_inertias(self) -> Expr:
        masses = sized(self.masses, self.freedoms, "masses")
        return ca.vec(ca.horzcat(masses, masses, masses * self.lengths**2 / 12).T)
