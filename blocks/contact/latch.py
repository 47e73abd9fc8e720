import math
from typing import Annotated, Any, TypeAlias

import casadi as ca

from .. import Block, Equations, Input, Length, Output, Role, Signals, parameter, quantity
from ..fields import Quantity, Wire, sized
from ..mechanics.poses import as_pose, is_pose
from ..symbolic import Expr, all_of, stack
from . import _step_limits
from ._other_body import OTHER_MOBILITY, OTHER_POSE, OTHER_VELOCITY, REACTION, relative_motion
from ._tip import tip_space

_Stiffness: TypeAlias = Annotated[Any, Quantity("N/m", reads="signals")]
_Damping: TypeAlias = Annotated[Any, Quantity("N·s/m", reads="signals")]
_RotaryStiffness: TypeAlias = Annotated[Any, Quantity("N·m/rad", reads="signals")]
_RotaryDamping: TypeAlias = Annotated[Any, Quantity("N·m·s/rad", reads="signals")]


class Latch(Block):
    """Captures the tip once it is near enough to a seat, and then holds it with a soft spring.

    It closes at the first tick at which distance, angle and speed are all within their limits.
    Closed, it pulls with f = −k (p − seat) − b p', and likewise about the three axes.
    The seat, k and b may follow signals, so that it can retract and stiffen.

    Example:
        latch:
          type: latch
          seat: 0.3 m
          capture_distance: 20 mm
          stiffness: 2e4 N/m
          damping: 5e3 N·s/m
          inputs: {pose: rig.pose, velocity: rig.velocity}
    """

    role = Role("contact", checks_step_with="mobility", captured="closed")

    seat: Wire | None = parameter(
        "The pose at which it holds the tip. The origin by default.", None
    )
    capture_distance: Length = parameter("From the seat, within which it closes.", gt=0)
    capture_angle: Annotated[Any, quantity("rad", infinite=True)] = parameter(
        "From the seat's attitude, within which it closes.", math.inf, gt=0
    )
    capture_speed: Annotated[Any, quantity("m/s", infinite=True)] = parameter(
        "A faster tip is not caught.", math.inf, gt=0
    )
    stiffness: _Stiffness = parameter("k.", ge=0, acts_as="stiffness")
    damping: _Damping = parameter("b.", 0.0, ge=0, acts_as="damping")
    angular_stiffness: _RotaryStiffness = parameter(
        "About each axis.", 0.0, ge=0, acts_as="stiffness"
    )
    angular_damping: _RotaryDamping = parameter("About each axis.", 0.0, ge=0, acts_as="damping")

    pose = Input("The tip's pose.")
    velocity = Input("The tip's velocity.")
    release = Input("While it is true, the latch is open.", size=1, default=0)
    mobility = Input("The robot's `mobility`, to check the step with.", optional=True)
    other_pose, other_velocity, other_mobility = OTHER_POSE, OTHER_VELOCITY, OTHER_MOBILITY

    force = Output("The force on the tip.")
    closed = Output("1 while it holds the tip, or else 0.")
    reaction = Output(REACTION)

    def equations(self, s: Signals) -> Equations:
        space = tip_space(s.pose, s.velocity)
        width = 3 if space.axes == 6 else space.axes
        tip, check = relative_motion(s, space.axes), is_pose(self.seat, "seat")
        _insist(s, check.holds, check.message, *check.values)
        seat = ca.SX.zeros(width) if self.seat is None else self.seat
        seat = as_pose(seat, "seat") if space.axes == 6 else sized(seat, width, "seat")
        gap, velocity = space.difference(tip.pose, seat), tip.velocity
        near = [
            ca.sumsqr(gap[:width]) <= self.capture_distance**2,
            ca.sumsqr(gap[width:, 0]) <= self.capture_angle**2,
            ca.sumsqr(velocity[:width]) <= self.capture_speed**2,
        ]
        caught = ca.logic_or(s.state("was_closed", 0), all_of(stack(near)))
        closed = s.hold("closed", ca.logic_and(caught, ca.logic_not(s.release)))

        springs = [(slice(0, width), self.stiffness, self.damping)]
        if space.axes == 6:
            springs.append((slice(3, 6), self.angular_stiffness, self.angular_damping))
        pull = stack(-k * gap[part] - b * velocity[part] for part, k, b in springs)
        for (part, k, b), prefix in zip(springs, ("", "angular_"), strict=False):
            for name, value in (("stiffness", k), ("damping", b)):
                if not s.is_fixed(value):
                    s.abort_unless(value >= 0, f"`{prefix}{name}` has fallen to {{0:g}}", value)
            if tip.mobility is not None:
                freest = _step_limits.largest_eigenvalue(tip.mobility[part, part])
                _step_limits.check_spring(s, k, b, freest, prefix)
                if not s.is_fixed(stack([k, b])):
                    _step_limits.watch_stiffening(s, k, b, s.state(f"{prefix}mobility", freest))
        return Equations(
            outputs={**tip.loads(ca.if_else(closed, pull, 0)), "closed": closed},
            updates={"was_closed": closed},
        )


def _insist(s: Signals, holds: Expr, message: str, *values: Expr) -> None:
    """At the start, and at every tick too if the condition reads a signal."""
    s.require(holds, message, *values)
    if not s.is_fixed(holds):
        s.abort_unless(holds, message, *values)
