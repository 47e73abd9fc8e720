"""The contract of a robot model:  M(q) v' + h(q, v) = B τ + J(q)ᵀ f."""

import casadi as ca

from ..fields import Record
from ..symbolic import Expr, derivative_along
from .spaces import TaskSpace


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

    def rigid_motion(self) -> Expr:
        """The v that unit drive rates would give if every flexible joint were stiff."""
        return self.actuation()

    def home(self) -> Expr:
        """The q of a block that is given no `initial`."""
        return ca.SX.zeros(self.coordinates)

    def q_rate(self, q: Expr, v: Expr) -> Expr:
        return v

    def normalised(self, q: Expr) -> Expr | None:
        """The nearest valid q, or None where every value is valid."""
        return None

    def jacobian(self, q: Expr) -> Expr:
        point = ca.SX.sym("q", self.coordinates)
        return ca.substitute(ca.jacobian(self.pose(point), point), point, q)

    def jacobian_rate(self, q: Expr, v: Expr) -> Expr:
        return derivative_along(self.jacobian, q, self.q_rate(q, v))

    def drift(self, q: Expr, v: Expr) -> Expr:
        """J' v: the tip's acceleration while v' = 0."""
        return self.jacobian_rate(q, v) @ v

    def mass_rate_times(self, q: Expr, v: Expr, x: Expr) -> Expr:
        """M' x, for a constant x."""
        return derivative_along(lambda at: self.mass_matrix(at) @ x, q, self.q_rate(q, v))
