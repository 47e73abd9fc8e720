"""The tip-level quantities of a model at one configuration."""

from collections.abc import Callable, Sequence
from functools import cached_property

import casadi as ca

from ..symbolic import Expr, Factored, all_of
from .local_jacobian import LocalJacobian
from .model import Model

SINGULAR = 1e-10  # least pivot of J Jᵀ over the largest, at which J cannot be inverted


def is_regular(gram: Factored) -> Expr:
    """Whether J Jᵀ can be inverted. A NaN counts as singular."""
    return all_of(gram.pivots > SINGULAR * ca.mmax(gram.pivots))


class Posture:
    """A model at one q. Each quantity is built on first use, and costs nothing if it is unread.

    Each of the `loads` is a function of q and v, and adds to the drives and the tip force.
    """

    def __init__(
        self, model: Model, q: Expr, loads: Sequence[Callable[[Expr, Expr], Expr]] = ()
    ) -> None:
        self.model, self.q, self._loads = model, q, loads

    def with_load(self, load: Expr) -> "Posture":
        """The same posture, with a further load on the joints."""
        return Posture(self.model, self.q, [*self._loads, lambda q, v: load])

    @cached_property
    def pose(self) -> Expr:
        return self.model.pose(self.q)

    @cached_property
    def jacobian(self) -> Expr:
        return ca.sparsify(ca.SX(self.model.jacobian(self.q)))

    @cached_property
    def local(self) -> LocalJacobian:
        return self.model.local_jacobian(self.q)

    @cached_property
    def mass_matrix(self) -> Expr:
        return ca.sparsify(ca.SX(self.model.mass_matrix(self.q)))

    @cached_property
    def mass(self) -> Factored:
        return Factored(self.mass_matrix)

    @cached_property
    def mobility(self) -> Expr:
        """W = J M⁻¹ Jᵀ, the inverse of the tip inertia Λ."""
        return self.local.to_tip(self.local.to_tip(self._local_mobility).T)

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

    def tip_motion(self, motion: Expr) -> Expr:
        """J v."""
        return self.local.to_tip(self.local.matrix @ motion)

    def joint_load(self, force: Expr) -> Expr:
        """Jᵀ f."""
        return self.local.matrix.T @ self.local.load_from_tip(force)

    def inertia_times(self, motion: Expr) -> Expr:
        """Λ x."""
        return self.local.load_to_tip(self._impulse(self.local.from_tip(motion)))

    def least_motion(self, motion: Expr) -> Expr:
        """J⁺ x: the smallest joint motion that moves the tip by x."""
        return self.local.matrix.T @ self._local_gram.solve(self.local.from_tip(motion))

    def least_energy_motion(self, motion: Expr) -> Expr:
        """J̄ x = M⁻¹ Jᵀ Λ x: the joint motion that an impulse at the tip would cause."""
        return self._response(self._impulse(self.local.from_tip(motion)))

    def least_energy_rate(self, v: Expr, motion: Expr) -> Expr:
        """J̄' x in closed form, which costs far less than differentiating the factorisation."""
        model, q = self.model, self.q
        impulse = self._impulse(self.local.from_tip(motion))
        joints, jacobian_rate = self._response(impulse), model.local_jacobian_rate(q, v)
        loose = self.mass.solve(jacobian_rate.T @ impulse - model.mass_rate_times(q, v, joints))
        at_tip = self.local.matrix @ loose + jacobian_rate @ joints
        return loose - self._response(self._impulse(at_tip))

    def accelerations(self, v: Expr, torque: Expr, force: Expr) -> tuple[Expr, Expr]:
        """v' and the tip's acceleration, under drive torques and a tip force."""
        model, q = self.model, self.q
        load = model.applied(q, v, torque) - model.bias(q, v) + self.joint_load(force)
        joints = self.mass.solve(sum((further(q, v) for further in self._loads), load))
        return joints, self.tip_motion(joints) + model.drift(q, v)

    # The rest is in the local frame, with S for J.

    @cached_property
    def _local_gram(self) -> Factored:
        return Factored(self.local.matrix @ self.local.matrix.T)

    @cached_property
    def _local_mobility(self) -> Expr:
        return self.mass.inverse_between(self.local.matrix.T)

    @cached_property
    def _factored_mobility(self) -> Factored:
        return Factored(self._local_mobility)

    def _impulse(self, motion: Expr) -> Expr:
        return self._factored_mobility.solve(motion)

    def _response(self, impulse: Expr) -> Expr:
        return self.mass.solve(self.local.matrix.T @ impulse)
