from .. import Block, Equations, Initial, Input, Output, Role, Signals, parameter
from ..fields import Record, sized
from ..mechanics.moving import start_pose
from ..mechanics.spaces import space_of
from ..symbolic import dense


class TipStart(Record):
    pose: Initial | None = parameter("Usually the rig's pose. By default the origin.", None)
    velocity: Initial = parameter("Usually the rig's velocity.", 0.0)


class Reference(Block):
    """Integrates the target's acceleration twice, for the drift loop of the DAE scheme.

    These must be integrators of their own. The tied target's pose and velocity equal the rig's, so
    with those the drift loop would vanish.

    Example:
        reference:
          type: reference
          input: target.acceleration
          initial: {pose: rig.pose, velocity: rig.velocity}
    """

    role = Role("reference", positions=["pose"])

    initial: TipStart = parameter("The state at t = 0.", TipStart.model_construct())

    acceleration = Input("ã, the target's acceleration.")
    pose = Output("p̂.")
    velocity = Output("v̂.")

    def equations(self, s: Signals) -> Equations:
        space = space_of(max(s.acceleration.numel(), dense(self.initial.velocity).numel()))
        pose = s.state("pose", start_pose(s, space, self.initial.pose))
        velocity = s.state("velocity", sized(self.initial.velocity, space.axes, "initial.velocity"))
        valid = space.normalised(pose)
        return Equations(
            outputs={"pose": pose, "velocity": velocity},
            rates={"pose": space.pose_rate(pose, velocity), "velocity": s.acceleration},
            corrections={} if valid is None else {"pose": valid},
        )
