"""What acts in a robot's joints: drives, rotors, springs, friction and limit stops."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import casadi as ca

from ..fields import BlockError, Check, sized
from ..files.urdf import Joint
from ..symbolic import SCALAR, Expr, clip, dense, describe, minimum, stack
from ..text import quoted
from ..tracing import Watch
from ._fastest_mode import Spring
from ._fittings import Flexible, JointSpring
from .flexible_joint import joint_spring

_STEADY_FRICTION = 2  # the step times friction's decay rate, above which a joint chatters


@dataclass(frozen=True)
class Joints:
    """Where a robot's joints are in v: from `first` on, and then the motors of the `sprung`."""

    joints: list[Joint]
    first: int
    sprung: list[int]
    hinges: int = 0  # of flexible links, after the motors
    spare: int = 0  # further freedoms, at the end

    @cached_property
    def links(self) -> Expr:
        """One column per joint, which marks its link's place in v."""
        return self._marks(range(self.first, self.first + len(self.joints)))

    @cached_property
    def drives(self) -> Expr:
        """The same for its rotor, which is the link unless the joint is flexible."""
        motors = {joint: len(self.joints) + i for i, joint in enumerate(self.sprung)}
        return self._marks(self.first + motors.get(i, i) for i in range(len(self.joints)))

    @cached_property
    def together(self) -> Expr:
        return ca.SX(ca.fmax(ca.DM(self.links), ca.DM(self.drives)))

    def column(self, attribute: str) -> Expr:
        return ca.SX(ca.DM([getattr(joint, attribute) for joint in self.joints])).reshape((-1, 1))

    def each(self, value: Any, field: str) -> Expr:
        count, value = len(self.joints), dense(value)
        if value.shape not in (SCALAR, (count, 1)):
            raise self._misfit(value, field, f"one number, or {count}")
        return sized(value, count, field)

    def completed(self, value: Expr, base: Expr, field: str) -> Expr:
        """A whole q or v. Joints alone get the base, motors follow their links, hinges are 0."""
        count = len(self.joints)
        sizes = [count, base.numel() + count, base.numel() + count + len(self.sprung)]
        sizes.append(sizes[2] + self.hinges)
        if value.shape == SCALAR or value.shape == (count, 1):
            value = stack([base, self.each(value, field)])
        if value.shape == (sizes[1], 1):
            value = stack([value, value[[base.numel() + i for i in self.sprung], 0]])
        if value.shape == (sizes[2], 1):
            value = stack([value, ca.SX.zeros(self.hinges, 1)])
        if value.shape != (sizes[3], 1):
            raise self._misfit(value, field, " or ".join(map(str, sorted(set(sizes)))) + " numbers")
        return value

    def springs(self, flexible: Flexible, q: Expr, v: Expr) -> Expr:
        lead = (self.drives - self.links)[:, self.sprung]
        stiffness = sized(flexible.stiffness, len(self.sprung), "flexible.stiffness")
        damping = sized(flexible.damping, len(self.sprung), "flexible.damping")
        return lead @ joint_spring(stiffness, damping, lead.T @ self._like_v(q), lead.T @ v)

    def spring_loads(self, springs: Mapping[str, JointSpring], q: Expr, v: Expr) -> Expr:
        """The part of h that is the springs across joints, which act on the links."""
        load, position = ca.SX(v.numel(), 1), self._like_v(q)
        for name, spring in springs.items():
            place = self._place(name)
            load[place] = spring.resistance(position[place], v[place])
        return load

    def seated(self, springs: Mapping[str, JointSpring]) -> list[Spring]:
        """The springs across joints where they are stiffest, which is at rest."""
        return [
            Spring(
                self._place(name),
                spring.seated_stiffness,
                f"the spring of joint {quoted(name)}",
                "lower its `stiffness` or `damping`, or with a `preload` raise its `give`",
            )
            for name, spring in springs.items()
        ]

    def stops(self, q: Expr, v: Expr, inertias: Expr, frequency: Expr) -> Expr:
        """The load of the limit stops, which push a link back inside its limits and never pull."""
        position, rate = self.links.T @ self._like_v(q), self.links.T @ v
        depth = position - clip(position, self.column("lower"), self.column("upper"))
        push = (inertias * frequency**2) * depth + (2 * inertias * frequency) * rate
        limited = [i for i, j in enumerate(self.joints) if j.upper - j.lower < math.inf]
        return -self.links[:, limited] @ ca.if_else(push * depth > 0, push, 0)[limited, 0]

    def limit_margins(self, q: Expr) -> Expr:
        """Each joint's distance from its nearer limit, which is negative beyond it."""
        position = dense(self.links.T @ self._like_v(q))
        return minimum(self.column("upper") - position, position - self.column("lower"))

    def within_limits(self, q: Expr) -> Iterator[Check]:
        positions = dense(self.links.T @ self._like_v(q)).elements()
        for joint, position in zip(self.joints, positions, strict=True):
            if joint.upper - joint.lower < math.inf:
                yield Check(
                    clip(position, joint.lower, joint.upper) == position,
                    f"joint {quoted(joint.name)} is at {{0:.4g}}, outside its limits of "
                    f"{joint.lower:.4g} to {joint.upper:.4g}",
                    (position,),
                    fatal=False,
                )

    def overtravel(self, q: Expr, frequency: Expr) -> Iterator[Watch]:
        """Warn of a stop that gives way. It is sized for the link's inertia, not for its load."""
        for joint, margin in zip(self.joints, self.limit_margins(q).elements(), strict=True):
            if joint.upper - joint.lower < math.inf:
                yield Watch(-margin, partial(_held_by_stop, joint, frequency))

    def steady_friction(self, rates: Expr, speeds: Expr, step: float) -> Iterator[Check]:
        """Warn of chatter. `rates` are those at which dry friction would stop each slow joint."""
        each = zip(self.joints, rates.elements(), speeds.elements(), strict=True)
        for joint, rate, speed in each:
            if not rate.is_zero():
                yield Check(
                    ca.logic_not(rate * step > _STEADY_FRICTION),
                    f"the dry friction of joint {quoted(joint.name)} chatters at this step; use a "
                    "`step` below {0:.2g} s, a `friction_speed` above {1:.2g}, or more inertia",
                    (_STEADY_FRICTION / rate, speed * rate * step / _STEADY_FRICTION),
                    fatal=False,
                )

    def _misfit(self, value: Expr, field: str, wanted: str) -> BlockError:
        names = ", ".join(joint.name for joint in self.joints) or "none"
        cause = f"`{field}` must be {wanted}, not {describe(value.shape)}"
        return BlockError(cause, field=field, hint=f"the robot's joints are: {names}")

    def _place(self, name: str) -> int:
        return self.first + [joint.name for joint in self.joints].index(name)

    def _like_v(self, q: Expr) -> Expr:
        """q without the one number by which a base's pose is longer than its velocity."""
        return q[1:] if self.first else q

    def _marks(self, rows: Iterator[int] | range) -> Expr:
        size = self.first + len(self.joints) + len(self.sprung) + self.hinges + self.spare
        return ca.SX.eye(size)[:, list(rows)]


def friction(damping: Expr, dry: Expr, speed: Expr, rate: Expr) -> Expr:
    return damping * rate + dry * rate / ca.sqrt(speed**2 + rate**2)


def _held_by_stop(joint: Joint, frequency: Expr, depth: Expr) -> Check:
    allowed, unit = (0.01, "m") if joint.kind == "prismatic" else (0.1, "rad")
    stiffer = 2 * frequency * ca.sqrt(depth / allowed)  # a steady load then goes a quarter as far
    return Check(
        ca.logic_not(ca.logic_and(depth > allowed, frequency > 0)),
        f"joint {quoted(joint.name)} went {{0:.3g}} {unit} beyond its limit, because the stop "
        "is too soft for the load; give the model a `stop_frequency` of {1:.0f} rad/s or more, "
        "with a `step` of {2:.2g} s or less, or give it its `rotor_inertia`",
        (depth, stiffer, 0.5 / stiffer),
        fatal=False,
    )
