from collections.abc import Mapping
from functools import cached_property

import casadi as ca

from .. import Block, Equations, Input, Output, Signals, parameter
from ..symbolic import fold, minimum
from ._eigenvalues import eigenvalues
from ._elbow import Elbow, find_elbow, stretch_left
from .model import Model
from .moving import coordinates
from .posture import Posture
from .urdf import Urdf


class RigMargins(Block):
    """How far a rig is from its joints' limits, the end of its reach and a singularity.

    An output that nothing reads is not computed. Only a `urdf` has `joints`, and only one with an
    elbow has `reach`.

    Example:
        margins: {type: rig_margins, model: arm, inputs: {q: rig.q}}
    """

    model: Model = parameter("The rig.")

    q = Input("Its joint positions.", size=coordinates)

    joints = Output("Each joint's distance from its nearer limit. `inf` if it has none.")
    reach = Output("How much further the elbow can take the wrist from the shoulder.", unit="m")
    singular_value = Output("The least of the Jacobian, in m and rad. 0 at a singularity.")

    def output_ports(self) -> Mapping[str, Output]:
        ports = dict(super().output_ports())
        if not isinstance(self.model, Urdf):
            del ports["joints"]
        if self._elbow is None:
            del ports["reach"]
        return ports

    @cached_property
    def _elbow(self) -> Elbow | None:
        return find_elbow(self.model.assembly) if isinstance(self.model, Urdf) else None

    def equations(self, s: Signals) -> Equations:
        model, posture = self.model, Posture(self.model, s.q)
        squares = eigenvalues(posture.jacobian @ posture.jacobian.T)
        least = fold(minimum, squares)
        outputs = {"singular_value": ca.if_else(least <= 0, 0, ca.sqrt(least))}
        if isinstance(model, Urdf):
            outputs["joints"] = model.limit_margins(s.q)
            if self._elbow:
                outputs["reach"] = stretch_left(self._elbow, model.kinematics_at(s.q))
        return Equations(outputs=outputs)
