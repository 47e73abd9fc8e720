from ..block import Equations
from ..ports import Input, Output
from ..roles import Role
from ..tracing import Signals
from .moving import ModelBlock, axes, tip_unit


class Robot(ModelBlock):
    """A mechanism that moves under its drives and a tip force: M v' + h = B τ + Jᵀ (f + d).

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
        joints, tip = posture.accelerations(v, s.torque, s.force + s.disturbance)
        _, free = posture.accelerations(v, s.torque, s.disturbance)
        return Equations(
            outputs=self.motion(posture, v, tip)
            | {"mobility": posture.mobility, "free_acceleration": free},
            rates={"q": self.model.q_rate(posture.q, v), "v": joints},
            corrections=self.renormalised(posture.q),
        )
