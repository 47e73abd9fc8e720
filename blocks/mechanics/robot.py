from dataclasses import replace

from .. import Equations, Input, Output, Role, Signals
from .moving import ModelBlock, axes, tip_unit


class Robot(ModelBlock):
    """A mechanism that moves under its drives and a tip force: M v' + h = B τ + Jᵀ (f + d).

    A free base adds ports, such as `base_force` and `base_pose`; docs/spacecraft.md lists them.

    Example:
        rig: {type: robot, model: arm, inputs: {torque: motor, force: wall}}
    """

    role = Role("rig", positions=["q"])

    disturbance = Input("A further tip force d, which a rigid contact sees.", size=axes, default=0)

    mobility = Output("Λ⁻¹, for rigid contact.")
    free_acceleration = Output(
        "Tip acceleration without `force`, for rigid contact.", unit=tip_unit("acceleration")
    )

    def equations(self, s: Signals) -> Equations:
        posture, v = self.start(s)
        driven = self.driven(s, posture, v, s.force + s.disturbance)
        _, free = posture.accelerations(v, s.torque, s.disturbance)
        for_contact = {"mobility": posture.mobility, "free_acceleration": free}
        return replace(driven, outputs={**driven.outputs, **for_contact})
