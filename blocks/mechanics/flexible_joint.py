from typing import ClassVar

import casadi as ca

from ..fields import Inertia, Length, RotaryDamping, RotaryStiffness, parameter
from ..symbolic import Expr, stack
from .model import Model
from .spaces import TaskSpace


def joint_spring(stiffness: Expr, damping: Expr, twist: Expr, twist_rate: Expr) -> Expr:
    """The torque on a link, given how far and how fast its motor is ahead of it."""
    return stiffness * twist + damping * twist_rate


class FlexibleJoint(Model):
    """A link that a motor drives through a spring. q is [link angle, motor angle].

    m1 q1'' = τk + l f and m2 q2'' = τ − τk − c q2', where τk = k (q2 − q1) + ζ (q2' − q1').

    Example:
        flexible: {type: flexible_joint, link_inertia: 0.05, motor_inertia: 0.1, stiffness: 3}
    """

    link_inertia: Inertia = parameter("m1.", gt=0, acts_as="inertia")
    motor_inertia: Inertia = parameter("m2, seen from the link.", gt=0, acts_as="inertia")
    stiffness: RotaryStiffness = parameter("k, between motor and link.", gt=0, acts_as="stiffness")
    damping: RotaryDamping = parameter("ζ, between motor and link.", 0.0, ge=0, acts_as="damping")
    motor_damping: RotaryDamping = parameter(
        "c, between motor and ground.", 0.0, ge=0, acts_as="damping"
    )
    length: Length = parameter("l, from the joint to the tip, which is at p = l q1.", 1.0, gt=0)

    freedoms: ClassVar[int] = 2
    space: ClassVar[TaskSpace] = TaskSpace(1)

    def pose(self, q: Expr) -> Expr:
        return self.length * q[0]

    def mass_matrix(self, q: Expr) -> Expr:
        return ca.diag(stack([self.link_inertia, self.motor_inertia]))

    def bias(self, q: Expr, v: Expr) -> Expr:
        spring = joint_spring(self.stiffness, self.damping, q[1] - q[0], v[1] - v[0])
        return stack([-spring, spring + self.motor_damping * v[1]])

    def actuation(self) -> Expr:
        return ca.SX([0, 1])

    def rigid_motion(self) -> Expr:
        return ca.SX([1, 1])
