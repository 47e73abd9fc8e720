from typing import Annotated, Any

from .. import Block, Equations, Input, Output, Role, Signals
from ..fields import AngularFrequency, BlockError, Number, parameter, quantity
from ..mechanics.model import Model
from ..mechanics.moving import axes, coordinates, drive_unit, freedoms, pose_size
from ..mechanics.posture import Posture
from ..symbolic import Expr
from ._tracking import require_together


class Controller(Block):
    """Makes the rig's tip accelerate as the target's does. Both schemes use it.

    τ = h − Jᵀ f + M J⁻¹ (u − J' v), with u = ã − Gv (p' − v̂) − Gp (p − p̂) + Gf e_f, where
    Gp = ωp² and Gv = 2 z ωp. With ωp = 0 it is the plain law, which drifts under a disturbance.

    Example:
        control:
          type: controller
          model: rigid
          bandwidth: 10 rad/s
          inputs: {q: rig.q, v: rig.v, force: measured, acceleration: target.acceleration,
                   velocity: target.velocity, pose: target.pose}
    """

    role = Role("controller")

    model: Model = parameter("The rig as the controller believes it to be.")
    bandwidth: AngularFrequency = parameter("ωp, of the drift loop.", 0.0, ge=0)
    damping_ratio: Number = parameter("z, of the drift loop.", 1.0, ge=0, acts_as="gain")
    force_gain: Annotated[Any, quantity("1/kg")] = parameter("Gf, on the force error.", 0.0, ge=0)
    model_error: Number = parameter(
        "The share by which it overestimates M and h, and so the rig's inertia and weight.",
        0.0,
        gt=-1,
    )

    q = Input("The rig's joint positions.", size=coordinates)
    v = Input("The rig's joint velocities.", size=freedoms)
    force = Input("Measured force on the tip.", size=axes)
    acceleration = Input("ã, the target's acceleration.", size=axes)
    pose = Input("p̂. The plain law does without.", size=pose_size, optional=True)
    velocity = Input("v̂. The plain law does without.", size=axes, optional=True)
    force_error = Input("e_f = f − λ, for force-error feedback.", size=axes, optional=True)

    torque = Output("Commanded joint torques.", unit=drive_unit)

    def equations(self, s: Signals) -> Equations:
        model = self.model
        if not model.freedoms == model.drives == model.space.axes:
            raise BlockError(
                f"a rig needs one driven joint per axis, but this model has {model.freedoms} "
                f"freedoms, {model.drives} drives and {model.space.axes} axes",
                field="model",
                hint="`model` is the ground robot, not the target. Spare joints can be `locked`",
            )
        rig = Posture(model, s.q)
        s.require(
            rig.regular,
            "the rig starts in a singular posture, where its tip cannot move along every axis; "
            "bend it away from there with the model's `home` or the robot's `initial.q`",
        )
        joints = rig.least_motion(self._demand(s, rig) - model.drift(s.q, s.v))
        bias, inertial = model.bias(s.q, s.v), rig.mass_matrix @ joints
        if not s.decide(self.model_error == 0):
            bias, inertial = ((1 + self.model_error) * load for load in (bias, inertial))
        return Equations(outputs={"torque": bias - rig.joint_load(s.force) + inertial})

    def _demand(self, s: Signals, rig: Posture) -> Expr:
        demand = s.acceleration
        if s.pose is not None and s.velocity is not None:
            lead = self.model.space.difference(rig.pose, s.pose)
            require_together(s, self.model, lead)
            lead_rate = rig.tip_motion(s.v) - s.velocity
            velocity_gain = 2 * self.damping_ratio * self.bandwidth
            demand = demand - velocity_gain * lead_rate - self.bandwidth**2 * lead
        else:
            s.require(self.bandwidth == 0, "a `bandwidth` needs the inputs `pose` and `velocity`")
        if s.force_error is None:
            s.require(self.force_gain == 0, "a `force_gain` needs the input `force_error`")
            return demand
        return demand + self.force_gain * s.force_error
