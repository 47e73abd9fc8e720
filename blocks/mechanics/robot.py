from dataclasses import replace

from .. import Equations, Input, Numbers, Output, Role, Signals, parameter
from ..fields import sized
from ..symbolic import Expr, all_of, dense
from .dry_friction import drive_motion, sticking
from .moving import ModelBlock, axes, tip_unit


class Robot(ModelBlock):
    """A mechanism that moves under its drives and a tip force: M v' + h = B τ + Jᵀ (f + d).

    A free base adds ports, such as `base_force` and `base_pose`; docs/spacecraft.md lists them.

    Example:
        rig: {type: robot, model: arm, inputs: {torque: motor, force: wall}}
    """

    role = Role("rig", positions=["q"])

    dry_friction: Numbers = parameter(
        "Coulomb friction in each drive, which sticks as the block `dry_friction` does.", 0.0, ge=0
    )

    disturbance = Input("A further tip force d, which a rigid contact sees.", size=axes, default=0)

    mobility = Output("Λ⁻¹, for rigid contact.")
    free_acceleration = Output(
        "Tip acceleration without `force`, for rigid contact.", unit=tip_unit("acceleration")
    )

    def equations(self, s: Signals) -> Equations:
        posture, v = self.start(s)
        if friction := self._friction(s, posture.q, v):
            posture = posture.with_load(self.model.actuation() @ friction.outputs["output"])
        driven = self.driven(s, posture, v, s.force + s.disturbance)
        _, free = posture.accelerations(v, s.torque, s.disturbance)
        for_contact = {"mobility": posture.mobility, "free_acceleration": free}
        driven = replace(driven, outputs={**driven.outputs, **for_contact})
        if friction is None:
            return driven
        rates = {**driven.rates, **friction.rates}
        corrections = {**driven.corrections, **friction.corrections}
        return Equations(driven.outputs, rates, friction.updates, corrections)

    def _friction(self, s: Signals, q: Expr, v: Expr) -> Equations | None:
        if s.decide(all_of(dense(self.dry_friction) == 0)):
            return None
        limit = sized(self.dry_friction, self.model.drives, "dry_friction")
        speed, inertia = drive_motion(self.model, q, v)
        return sticking(s, speed, s.state("drive_inertia", inertia), limit, limit)
