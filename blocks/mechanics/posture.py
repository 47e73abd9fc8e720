"""The tip-level quantities of a model at one configuration."""

from functools import cached_property

import casadi as ca

from ..symbolic import Expr, Factored, all_of
from .model import Model

SINGULAR = 1e-10  # least pivot of J Jᵀ over the largest, at which J cannot be inverted


def is_regular(gram: Factored) -> Expr:
    """Whether J Jᵀ can be inverted. A NaN counts as singular."""
    return all_of(gram.pivots > SINGULAR * ca.mmax(gram.pivots))


class Posture:
    """A model at one q. Each quantity is built on first use, and costs nothing if it is unread."""

    def __init__(self, model: Model, q: Expr) -> None:
        self.model, self.q = model, q

    @cached_property
    def pose(self) -> Expr:
        return self.model.pose(self.q)

    @cached_property
    def jacobian(self) -> Expr:
        return ca.sparsify(ca.SX(self.model.jacobian(self.q)))

    @cached_property
    def mass_matrix(self) -> Expr:
        return ca.sparsify(ca.SX(self.model.mass_matrix(self.q)))

    @cached_property
    def mass(self) -> Factored:
        return Factored(self.mass_matrix)

    @cached_property
    def response(self) -> Expr:
        """M⁻¹ Jᵀ: the joint accelerations under unit tip forces."""
        return self.mass.solve(self.jacobian.T)

    @cached_property
    def mobility(self) -> Expr:
        """W = J M⁻¹ Jᵀ, the inverse of the tip inertia Λ."""
        return self.jacobian @ self.response

    @cached_property
    def _mobility(self) -> Factored:
        return Factored(self.mobility)

    @cached_property
    def gram(self) -> Factored:
        """J Jᵀ."""
        return Factored(self.jacobian @ self.jacobian.T)

    @cached_property
    def regular(self) -> Expr:
        """Whether the tip can move along every axis."""
        return is_regular(self.gram)

    @cached_property
    def inertia(self) -> Expr:
        return self.inertia_times(ca.SX.eye(self.model.space.axes))

    def inertia_times(self, motion: Expr) -> Expr:
        return self._mobility.solve(motion)

    def least_motion(self, motion: Expr) -> Expr:
        """J⁺ x: the smallest joint motion that moves the tip by x."""
        return self.jacobian.T @ self.gram.solve(motion)

    def least_energy_motion(self, motion: Expr) -> Expr:
        """J̄ x = M⁻¹ Jᵀ Λ x: the joint motion that an impulse at the tip would cause."""
        return self.response @ self.inertia_times(motion)

    def accelerations(self, v: Expr, torque: Expr, force: Expr) -> tuple[Expr, Expr]:
        """v' and the tip's acceleration, under drive torques and a tip force."""
        model, q = self.model, self.q
        load = model.applied(q, v, torque) - model.bias(q, v) + self.jacobian.T @ force
        joints = self.mass.solve(load)
        return joints, self.jacobian @ joints + model.drift(q, v)
