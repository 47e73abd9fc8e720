import casadi as ca

from .. import Block, BlockError, Equations, Input, Output, Signals
from ..symbolic import describe, fold, maximum, minimum
from ._eigenvalues import eigenvalues


class InertiaRatio(Block):
    """The extreme eigenvalues of Q = Λs Λr⁻¹: how much heavier the target's tip is than the rig's.

    They bound the stability of both schemes, and change with the rig's posture.

    Example:
        ratio: {type: inertia_ratio, inputs: {inertia: target.inertia, mobility: rig.mobility}}
    """

    inertia = Input("Λs, of the target.")
    mobility = Input("Λr⁻¹, of the rig.")

    largest = Output("The largest eigenvalue.")
    least = Output("The least one.")

    def equations(self, s: Signals) -> Equations:
        if not (s.inertia.is_square() and s.inertia.shape == s.mobility.shape):
            raise BlockError(
                f"`inertia` is {describe(s.inertia.shape)} and `mobility` is "
                f"{describe(s.mobility.shape)}, but both must be square matrices of one size",
                field="inputs",
            )
        # With Λs = Uᵀ U, Q has the eigenvalues of U Λr⁻¹ Uᵀ, which is symmetric.
        root = ca.chol(ca.triu2symm(ca.triu(s.inertia)))
        ratios = eigenvalues(root @ s.mobility @ root.T)
        return Equations(outputs={"largest": fold(maximum, ratios), "least": fold(minimum, ratios)})
