from typing import Annotated, Any, ClassVar

import casadi as ca

from ..fields import Inertia, Length, RotaryDamping, parameter, quantity
from ..symbolic import Expr
from .model import Model
from .spaces import TaskSpace


class RigidJoint(Model):
    """One link on one joint: m q'' + c q' + w cos q = τ + l f, with its tip at p = l q.

    Example:
        rigid: {type: rigid_joint, inertia: 0.05 kg m^2, length: 0.3 m}
    """

    inertia: Inertia = parameter("m, about the joint.", gt=0, acts_as="inertia")
    length: Length = parameter("l, from the joint to the tip.", 1.0, gt=0)
    damping: RotaryDamping = parameter("c, viscous friction.", 0.0, ge=0, acts_as="damping")
    weight: Annotated[Any, quantity("N·m")] = parameter("w, gravity's torque at q = 0.", 0.0)

    freedoms: ClassVar[int] = 1
    space: ClassVar[TaskSpace] = TaskSpace(1)

    def pose(self, q: Expr) -> Expr:
        return self.length * q

    def mass_matrix(self, q: Expr) -> Expr:
        return self.inertia

    def bias(self, q: Expr, v: Expr) -> Expr:
        return self.damping * v + self.weight * ca.cos(q)
