from collections.abc import Iterator
from typing import ClassVar

import casadi as ca

from .. import Block, BlockError, Equations, Input, Numbers, Output, Signals, clip, parameter
from ..fields import Check, require_one_size, sized
from ..symbolic import Expr, Factored, all_of, any_of, dense, maximum, spread
from ..tracing import Watch
from .model import Model

_SETTLING_STEPS = 5  # the time constant of a stuck joint, which leaves room for a wrong inertia
_BLOW_STEPS = 10  # a motion that the full holding force cannot stop in so many is a slide
_MOST_ROUGH_STEPS = 30  # a jump in the load makes a few


class DryFriction(Block):
    """Coulomb friction that sticks, on each element of a velocity or each drive of a model.

    It sticks at the first tick at which the motion has reversed, and breaks away once the load
    passes `static`. While stuck it is a critically damped spring, as stiff as the step allows:
    it gives by 25 step² load / inertia, and does not creep.

    Example:
        rub: {type: dry_friction, friction: 4 N, static: 6 N, inertia: 2, inputs: {velocity: speed}}
    """

    friction: Numbers = parameter("The force or torque while it slides.", ge=0)
    static: Numbers | None = parameter("The most that it holds. `friction` by default.", None, ge=0)
    inertia: Numbers | None = parameter(
        "Roughly the mass or inertia that it holds. Err on the low side.", None, gt=0
    )
    model: Model | None = parameter("In place of `inertia`: the robot in whose drives it is.", None)

    zero_when_disabled: ClassVar[bool] = True

    velocity = Input("The sliding velocity, or the robot's `v`.")
    q = Input("With `model`: the robot's `q`, for its inertias at t = 0.", optional=True)
    normal = Input("A normal force, by which both limits are multiplied.", optional=True)

    output = Output("The friction, to be added to the other forces or drive torques.")

    def checks(self) -> Iterator[Check]:
        require_one_size(friction=self.friction, static=self.static, inertia=self.inertia)
        if self.static is not None:
            holds = all_of(dense(self.static) >= dense(self.friction))
            yield Check(holds, "`static` must not be below `friction`")

    def equations(self, s: Signals) -> Equations:
        v, inertia = self._motion(s)
        sliding, static = self.friction, self.friction if self.static is None else self.static
        require_one_size(
            velocity=v, friction=sliding, static=static, inertia=inertia, normal=s.normal
        )
        if s.decide(all_of(dense(static) == 0)):
            return Equations(outputs={"output": ca.SX.zeros(dense(v * static).shape)})
        if s.normal is not None:
            sliding, static = (limit * maximum(s.normal, 0) for limit in (sliding, static))
        v = spread(v, dense(v * sliding * static * inertia).shape)
        if self.model is not None:
            inertia = s.state("inertia", inertia)
        return sticking(s, v, inertia, sliding, static)

    def _motion(self, s: Signals) -> tuple[Expr, Expr]:
        """The velocity of each sliding pair, and the inertia that a force there meets."""
        if (self.inertia is None) == (self.model is None):
            raise BlockError("give either `inertia` or `model`")
        if self.model is None:
            return s.velocity, self.inertia
        if s.q is None:
            raise BlockError("with a `model`, wire the robot's `q` too", field="inputs")
        q = sized(s.q, self.model.coordinates, "inputs.q")
        v = sized(s.velocity, self.model.freedoms, "inputs.velocity")
        return drive_motion(self.model, q, v)


def drive_motion(model: Model, q: Expr, v: Expr) -> tuple[Expr, Expr]:
    """The velocity of each drive, and the inertia that a force there meets."""
    drives = model.actuation()
    mobility = Factored(model.mass_matrix(q)).inverse_between(drives)
    return drives.T @ v, 1 / dense(ca.diag(mobility))


def sticking(s: Signals, v: Expr, inertia: Expr, sliding: Expr, static: Expr) -> Equations:
    """The friction at a velocity, as `output`, with the equations of its states."""
    rate = 1 / (_SETTLING_STEPS * s.period)
    spring = s.state("spring", ca.sign(v) * sliding)
    wanted = spring + 2 * rate * inertia * v
    # The load is beyond `static` exactly if the speed grows against the full holding force.
    strained = ca.sign(wanted) * (ca.fabs(wanted) >= static)
    gaining = strained * (v - s.state("last_velocity", v)) > 0
    # A blow, a reset or a pause can also leave it faster than anything stuck can move.
    moving = ca.logic_or(gaining, inertia * ca.fabs(v) > _BLOW_STEPS * s.period * static)
    breaks = ca.logic_and(strained == s.state("was_strained", ca.SX.zeros(v.shape)), moving)
    before = s.state("last_direction", ca.sign(v))
    direction = s.hold(
        "direction", ca.if_else(before == 0, strained * breaks, before * (before * v > 0))
    )
    stuck = direction == 0
    half_stretch = rate**2 * inertia * v * s.period / 2
    watching = _watch_chatter(s, spring, half_stretch, static, was_stuck=before == 0)
    return Equations(
        outputs={"output": -ca.if_else(stuck, clip(wanted, -static, static), direction * sliding)},
        rates={"spring": ca.if_else(stuck, rate**2 * inertia * v, 0)},
        corrections={
            "spring": ca.if_else(stuck, clip(spring, -static, static), direction * sliding)
        },
        updates={"last_velocity": v, "was_strained": strained, "last_direction": direction}
        | watching,
    )


def _watch_chatter(
    s: Signals, spring: Expr, half_stretch: Expr, static: Expr, was_stuck: Expr
) -> dict[str, Expr]:
    """Warn if the spring keeps leaping, or straying from the trapezoid rule. Gives updates."""
    expected = clip(s.state("halfway", spring) + half_stretch, -static, static)
    strays, leaps = ca.fabs(spring - expected) > 0.01 * static, ca.fabs(half_stretch) > static / 4
    rough = any_of(ca.logic_and(was_stuck, ca.logic_or(strays, leaps)))
    count = s.state("rough_steps", 0)
    message = (
        "it chatters and creeps where it should stick, because it holds far less inertia than it "
        "was told. Give it a lower `inertia`; a shorter step does not help"
    )
    s.watch(Watch(count, lambda most: Check(most <= _MOST_ROUGH_STEPS, message, fatal=False)))
    return {
        "halfway": spring + half_stretch,
        "rough_steps": ca.if_else(rough, count + 1, maximum(count - 0.05, 0)),
    }
