"""Balanced reaction wheels."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

import casadi as ca

from ..fields import Check, Numbers, Record, parameter, quantity, sized
from ..symbolic import Expr, clip
from .attachments import Attachment, are_directions, directions

_FADE = 0.01  # the share of `max_speed` over which a motor's torque fades, so as not to chatter


class Wheels(Record):
    """J (Ω' + a·ω') = τ − c Ω for a wheel on the axis a, while the craft's momentum gains J Ω a."""

    axes: Numbers = parameter("The spin axis in the base's frame, or a row for each wheel.")
    inertia: Annotated[Any, quantity("kg·m²", scalar=False)] = parameter(
        "J, about the spin axis: one, or one per wheel.", gt=0
    )
    speed: Annotated[Any, quantity("rad/s", scalar=False)] = parameter(
        "Ω at t = 0, relative to the base.", 0.0
    )
    max_torque: Annotated[Any, quantity("N·m", scalar=False, infinite=True)] = parameter(
        "Of each motor.", math.inf, ge=0
    )
    max_speed: Annotated[Any, quantity("rad/s", scalar=False, infinite=True)] = parameter(
        "A motor's torque towards it fades to zero over the last 1%.", math.inf, gt=0
    )
    damping: Annotated[Any, quantity("N·m·s/rad", scalar=False)] = parameter(
        "c, of the bearings.", 0.0, ge=0
    )

    def checks(self) -> Iterator[Check]:
        yield are_directions(self.axes, "axes")
        for name in ("inertia", "speed", "max_torque", "max_speed", "damping"):
            self._each(name)

    def attachment(self) -> Attachment:
        axes, inertia = directions(self.axes, "axes"), self._each("inertia")
        count = axes.size2()
        return Attachment(
            key="wheels",
            x=ca.SX.sym("wheel", count),
            coupling=ca.vertcat(ca.SX(3, count), axes @ ca.diag(inertia)),
            inertia=inertia,
            stiffness=ca.SX.zeros(count),
            damping=self._each("damping"),
            shift=ca.SX(6, 6),
            start_rate=self._each("speed"),
        )

    def torque(self, wanted: Expr, speed: Expr) -> Expr:
        """What the motors give, within their limits."""
        most = self._each("max_torque")
        margin = 1 - ca.sign(wanted) * speed / self._each("max_speed")
        return clip(wanted, -most, most) * clip(margin / _FADE, 0, 1)

    def _each(self, name: str) -> Expr:
        return sized(getattr(self, name), directions(self.axes, "axes").size2(), name)
