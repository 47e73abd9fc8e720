import math
from typing import ClassVar

import casadi as ca

from .. import Block, Equations, Input, Output, Role, Signals
from ..fields import Bandwidth, BlockError, Duration, Initial, Limit, Number, parameter, sized
from ..mechanics.model import Model
from ..symbolic import any_of, dense
from ._motion import space_of_pose
from ._rig_stages import DeadTime, Drives, Interpolator, Servo


class PositionRig(Block):
    """An industrial robot: it takes poses, and follows them late whatever force it meets.

    In order, the command c passes through:
    1. the interpolator, if there is a `period`: a straight line from the last command to the
       newest, which makes the rig one period later;
    2. the dead time: c(t − T);
    3. the servo: ω / (s + ω), or ω² / (s² + 2 ζ ω s + ω²) if it has a `damping_ratio`;
    4. the drives, which limit speed and acceleration: of the joints if there is a `model`, and
       otherwise of each axis.

    It starts as if the command had always moved at its first velocity. Only the kinematics of a
    `model` are used, so a URDF needs no inertias.

    Example:
        rig:
          type: position_rig
          period: 4 ms
          dead_time: 16 ms
          bandwidth: 20 Hz
          inputs: {pose: target.pose, velocity: target.velocity}
    """

    role = Role("rig", positions=["servo.pose", "drives.q"])

    dead_time: Duration = parameter("T.", 0.0, ge=0)
    bandwidth: Bandwidth = parameter("ω of the servo. `inf` leaves a pure delay.", math.inf, gt=0)
    damping_ratio: Number | None = parameter("ζ, of a second-order servo.", None, gt=0)
    speed_limit: Limit = parameter("One, or one per joint or axis.", math.inf, gt=0)
    acceleration_limit: Limit = parameter("One, or one per joint or axis.", math.inf, gt=0)
    model: Model | None = parameter("The robot, whose tip follows the command.", None)
    initial: Initial | None = parameter(
        "Joint positions from which the first pose is searched. The model's `home` by default.",
        None,
    )

    holds_itself: ClassVar[bool] = True

    command = Input("c, the commanded pose.", name="pose", blended=True)
    command_velocity = Input(
        "c'. Without a `period` or a `bandwidth` it is required; otherwise it only sets the start.",
        name="velocity",
        optional=True,
    )

    pose = Output("r, where the rig is.", unit=lambda rig: rig.unit("pose"))
    velocity = Output("r'.", unit=lambda rig: rig.unit("velocity"))
    q = Output("Joint positions. Without a `model`, the pose.")
    v = Output("Joint velocities. Without a `model`, the velocity.")

    def unit(self, kind: str) -> str:
        return self.model.space.units[kind] if self.model else ""

    def equations(self, s: Signals) -> Equations:
        space = self.model.space if self.model else space_of_pose(s.command)
        given = s.command_velocity
        motion = {
            "pose": sized(s.command, space.pose_size, "inputs.pose"),
            "velocity": sized(0 if given is None else given, space.axes, "inputs.velocity"),
        }
        has_servo = not s.decide(self.bandwidth == math.inf)
        if given is None and not (self.period or has_servo):
            raise BlockError(
                "a pure delay needs the `velocity` of its command",
                field="inputs",
                hint="wire `velocity`, or give the rig a `period` or a `bandwidth`",
            )
        if self.initial is not None and self.model is None:
            raise BlockError("`initial` joint positions need a `model`", field="initial")

        if self.period:
            motion = s.part("interpolator", Interpolator(), **motion)
        if s.decide(self.dead_time > 0):
            motion = s.part("dead_time", DeadTime(time=self.dead_time), **motion)
        if has_servo:
            servo = Servo(bandwidth=self.bandwidth, damping_ratio=self.damping_ratio)
            motion = s.part("servo", servo, **motion)
        limits = ca.vertcat(dense(self.speed_limit), dense(self.acceleration_limit))
        if self.model is None and not s.decide(any_of(limits < math.inf)):
            return Equations(outputs=motion | {"q": motion["pose"], "v": motion["velocity"]})
        drives = Drives(
            speed_limit=self.speed_limit,
            acceleration_limit=self.acceleration_limit,
            model=self.model,
            initial=self.initial,
        )
        return Equations(outputs=s.part("drives", drives, **motion))
