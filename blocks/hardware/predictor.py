import casadi as ca

from .. import Block, Duration, Equations, Input, Output, Role, Signals, parameter
from ..fields import sized
from ..ports import SAME_UNIT
from ._motion import displaced, space_of_pose


class Predictor(Block):
    """Commands the pose that the simulated body will have when the rig gets there: c = x + T x'.

    `time` is the rig's whole lag, which `hybridsim identify` prints. The prediction is of first
    order on purpose: adding T² x'' / 2 would feed the contact's damping back.

    Example:
        ahead:
          type: predictor
          time: 16 ms
          inputs: {pose: target.pose, velocity: target.velocity, acceleration: target.acceleration}
    """

    role = Role("compensator")

    time: Duration = parameter("T, how far ahead.", ge=0)

    present = Input("x, the simulated pose.", name="pose")
    present_velocity = Input("x'.", name="velocity")
    acceleration = Input("x'', which only the output `velocity` uses.")

    pose = Output("c.", unit=SAME_UNIT)
    velocity = Output("c' = x' + T x''.")

    def equations(self, s: Signals) -> Equations:
        axes = space_of_pose(s.present).axes
        pose, velocity = s.present, sized(s.present_velocity, axes, "inputs.velocity")
        acceleration = sized(s.acceleration, axes, "inputs.acceleration")
        if s.decide(self.time > 0):
            pose = displaced(pose, self.time * velocity)
            # Up to t = 0 the body coasts, or the rig's start would depend on its own force.
            velocity = velocity + ca.if_else(s.t > 0, self.time * acceleration, 0)
        return Equations(outputs={"pose": pose, "velocity": velocity})
