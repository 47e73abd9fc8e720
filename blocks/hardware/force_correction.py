from typing import Annotated, Any

import casadi as ca

from .. import Block, Equations, Input, Output, Role, Signals
from ..fields import BlockError, Damping, Duration, Stiffness, parameter, quantity, sized
from ..symbolic import norm
from ._contact_estimate import ContactEstimate
from ._motion import space_of_pose


class ForceCorrection(Block):
    """Turns the force that the late rig measures into the force that the simulated body would meet.

    While the rig touches, g = f − n (k̂ nᵀ (x − r) + b̂ nᵀ (x' − r')), and otherwise g = f. Here
    n is f over the size of its force. On six axes n includes the moment, so the correction acts
    at the point of contact, wherever that is.

    With `estimate`, k̂ and b̂ follow from a running least-squares fit of the force to the rig's
    own motion during contact. The given values serve until the fit has enough to go on.

    Example:
        corrected:
          type: force_correction
          stiffness: 2e5 N/m
          threshold: 5 N
          inputs: {force: measured, pose: target.pose, velocity: target.velocity,
                   rig_pose: rig.pose, rig_velocity: rig.velocity}
    """

    role = Role("compensator")

    stiffness: Stiffness | None = parameter("k̂. Required unless it is estimated.", None, ge=0)
    damping: Damping = parameter("b̂.", 0.0, ge=0)
    threshold: Annotated[Any, quantity("N")] = parameter(
        "A larger force is contact. Take five times the sensor's noise.", 0.0, ge=0
    )
    estimate: bool = parameter("Estimate k̂ and b̂ on line.", False)
    memory: Duration = parameter("The estimate forgets over this much contact.", 0.5, gt=0)

    measured = Input("f, the measured force.", name="force")
    pose = Input("x, the simulated pose.")
    velocity = Input("x'.")
    rig_pose = Input("r, the rig's measured pose.")
    rig_velocity = Input("r'.")

    force = Output("g, for the simulated body.", unit="N")
    stiffness_used = Output("k̂.", name="stiffness", unit="N/m")
    damping_used = Output("b̂.", name="damping", unit="N·s/m")

    def equations(self, s: Signals) -> Equations:
        if self.stiffness is None and not self.estimate:
            raise BlockError("it needs a `stiffness`", hint="give one, or set `estimate: true`")
        space = space_of_pose(s.pose)
        force = sized(s.measured, space.axes, "inputs.force")
        rig_velocity = sized(s.rig_velocity, space.axes, "inputs.rig_velocity")
        ahead = space.difference(s.pose, sized(s.rig_pose, space.pose_size, "inputs.rig_pose"))
        faster = sized(s.velocity, space.axes, "inputs.velocity") - rig_velocity

        size = norm(force[:3] if space.axes == 6 else force)  # without the moment
        touching = size > self.threshold
        normal = ca.if_else(touching, force / ca.if_else(touching, size, 1), 0)
        law = {
            "stiffness": 0 if self.stiffness is None else self.stiffness,
            "damping": self.damping,
        }
        if self.estimate:
            fit = ContactEstimate(**law, threshold=self.threshold, memory=self.memory)
            law = s.part("estimate", fit, push=size, closing=-ca.dot(normal, rig_velocity))
        missing = ca.dot(normal, law["stiffness"] * ahead + law["damping"] * faster)
        return Equations(outputs={"force": force - normal * missing} | law)
