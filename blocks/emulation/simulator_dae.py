from typing import Annotated, Any, Literal, TypeAlias

from .. import BlockError, Equations, Input, Number, Output, Role, Signals, parameter, quantity
from ..mechanics.moving import ModelBlock, axes, pose_size, tip_unit
from ..mechanics.posture import Posture
from ..symbolic import Expr
from ._self_motion import SelfMotion
from ._tracking import (
    SINGULAR_TARGET,
    closing_velocity,
    project,
    require_freedoms,
    require_together,
)

_Tie: TypeAlias = tuple[Expr, Expr, Expr, Expr, Equations]
"""v, v' under the measured force, ã, p'' − ã, and how the states that give v change."""


class SimulatorDae(ModelBlock):
    """The target of the DAE scheme: its tip is tied to the rig's by a force λ.

    M v' + h = B τ + Jᵀ λ, where λ = f + Λ (p'' − ã), p'' is the rig's acceleration and ã is the
    `acceleration` output. The motion is exact with or without p''. Without it, `multiplier` is
    found by differencing, and lags by half a sample.

    A redundant or flexible target keeps its self-motion. `projected` coordinates keep a whole
    velocity w, with v = w + J̄ (p' − J w). `independent` ones keep only the speeds ξ along a basis
    P of the motions that leave the tip still, with v = J⁺ p' + P ξ. The `law` keeps the gap Φ
    between the tips closed: q moves at v + J̄ K Φ (`least_energy`), or as in a `clik` block.

    Example:
        target:
          type: simulator_dae
          model: flexible
          inputs: {torque: drive, force: measured, pose: rig.pose, velocity: rig.velocity}
    """

    role = Role("target", positions=["q"], tied=True)

    gain: Annotated[Any, quantity("1/s")] = parameter(
        "K, the rate at which drift between the two tips is removed.", 10.0, ge=0
    )
    law: Literal["least_energy", "pseudoinverse", "transpose", "newton_raphson"] = parameter(
        "How drift is removed. `transpose` follows the pose by feedback alone, so K must be high.",
        "least_energy",
    )
    tolerance: Number = parameter("The ‖Φ‖ at which Newton-Raphson stops.", 1e-12, gt=0)
    coordinates: Literal["projected", "independent"] = parameter(
        "How the self-motion is kept. `independent` needs the input `acceleration`.", "projected"
    )

    force = Input("Measured force on the tip.", size=axes)
    rig_pose = Input("The rig's tip pose.", size=pose_size, name="pose")
    rig_velocity = Input("The rig's tip velocity.", size=axes, name="velocity")
    rig_acceleration = Input(
        "The rig's tip acceleration, if it is measured.",
        size=axes,
        optional=True,
        name="acceleration",
    )

    multiplier = Output("λ, the force that holds the tips together.", unit=tip_unit("force"))

    def equations(self, s: Signals) -> Equations:
        model = self.model
        require_freedoms(model)
        q, v = self.initial.state(model, s)
        posture = self.posture(s, q)
        gap = model.space.difference(s.rig_pose, posture.pose)
        s.require(posture.regular, SINGULAR_TARGET)
        require_together(s, model, gap)

        tie = self._projected if self.coordinates == "projected" else self._independent
        v, joints, predicted, surplus, changes = tie(s, posture, v)
        if self.law == "least_energy":
            moving = v + posture.least_energy_motion(self.gain * gap)
        else:
            moving = v + closing_velocity(self.law, posture, gap, self.gain)
        if self.law == "transpose":
            moving -= posture.least_motion(s.rig_velocity)
        corrections = self.renormalised(posture.q)
        if self.law == "newton_raphson":
            corrections = {"q": project(model, posture.q, s.rig_pose, self.tolerance)}
        return Equations(
            outputs=self.motion(s, posture, v, joints, predicted)
            | {"multiplier": s.force + posture.inertia_times(surplus)},
            rates={"q": model.q_rate(posture.q, moving), **changes.rates},
            updates=changes.updates,
            corrections={**corrections, **changes.corrections},
        )

    def _projected(self, s: Signals, posture: Posture, start: Expr) -> _Tie:
        w = s.state("v", start)
        slip = s.rig_velocity - posture.tip_motion(w)
        v = w + posture.least_energy_motion(slip)
        joints, predicted = posture.accelerations(v, s.torque, s.force)
        if s.rig_acceleration is not None:
            surplus = s.rig_acceleration - predicted
            rate = joints + posture.least_energy_motion(surplus)
            return v, joints, predicted, surplus, Equations(rates={"v": rate})
        surplus = s.hold("slip_rate", (slip - s.state("last_slip", slip)) / s.period)
        rate = joints - posture.least_energy_rate(v, slip)
        return (
            v,
            joints,
            predicted,
            surplus,
            Equations(rates={"v": rate}, updates={"last_slip": slip}),
        )

    def _independent(self, s: Signals, posture: Posture, start: Expr) -> _Tie:
        if s.rig_acceleration is None:
            raise BlockError(
                "independent coordinates need the input `acceleration`",
                field="coordinates",
                hint="add `acceleration: rig.acceleration` to the inputs",
            )
        free = SelfMotion(s, posture, start)
        v = posture.least_motion(s.rig_velocity) + free.velocity
        joints, predicted = posture.accelerations(v, s.torque, s.force)
        surplus = s.rig_acceleration - predicted
        return (
            v,
            joints,
            predicted,
            surplus,
            free.changes(v, joints + posture.least_energy_motion(surplus)),
        )
