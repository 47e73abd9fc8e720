from .. import Block, BlockError, Equations, Input, Numbers, Output, Role, Signals, parameter
from ..fields import sized
from ..mechanics.model import Model
from ..mechanics.moving import axes, coordinates, freedoms
from ..mechanics.posture import is_regular
from ..symbolic import Factored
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

    q = Input("The target's joint positions.", size=coordinates)
    v = Input("The target's joint velocities.", size=freedoms)
    command = Input("Commanded tip velocity.", size=axes)
    force = Input("Force on the tip, to which it yields.", size=axes, default=0)

    torque = Output("Drive torques.", unit="N·m")

    def equations(self, s: Signals) -> Equations:
        model = self.model
        if model.drives < model.space.axes:
            raise BlockError(
                f"{model.drives} drives cannot steer a tip along {model.space.axes} axes",
                field="model",
                hint="the target needs at least one driven joint per axis",
            )
        wanted = s.command + sized(self.accommodation, model.space.axes, "accommodation") * s.force
        jacobian = model.jacobian(s.q) @ model.rigid_motion()
        gram = Factored(jacobian @ jacobian.T)
        s.require(is_regular(gram), SINGULAR_TARGET)
        rates = jacobian.T @ gram.solve(wanted)
        gain = sized(self.gain, model.drives, "gain")
        return Equations(outputs={"torque": gain * (rates - model.actuation().T @ s.v)})
