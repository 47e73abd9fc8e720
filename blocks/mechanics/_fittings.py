"""What a diagram adds to a URDF file."""

from collections.abc import Iterator
from typing import Annotated, Any, TypeAlias

import casadi as ca

from .. import rotations
from ..fields import Check, Lengths, Mass, Number, Numbers, Record, parameter, quantity, sized
from ..files.urdf import Inertial
from ..symbolic import Expr, clip, dense, stack
from . import poses
from ._inertia import Inertias, distribution, inertia_checks, inertia_tensor

Stiffnesses: TypeAlias = Annotated[Any, quantity("N/m", scalar=False)]
Dampings: TypeAlias = Annotated[Any, quantity("N·s/m", scalar=False)]
RotaryStiffnesses: TypeAlias = Annotated[Any, quantity("N·m/rad", scalar=False)]
RotaryDampings: TypeAlias = Annotated[Any, quantity("N·m·s/rad", scalar=False)]


class MassProperties(Record):
    mass: Mass | None = parameter(
        "Given alone, it scales the link's inertia too.", None, ge=0, acts_as="inertia"
    )
    centre: Lengths | None = parameter("The centre of mass, in the link's frame.", None)
    inertia: Inertias | None = parameter(
        "About the centre of mass, in the link's axes: one moment, three, or a matrix.",
        None,
        acts_as="inertia",
    )

    def checks(self) -> Iterator[Check]:
        if self.centre is not None:
            sized(self.centre, 3, "centre")
        return iter(()) if self.inertia is None else inertia_checks(self.inertia, "inertia")

    def over(self, own: Inertial | None) -> Expr:
        """The mass distribution of a link that has its own figures where these say nothing."""
        mass, centre, tensor = (own.mass, own.centre, own.tensor) if own else (0.0, 0.0, 0.0)
        tensor = inertia_tensor(tensor if self.inertia is None else self.inertia, "inertia")
        if self.inertia is None and self.mass is not None and mass:
            tensor = tensor * (self.mass / mass)
        return distribution(
            dense(mass if self.mass is None else self.mass),
            sized(centre if self.centre is None else self.centre, 3, "centre"),
            tensor,
        )


class Tool(MassProperties):
    mass: Mass = parameter("Of the tool and all that it holds.", 0.0, ge=0, acts_as="inertia")
    tip: Numbers | None = parameter("The new tip's position or pose, in the link's frame.", None)

    def checks(self) -> Iterator[Check]:
        poses.as_pose(self.tip, "tip")
        yield poses.is_pose(self.tip, "tip")
        yield from super().checks()


class Flexible(Record):
    stiffness: Numbers = parameter(
        "Between motor and link: one, or one per flexible joint.", gt=0, acts_as="stiffness"
    )
    damping: Numbers = parameter("Between motor and link.", 0.0, ge=0, acts_as="damping")
    joints: list[str] | None = parameter("The flexible joints. All by default.", None)


class JointSpring(Record):
    stiffness: Number = parameter("In N/m or N·m/rad.", ge=0, acts_as="stiffness")
    damping: Number = parameter("Across the joint.", 0.0, ge=0, acts_as="damping")
    rest: Number = parameter("The position to which the spring returns the joint.", 0.0)
    preload: Number = parameter("The load that moves the joint off `rest`, either way.", 0.0, ge=0)
    give: Number = parameter("The travel over which the preload builds up.", 1e-4, gt=0)

    def resistance(self, position: Expr, rate: Expr) -> Expr:
        travel = position - self.rest
        seat = self.preload * clip(travel / self.give, -1, 1)
        return seat + self.stiffness * travel + self.damping * rate

    @property
    def seated_stiffness(self) -> Expr:
        return self.stiffness + self.preload / self.give


class Mount(Record):
    stiffness: Stiffnesses = parameter(
        "Along the base's axes: one, or three.", ge=0, acts_as="stiffness"
    )
    rotary_stiffness: RotaryStiffnesses = parameter("About them.", ge=0, acts_as="stiffness")
    damping: Dampings = parameter("Along the base's axes.", 0.0, ge=0, acts_as="damping")
    rotary_damping: RotaryDampings = parameter("About them.", 0.0, ge=0, acts_as="damping")

    def checks(self) -> Iterator[Check]:
        for name in type(self).model_fields:
            sized(getattr(self, name), 3, name)
        return iter(())

    def resistance(self, rest: Expr, base: Expr, velocity: Expr) -> Expr:
        """The load with which the base, in its own axes, presses on the mount.

        It is the gradient of ½ dᵀ K d + ½ θᵀ Kr θ with θ = 2 sin(angle / 2) × axis, so the springs
        conserve energy at any deflection.
        """
        k, kr, c, cr = (
            sized(getattr(self, name), 3, name)
            for name in ("stiffness", "rotary_stiffness", "damping", "rotary_damping")
        )
        bent = poses.compose(poses.inverse(rest), base)
        force = rotations.matrix(bent[3:]).T @ (k * bent[:3])
        twist = 2 * kr * bent[3:6]
        moment = bent[6] * twist - ca.cross(bent[3:6], twist)
        return stack([force, moment]) + stack([c, cr]) * velocity
