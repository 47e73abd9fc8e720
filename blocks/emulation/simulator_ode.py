from .. import Equations, Input, Role, Signals
from ..mechanics.moving import ModelBlock, axes
from ._tracking import SINGULAR_TARGET, require_freedoms


class SimulatorOde(ModelBlock):
    """The target of the ODE scheme: its plain model, driven by the measured force.

    It takes no motion from the rig. Its `acceleration` (ã), `velocity` and `pose` are what the
    controller makes the rig follow.

    Example:
        target: {type: simulator_ode, model: flexible, inputs: {torque: drive, force: measured}}
    """

    role = Role("target", positions=["q"])

    force = Input("Measured force on the tip.", size=axes)

    def equations(self, s: Signals) -> Equations:
        require_freedoms(self.model)
        posture, v = self.start(s)
        s.expect(posture.regular, SINGULAR_TARGET)
        return self.driven(s, posture, v, s.force)
