from typing import Literal

import casadi as ca

from .. import Block, BlockError, Equations, Input, Numbers, Output, Role, Signals, parameter
from ..fields import sized
from ..mechanics.model import Model
from ..mechanics.moving import axes, coordinates, drive_unit, freedoms
from ..mechanics.posture import is_regular
from ..mechanics.two_bodies import TwoBodies
from ..symbolic import Factored, stack
from ._tracking import SINGULAR_TARGET


class ResolvedRate(Block):
    """The target's own controller: tip rate commands, with force accommodation.

    τ = Kv (J⁺ (command + Ka f) − motor rates), where J takes motor rates to tip velocity.

    Example:
        drive:
          type: resolved_rate
          model: flexible
          gain: 5
          accommodation: 0.032
          inputs: {q: target.q, v: target.v, command: 0.05 m/s, force: measured}
    """

    role = Role("drive")

    model: Model = parameter("The target.")
    gain: Numbers = parameter("Kv, torque per motor rate error: one, or one per drive.", ge=0)
    accommodation: Numbers = parameter(
        "Ka, tip speed per force: one, or one per axis.", 0.0, ge=0, acts_as="gain"
    )
    steers: Literal["chaser", "both"] | None = parameter(
        "Of `two_bodies`. With `chaser` the client is passive, and its torques are zero.", None
    )

    q = Input("The target's joint positions.", size=coordinates)
    v = Input("The target's joint velocities.", size=freedoms)
    command = Input("Commanded tip velocity.", size=axes)
    force = Input("Force on the tip, to which it yields.", size=axes, default=0)

    torque = Output("Drive torques.", unit=drive_unit)

    def equations(self, s: Signals) -> Equations:
        model, used = self.model, self._drives_used(s)
        if used < model.space.axes:
            raise BlockError(
                f"{used} drives cannot steer a tip along {model.space.axes} axes",
                field="model",
                hint="the target needs at least one driven joint per axis",
            )
        wanted = s.command + sized(self.accommodation, model.space.axes, "accommodation") * s.force
        local, motions = model.local_jacobian(s.q), model.rigid_motion()[:, :used]
        jacobian, steered = model.jacobian(s.q) @ motions, local.matrix @ motions
        s.require(is_regular(Factored(jacobian @ jacobian.T)), SINGULAR_TARGET)
        rates = steered.T @ Factored(steered @ steered.T).solve(local.from_tip(wanted))
        errors = rates - model.actuation()[:, :used].T @ s.v
        torque = sized(self.gain, used, "gain") * errors
        return Equations(outputs={"torque": stack([torque, ca.SX.zeros(model.drives - used, 1)])})

    def _drives_used(self, s: Signals) -> int:
        """How many of the model's drives it commands, counted from the first."""
        model = self.model
        if not isinstance(model, TwoBodies):
            if self.steers:
                raise BlockError("`steers` needs a `two_bodies` model", field="steers")
            return model.drives
        if self.steers is None and model.client.drives:
            s.expect(
                ca.SX(0),
                "it drives the client as well as the chaser. Add `steers: chaser` to leave the "
                "client passive, or `steers: both` if that is meant",
            )
        return model.chaser.drives if self.steers == "chaser" else model.drives
