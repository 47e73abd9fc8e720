import casadi as ca

from .. import Block, Equations, Input, Number, Output, Role, Signals, clip, maximum, parameter
from ..fields import sized
from ..symbolic import Expr

_SAMPLES_TO_REMOVE = 2  # one would be dead-beat, and ring at the least error


class PassivityController(Block):
    """Watches the energy that the rig adds, and takes it out again. It needs no model.

    The observer is E = ∫ g · x' − f · r' dt. While E > 0, the controller scales the measured
    force, g = (1 − a) f, so that the change works against x' and removes E within two samples,
    with |a| at most `limit`. The force keeps its line of action.

    Example:
        passive:
          type: passivity_controller
          inputs: {force: measured, velocity: target.velocity, rig_velocity: rig.velocity}
    """

    role = Role("compensator")

    limit: Number = parameter("The largest change, as a share of the force.", 0.5, ge=0, le=1)

    measured = Input("f, the measured force.", name="force")
    velocity = Input("x', of the simulated body.")
    rig_velocity = Input("r', the rig's measured velocity.")

    force = Output("g, for the simulated body.", unit="N")
    energy = Output("E, what is left of the added energy.", unit="J")

    def equations(self, s: Signals) -> Equations:
        axes = s.velocity.numel()
        force = sized(s.measured, axes, "inputs.force")
        given = ca.dot(force, sized(s.rig_velocity, axes, "inputs.rig_velocity"))
        energy = s.state("energy", 0)
        if not self.period and s.period == s.step:
            applied = self._scaled(s, force, energy)
            return Equations(
                outputs={"force": applied, "energy": energy},
                rates={"energy": ca.dot(applied, s.velocity) - given},
            )

        # The trapezoid rule, a half at each end. It counts the energy that holding g adds, too.
        held = s.state("held", ca.SX.zeros(axes))
        energy = energy + s.period / 2 * (ca.dot(held, s.velocity) - ca.if_else(s.t > 0, given, 0))
        applied = self._scaled(s, force, energy)
        ahead = energy + s.period / 2 * (ca.dot(applied, s.velocity) - given)
        return Equations(
            outputs={"force": applied, "energy": energy}, updates={"energy": ahead, "held": applied}
        )

    def _scaled(self, s: Signals, force: Expr, energy: Expr) -> Expr:
        power = ca.dot(force, s.velocity)
        excess = maximum(energy, 0) / (_SAMPLES_TO_REMOVE * s.period)
        share = ca.if_else(power == 0, 0, excess / ca.if_else(power == 0, 1, power))
        return (1 - clip(share, -self.limit, self.limit)) * force
