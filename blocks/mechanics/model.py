"""The contract of a robot model:  M(q) v' + h(q, v) = B τ + J(q)ᵀ f."""

from collections.abc import Iterator
from typing import Any

import casadi as ca

from .. import rotations
from ..fields import Check, Record, sized
from ..symbolic import Expr, Factored, dense, derivative_along, iterate, stack
from ..tracing import Watch
from ._fastest_mode import linearised_checks
from ._mass_checks import is_positive, is_symmetric
from .appearance import Appearance, FindFile
from .local_jacobian import LocalJacobian
from .spaces import SixAxes, TaskSpace

REACHED = 1e-9  # the gap, in m and rad, within which a start pose counts as met


class Model(Record):
    """A mechanism with one tip. A new model gives `freedoms`, `space` and the next three methods.

    The others follow by differentiation, and a model overrides them where it knows a cheaper way.
    """

    @property
    def freedoms(self) -> int:
        """The size of v."""
        raise NotImplementedError

    @property
    def space(self) -> TaskSpace:
        raise NotImplementedError

    def pose(self, q: Expr) -> Expr:
        raise NotImplementedError

    def mass_matrix(self, q: Expr) -> Expr:
        raise NotImplementedError

    def bias(self, q: Expr, v: Expr) -> Expr:
        """h: velocity terms, friction, gravity and springs."""
        raise NotImplementedError

    @property
    def coordinates(self) -> int:
        """The size of q."""
        return self.freedoms

    @property
    def drives(self) -> int:
        """The size of τ."""
        return int(self.actuation().size2())

    def actuation(self) -> Expr:
        """B, which is constant."""
        return ca.SX.eye(self.freedoms)

    def drive_units(self) -> list[str]:
        """The unit of each element of τ."""
        return ["N·m"] * self.drives

    def rigid_motion(self) -> Expr:
        """The v that unit drive rates would give if every flexible joint were stiff."""
        return self.actuation()

    def home_q(self) -> Expr:
        """The q of a block that is given no `initial`."""
        return ca.SX.zeros(self.coordinates)

    def start_q(self, value: Any, field: str) -> Expr:
        """The q that a block's field stands for."""
        return self.home_q() if value is None else sized(value, self.coordinates, field)

    def start_v(self, value: Any, field: str) -> Expr:
        return sized(value, self.freedoms, field)

    def start_checks(self, q: Expr) -> Iterator[Check]:
        """What should hold of a q at which a block starts."""
        return iter(())

    def step_checks(self, q: Expr, step: float) -> Iterator[Check]:
        """What should hold of the step at which a block integrates the model from q."""
        return iter(())

    def mode_checks(self, q: Expr, step: float) -> Iterator[Check]:
        """Whether an explicit solver's step can follow the model's springs and dampers at q."""
        if self._is_users_own:
            at, v = ca.SX.sym("q", self.coordinates), ca.SX.sym("v", self.freedoms)
            bias = dense(self.bias(at, v))
            stiffness = ca.jacobian(bias, at) @ ca.jacobian(dense(self.q_rate(at, v)), v)
            slopes = ca.horzcat(stiffness, ca.jacobian(bias, v))
            at_rest = ca.substitute(slopes, stack([at, v]), stack([q, 0 * v]))
            yield from linearised_checks(Factored(self.mass_matrix(q)).solve(at_rest), step)

    def limits(self, q: Expr) -> Iterator[Check]:
        """What must hold of q at the start and at every tick, or the run stops."""
        if self._is_users_own:
            mass = dense(self.mass_matrix(q))
            yield is_symmetric(mass, self._mass_name)
            yield is_positive(mass, self._mass_name)

    @property
    def _is_users_own(self) -> bool:
        """Whether a user wrote M and h, which are then checked as far as they can be."""
        return not type(self).__module__.startswith(f"{__package__}.")

    @property
    def _mass_name(self) -> str:
        """What messages call M."""
        return f"the `mass_matrix` of {type(self).__name__}"

    def watches(self, q: Expr) -> Iterator[Watch]:
        """What should hold of q throughout a run."""
        return iter(())

    def start_motion(self) -> Expr:
        """The motions, as columns of v, that may give the tip a start pose or velocity."""
        return self.rigid_motion()

    def reaching(self, q: Expr, pose: Expr) -> Expr:
        """A q near the given one that puts the tip at a pose, or as near to it as was found."""
        size, motions = self.coordinates, self.start_motion()

        def gap(at: Expr, goal: Expr) -> Expr:
            return self.space.difference(goal, self.pose(at))

        def pack(at: Expr, goal: Expr) -> Expr:
            # The gap goes along, so that the test before each round need not trace the pose.
            return stack([at, goal, ca.sumsqr(gap(at, goal))])

        def improve(packed: Expr) -> Expr:
            # Damping by the gap keeps far steps short, and leaves Newton's method near the goal.
            at, goal = packed[:size], packed[size:-1]
            error = gap(at, goal)
            jacobian = self.jacobian(at) @ motions
            damping = (ca.sumsqr(error) / 4 + 1e-12) * ca.SX.eye(self.space.axes)
            pull = Factored(jacobian @ jacobian.T + damping).solve(error)
            return pack(self.displaced(at, motions @ (jacobian.T @ pull)), goal)

        return iterate(improve, lambda packed: packed[-1] > 1e-27, pack(q, pose), 12)[:size]

    def displaced(self, q: Expr, motion: Expr) -> Expr:
        """q after a small motion, which is given as a v."""
        moved = q + self.q_rate(q, motion)
        valid = self.normalised(moved)
        return moved if valid is None else valid

    def applied(self, q: Expr, v: Expr, torque: Expr) -> Expr:
        """B τ, and what a controller does not know of: limit stops and saturation."""
        return self.actuation() @ torque

    def outline(self, q: Expr) -> list[Expr]:
        """Lines that picture the mechanism, each with one point per column, in the pose's frame."""
        return []

    def appearance(self, q: Expr, find: FindFile) -> list[Appearance]:
        """The bodies that playback draws, in the pose's frame. By default that is the outline."""
        return [Appearance(lines=self.outline(q))]

    def stands_on_floor(self) -> bool:
        """Whether a picture should have a floor under the first point of the outline."""
        return False

    def q_rate(self, q: Expr, v: Expr) -> Expr:
        return v

    def normalised(self, q: Expr) -> Expr | None:
        """The nearest valid q, or None where every value is valid."""
        return None

    def jacobian(self, q: Expr) -> Expr:
        point = ca.SX.sym("q", self.coordinates)
        pose = self.pose(point)
        slopes = ca.jacobian(pose, point)
        if isinstance(self.space, SixAxes):
            back = rotations.conjugate(pose[3:])
            spins = [2 * rotations.multiply(rate, back)[:3] for rate in ca.horzsplit(slopes[3:, :])]
            slopes = ca.vertcat(slopes[:3, :], ca.hcat(spins))
        v = ca.SX.sym("v", self.freedoms)
        return ca.substitute(slopes @ ca.jacobian(self.q_rate(point, v), v), point, q)

    def jacobian_rate(self, q: Expr, v: Expr) -> Expr:
        return derivative_along(self.jacobian, q, self.q_rate(q, v))

    def local_jacobian(self, q: Expr) -> LocalJacobian:
        """J as T S, for a model that knows a frame in which it is simpler."""
        return LocalJacobian.at_tip(self.jacobian(q))

    def local_jacobian_rate(self, q: Expr, v: Expr) -> Expr:
        """T⁻¹ J'."""
        return self.local_jacobian(q).from_tip(self.jacobian_rate(q, v))

    def drift(self, q: Expr, v: Expr) -> Expr:
        """J' v: the tip's acceleration while v' = 0."""
        return self.jacobian_rate(q, v) @ v

    def mass_rate_times(self, q: Expr, v: Expr, x: Expr) -> Expr:
        """M' x, for a constant x."""
        return derivative_along(lambda at: self.mass_matrix(at) @ x, q, self.q_rate(q, v))
