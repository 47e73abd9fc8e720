from .. import Block, Equations, Initial, Input, Number, Numbers, Output, Role, Signals, parameter
from ..fields import sized
from ..mechanics.model import Model
from ..mechanics.moving import axes, freedoms, pose_size
from ..mechanics.poses import is_pose
from ..mechanics.posture import Posture
from ..mechanics.spaces import SixAxes
from ._tracking import Law, closing_velocity, project, require_freedoms


class Clik(Block):
    """Closed-loop inverse kinematics: joint positions whose tip follows a pose.

    With Φ the gap and n the self-motion: q' = n + Jᵀ K Φ (`transpose`), q' = n + J⁺ (p' + K Φ)
    (`pseudoinverse`), or q' = n + J⁺ p' with q ← q + J⁺ Φ repeated between steps
    (`newton_raphson`). The step caps K: step × K, times the largest eigenvalue of J Jᵀ for the
    transpose law, must stay below 2.785 with RK4 and 2 with Euler.

    Example:
        joints: {type: clik, model: arm, gain: 500, initial: [0.2, 0.9, 0.8], inputs: {pose: path}}
    """

    role = Role("reference", positions=["q"])

    model: Model = parameter("The mechanism.")
    law: Law = parameter("How the gap is closed.", "pseudoinverse")
    gain: Numbers = parameter("K: one, or one per axis.", 100.0, ge=0)
    tolerance: Number = parameter("The ‖Φ‖ at which Newton-Raphson stops.", 1e-12, gt=0)
    initial: Initial | None = parameter("q at t = 0. By default the model's `home`, or zero.", None)

    pose = Input("The pose to follow.", size=pose_size)
    velocity = Input("p', its velocity. The transpose law ignores it.", size=axes, default=0)
    self_motion = Input(
        "A joint velocity. The part that does not move the tip is used.", size=freedoms, default=0
    )

    q = Output("Joint positions.")
    error = Output("Φ, the pose minus the tip's.")

    def equations(self, s: Signals) -> Equations:
        model = self.model
        require_freedoms(model)
        if isinstance(model.space, SixAxes):
            valid = is_pose(s.pose, "inputs.pose")
            s.expect(valid.holds, valid.message, *valid.values)
        q = s.state("q", model.start_q(self.initial, "initial"))
        posture = Posture(model, q)
        gap = model.space.difference(s.pose, posture.pose)

        wanted = -posture.jacobian @ s.self_motion
        if self.law != "transpose":
            wanted += s.velocity
        gain = sized(self.gain, model.space.axes, "gain")
        v = s.self_motion + posture.least_motion(wanted)
        v += closing_velocity(self.law, posture, gap, gain)

        newton = self.law == "newton_raphson"
        corrected = project(model, q, s.pose, self.tolerance) if newton else model.normalised(q)
        return Equations(
            outputs={"q": q, "error": gap},
            rates={"q": model.q_rate(q, v)},
            corrections={} if corrected is None else {"q": corrected},
        )
