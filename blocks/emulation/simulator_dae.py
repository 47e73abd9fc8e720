from typing import Annotated, Any

from ..block import Equations
from ..fields import parameter, quantity
from ..mechanics._body import Body, axes, pose_size, tip_unit
from ..mechanics.posture import Posture
from ..ports import Input, Output
from ..symbolic import Expr
from ..tracing import Signals


class SimulatorDae(Body):
    """The target of the DAE scheme: its tip is tied to the rig's by a force λ.

    M v' + h = B τ + Jᵀ λ, where λ = f + Λ (p'' − ã), p'' is the rig's acceleration and ã is the
    `acceleration` output. The motion is exact with or without p''. Without it, `multiplier` is
    found by differencing, and lags by half a sample.

    Example:
        target:
          type: simulator_dae
          model: flexible
          inputs: {torque: drive, force: measured, pose: rig.pose, velocity: rig.velocity}
    """

    gain: Annotated[Any, quantity("1/s")] = parameter(
        "K, the rate at which drift between the two tips is removed.", 10.0, ge=0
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
        posture, w = self.start(s)
        slip = s.rig_velocity - posture.jacobian @ w
        v = w + posture.least_energy_motion(slip)
        joints, predicted = posture.accelerations(v, s.torque, s.force)

        updates = {}
        if s.rig_acceleration is None:
            w_rate = joints - _least_energy_rate(posture, v, slip)
            surplus = s.hold("slip_rate", (slip - s.state("last_slip", slip)) / s.period)
            updates["last_slip"] = slip
        else:
            surplus = s.rig_acceleration - predicted
            w_rate = joints + posture.least_energy_motion(surplus)

        gap = self.model.space.difference(s.rig_pose, posture.pose)
        closing = posture.least_energy_motion(self.gain * gap)
        return Equations(
            outputs=self.motion(posture, v, predicted)
            | {"multiplier": s.force + posture.inertia_times(surplus)},
            rates={"q": self.model.q_rate(posture.q, v + closing), "v": w_rate},
            updates=updates,
            corrections=self.renormalised(posture.q),
        )


def _least_energy_rate(posture: Posture, v: Expr, slip: Expr) -> Expr:
    """J̄' ν in closed form, which costs far less than differentiating the factorisation."""
    model, q = posture.model, posture.q
    x = posture.least_energy_motion(slip)
    jacobian_rate = model.jacobian_rate(q, v)
    a = posture.mass.solve(
        jacobian_rate.T @ posture.inertia_times(slip) - model.mass_rate_times(q, v, x)
    )
    return a - posture.least_energy_motion(posture.jacobian @ a + jacobian_rate @ x)
