"""The stages of a position-controlled rig. Each takes a pose and its velocity, and gives both."""

import math

import casadi as ca

from .. import Block, Duration, Equations, Initial, Input, Number, Output, Signals, parameter
from ..fields import Bandwidth, Limit, sized
from ..mechanics.model import REACHED, Model
from ..mechanics.posture import Posture
from ..symbolic import Expr, any_of, clip, maximum, norm
from ._motion import displaced, space_of_pose

_SINGULAR = 1e-5  # the least pivot of J Jᵀ over the largest; nearer, the joints race
_LONGEST_STRIDE = 0.05  # rad or m of a joint in one step
_STABLE_STEPS = 2.0  # bandwidth × step, beyond which the explicit solvers fail


class _Stage(Block):
    wanted = Input("The pose that comes in.", name="pose")
    wanted_velocity = Input("Its velocity.", name="velocity")

    pose = Output("The pose that goes out.")
    velocity = Output("Its velocity.")


class Interpolator(_Stage):
    """Samples the pose, and reaches it in a straight line by the next sample."""

    def equations(self, s: Signals) -> Equations:
        newest = s.hold("newest", s.wanted)
        kept = s.state("kept", displaced(s.wanted, -s.period * s.wanted_velocity))
        last = s.hold("last", kept)
        velocity = space_of_pose(s.wanted).difference(newest, last) / s.period
        sampled_at = s.period * ca.floor((s.tick_time + s.step / 2) / s.period)
        pose = displaced(last, (s.t - sampled_at) * velocity)
        return Equations(outputs={"pose": pose, "velocity": velocity}, updates={"kept": newest})


class DeadTime(_Stage):
    """Delays the motion, which before t = 0 had its first velocity."""

    time: Duration = parameter("How long.")

    def equations(self, s: Signals) -> Equations:
        pose = s.delay("pose", s.wanted, self.time, s.wanted)
        velocity = s.delay("velocity", s.wanted_velocity, self.time, s.wanted_velocity)
        # A delay line's history stands still, so the motion before t = 0 is added here. In the
        # step in which it runs out, it is blended as the line blends.
        left = self.time - s.tick_time
        before = clip(left / s.step, 0, 1) * (s.t - s.tick_time - maximum(left, s.step))
        pose = displaced(pose, before * s.state("first_velocity", s.wanted_velocity))
        valid = space_of_pose(pose).normalised(pose)
        return Equations(outputs={"pose": pose if valid is None else valid, "velocity": velocity})


class Servo(_Stage):
    """Follows the motion with a lag of first or second order."""

    bandwidth: Bandwidth = parameter("ω.")
    damping_ratio: Number | None = parameter("ζ. Without it the servo is of first order.", None)

    def equations(self, s: Signals) -> Equations:
        space, omega, zeta = space_of_pose(s.wanted), self.bandwidth, self.damping_ratio
        s.expect(
            omega * s.step < _STABLE_STEPS,
            "a `bandwidth` of {0:g} rad/s needs a step below {1:g} s",
            omega,
            _STABLE_STEPS / omega,
        )
        lag = (1 if zeta is None else 2 * zeta) / omega
        pose = s.state("pose", displaced(s.wanted, -lag * s.wanted_velocity))
        gap, rates = space.difference(s.wanted, pose), {}
        if zeta is None:
            velocity = omega * gap
        else:
            velocity = s.state("velocity", s.wanted_velocity)
            rates["velocity"] = omega**2 * (gap - lag * velocity)
        valid = space.normalised(pose)
        return Equations(
            outputs={"pose": pose, "velocity": velocity},
            rates=rates | {"pose": space.pose_rate(pose, velocity)},
            corrections={} if valid is None else {"pose": valid},
        )


class Drives(_Stage):
    """Follows the motion as closely as the limits and the step allow, and then catches up."""

    speed_limit: Limit = parameter("Of each joint or axis.")
    acceleration_limit: Limit = parameter("Of each joint or axis.")
    model: Model | None = parameter("The robot. Without one, the axes are the joints.", None)
    initial: Initial | None = parameter("Where the search for the first joints starts.", None)

    q = Output("Joint positions.")
    v = Output("Joint velocities.")

    def equations(self, s: Signals) -> Equations:
        model, space = self.model, space_of_pose(s.wanted)
        if model is None:
            q = pose = s.state("q", s.wanted)
            v, rates = self._limited(s, s.wanted_velocity, space.difference(s.wanted, q))
            velocity, q_rate, valid = v, space.pose_rate(q, v), space.normalised(q)
        else:
            q = s.state("q", model.reaching(model.start_q(self.initial, "initial"), s.wanted))
            posture = Posture(model, q)
            pose, gap = posture.pose, space.difference(s.wanted, posture.pose)
            v, rates = self._limited(s, *map(posture.least_motion, (s.wanted_velocity, gap)))
            _abort_at_faults(s, posture, gap, v)
            velocity, q_rate, valid = posture.jacobian @ v, model.q_rate(q, v), model.normalised(q)
        return Equations(
            outputs={"pose": pose, "velocity": velocity, "q": q, "v": v},
            rates=rates | {"q": q_rate},
            corrections={} if valid is None else {"q": valid},
        )

    def _limited(self, s: Signals, wanted: Expr, gap: Expr) -> tuple[Expr, dict[str, Expr]]:
        """The joint velocity, and the rate of its state if it needs one."""
        fastest = sized(self.speed_limit, gap.numel(), "speed_limit")
        hardest = sized(self.acceleration_limit, gap.numel(), "acceleration_limit")
        gain = 0.25 / s.step  # critically damped with a velocity loop of one step
        if not s.decide(any_of(hardest < math.inf)):
            return clip(wanted + gain * gap, -fastest, fastest), {}
        # A wide gap is closed at the speed from which half the limit can brake in time.
        closing = gain * gap / ca.sqrt(1 + gain**2 * ca.fabs(gap) / hardest)
        v = s.state("v", clip(wanted, -fastest, fastest))
        change = (clip(wanted + closing, -fastest, fastest) - v) / s.step
        return v, {"v": clip(change, -hardest, hardest)}


def _abort_at_faults(s: Signals, posture: Posture, gap: Expr, v: Expr) -> None:
    """Stop where a real robot would fault."""
    at_start = list(posture.model.start_checks(posture.q))
    for check in (check for check in at_start if check.fatal):
        s.require(check.holds, check.message, *check.values)
    s.require(
        norm(gap) < REACHED,
        "the tip cannot reach its first pose, and stays {0:.3g} away; give the model a "
        "`worksite`, or a `home` nearer to that pose",
        norm(gap),
    )
    pivots, fastest = posture.gram.pivots, ca.norm_inf(v)
    s.abort_unless(
        ca.logic_and(
            ca.mmin(pivots) > _SINGULAR * ca.mmax(pivots), fastest * s.step < _LONGEST_STRIDE
        ),
        "the robot cannot follow: it is at a singular posture or the end of its reach, "
        "or the command jumps and there is no `speed_limit`",
    )
    for check in (check for check in at_start if not check.fatal):  # the joints' limits
        s.abort_unless(check.holds, check.message, *check.values)
