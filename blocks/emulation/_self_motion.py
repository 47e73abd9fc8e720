"""Independent coordinates: the speeds ξ along an orthonormal basis P with J P = 0."""

import casadi as ca

from .. import Equations, Signals
from ..mechanics.posture import Posture
from ..symbolic import Expr, dense


class SelfMotion:
    """The part of a target's velocity that leaves its tip still, P ξ.

    A freedom that never moves the tip, as a flexible joint's motor, is its own column of P. The
    other columns are states. They follow P' = −J⁺ J' P, so they never jump.
    """

    def __init__(self, s: Signals, posture: Posture, start: Expr) -> None:
        self.posture, model = posture, posture.model
        moving = sorted(set(posture.jacobian.sparsity().get_col()))
        idle = [i for i in range(model.freedoms) if i not in moving]
        whole = ca.SX.eye(model.freedoms)
        self._moving, self._redundancy = whole[:, moving], len(moving) - model.space.axes
        self._turning = ca.SX(model.freedoms, 0)
        if self._redundancy:
            projector = self._moving.T @ self._null_space_part(self._moving)
            self._turning = self._moving @ s.state("basis", _basis(projector, self._redundancy))
        self.basis = ca.horzcat(self._turning, whole[:, idle])
        self.velocity = ca.SX.zeros(model.freedoms)
        if self.basis.size2():
            self.velocity = self.basis @ s.state("self_motion", self.basis.T @ start)

    def changes(self, v: Expr, acceleration: Expr) -> Equations:
        """ξ = Pᵀ v, so ξ' = Pᵀ v' + P'ᵀ v, where v' is that of the tied target."""
        if not self.basis.size2():
            return Equations()
        rate = dense(self.basis.T @ acceleration)
        if not self._redundancy:
            return Equations(rates={"self_motion": rate})
        posture = self.posture
        turn = -posture.least_motion(posture.model.jacobian_rate(posture.q, v) @ self._turning)
        rate[: self._redundancy] += turn.T @ v
        # One step of Newton's iteration for the nearest orthonormal basis removes round-off.
        still = self._moving.T @ self._null_space_part(self._turning)
        tidy = still @ (3 * ca.SX.eye(self._redundancy) - still.T @ still) / 2
        return Equations(
            rates={"self_motion": rate, "basis": self._moving.T @ turn}, corrections={"basis": tidy}
        )

    def _null_space_part(self, motions: Expr) -> Expr:
        """The part that leaves the tip still."""
        return motions - self.posture.least_motion(self.posture.jacobian @ motions)


def _basis(projector: Expr, rank: int) -> Expr:
    """Gram-Schmidt on a projector's columns, each time taking the longest that is left."""
    columns, projector = [], dense(projector)
    for _ in range(rank):
        best, longest = projector[:, 0], projector[0, 0]
        for k in range(1, projector.size2()):
            better = projector[k, k] > longest
            best = ca.if_else(better, projector[:, k], best)
            longest = ca.if_else(better, projector[k, k], longest)
        columns.append(best / ca.sqrt(longest))
        projector = projector - columns[-1] @ columns[-1].T
    return ca.hcat(columns)
