import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import casadi as ca

from .. import Block, BlockError, Equations, Input, Output, Role, Signals, rotations
from ..fields import AngularFrequency, Check, Number, Numbers, parameter, quantity, sized
from ..symbolic import Expr, Factored, clip, dense, describe, stack
from .attachments import are_directions, directions


class AttitudeHold(Block):
    """Turns a craft to an attitude and holds it there: N = I (ω² e + 2 z ω e'), in its own axes.

    e is the rotation vector from the craft to the goal, the short way round, less the `dead_band`.
    With a `bandwidth` of 0 and a `rate_gain` it only stops a tumble.

    Example:
        hold:
          type: attitude_hold
          inertia: [4000, 4000, 2500]
          bandwidth: 0.5 rad/s
          inputs: {pose: target.base_pose, velocity: target.base_velocity}
    """

    role = Role("drive")

    inertia: Annotated[Any, quantity("kg·m²", scalar=False)] = parameter(
        "I, as the controller believes it to be: one moment, three, or a matrix."
    )
    bandwidth: AngularFrequency = parameter("ω.", ge=0, acts_as="gain")
    damping_ratio: Number = parameter("z.", 1.0, ge=0, acts_as="gain")
    rate_gain: Annotated[Any, quantity("1/s")] | None = parameter(
        "In place of 2 z ω.", None, ge=0, acts_as="gain"
    )
    dead_band: Annotated[Any, quantity("rad", scalar=False)] | None = parameter(
        "The error about each axis that it leaves alone.", None, ge=0
    )
    max_moment: Annotated[Any, quantity("N·m", scalar=False, infinite=True)] = parameter(
        "About each axis.", math.inf, ge=0
    )
    wheel_axes: Numbers | None = parameter("The wheels' `axes`, for `wheel_torque`.", None)

    pose = Input("The craft's pose.", size=7)
    velocity = Input("Its velocity, in world axes.", size=6)
    goal = Input("A quaternion or a pose. By default the attitude at t = 0.", optional=True)
    goal_rate = Input("The goal's angular velocity, in world axes.", size=3, default=0)

    force = Output("No force, and N: for `base_force` or for `thrusters`.", unit="N, N·m")
    error = Output("The rotation vector to the goal, in the craft's axes.", unit="rad")
    wheel_torque = Output("With `wheel_axes`: the least motor torques that give N.", unit="N·m")

    def output_ports(self) -> Mapping[str, Output]:
        ports = dict(super().output_ports())
        if self.wheel_axes is None:
            del ports["wheel_torque"]
        return ports

    def checks(self) -> Iterator[Check]:
        yield Check(ca.mmin(ca.diag(self._tensor())) > 0, "`inertia` must be above 0")
        if self.wheel_axes is not None:
            yield are_directions(self.wheel_axes, "wheel_axes")

    def equations(self, s: Signals) -> Equations:
        attitude, updates = s.pose[3:], {}
        if s.goal is None:
            goal = updates["goal"] = s.state("goal", attitude)
        elif s.goal.shape in ((4, 1), (7, 1)):
            goal = s.goal[-4:]
            s.require(ca.sumsqr(goal) > 0, "the quaternion of `goal` must not be zero")
        else:
            cause = f"`goal` must be a quaternion or a pose, not {describe(s.goal.shape)}"
            raise BlockError(cause, field="inputs.goal", hint="write `rpy(roll, pitch, yaw)`")
        error = rotations.to_vector(rotations.multiply(rotations.conjugate(attitude), goal))
        rate_error = rotations.matrix(attitude).T @ (s.goal_rate - s.velocity[3:])
        beyond = error
        if self.dead_band is not None:
            band = sized(self.dead_band, 3, "dead_band")
            beyond = error - clip(error, -band, band)
        gain = 2 * self.damping_ratio * self.bandwidth if self.rate_gain is None else self.rate_gain
        most = sized(self.max_moment, 3, "max_moment")
        wanted = self._tensor() @ (self.bandwidth**2 * beyond + gain * rate_error)
        moment = clip(wanted, -most, most)
        outputs = {"force": stack([0, 0, 0, moment]), "error": error}
        if self.wheel_axes is not None:
            axes = directions(self.wheel_axes, "wheel_axes")
            # The small term lets fewer than three wheels give what they can.
            spanned = Factored(axes @ axes.T + 1e-10 * ca.SX.eye(3))
            outputs["wheel_torque"] = -axes.T @ spanned.solve(moment)
        return Equations(outputs=outputs, updates=updates)

    def _tensor(self) -> Expr:
        inertia = dense(self.inertia)
        return inertia if inertia.shape == (3, 3) else ca.diag(sized(inertia, 3, "inertia"))
