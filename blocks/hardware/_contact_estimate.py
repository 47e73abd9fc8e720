import casadi as ca

from .. import Block, Duration, Equations, Input, Number, Output, Signals, maximum, parameter
from ..fields import Damping, Stiffness
from ..symbolic import stack

_INDEPENDENT = 1e-6  # the least 1 − correlation² of depth and rate that tells them apart
_ABOVE_NOISE = 2  # the rms force must be this many thresholds


class ContactEstimate(Block):
    """Estimates a contact's stiffness and damping while the rig touches.

    It fits push = k δ + b δ' by least squares with forgetting. δ restarts at every touch.
    """

    stiffness: Stiffness = parameter("Until there is an estimate.")
    damping: Damping = parameter("Until there is an estimate.")
    threshold: Number = parameter("A larger push is contact.")
    memory: Duration = parameter("The time constant of the forgetting.")

    push = Input("The size of the force.")
    closing = Input("δ', the speed against the force.")

    fitted_stiffness = Output("k.", name="stiffness")
    fitted_damping = Output("b.", name="damping")

    def equations(self, s: Signals) -> Equations:
        law = s.state("law", stack([self.stiffness, self.damping]))
        sums = s.state("sums", ca.SX.zeros(7))
        last_depth, last_rate = s.state("last_depth", 0), s.state("last_rate", 0)
        push, rate = s.push, s.closing
        touching = push > self.threshold
        # Out of contact the rate is zero, so the first sample counts half a period, as it should.
        depth = ca.if_else(touching, last_depth + s.period * (last_rate + rate) / 2, 0)

        sample = stack([depth**2, depth * rate, rate**2, depth * push, rate * push, push**2, 1])
        grown = ca.if_else(touching, ca.exp(-s.period / self.memory) * sums + sample, sums)
        dd, dr, rr, dp, rp, pp, count = grown.elements()
        determinant = dd * rr - dr**2
        enough = ca.logic_and(
            determinant > _INDEPENDENT * dd * rr, pp > count * (_ABOVE_NOISE * self.threshold) ** 2
        )
        fit = stack([rr * dp - dr * rp, dd * rp - dr * dp]) / ca.if_else(enough, determinant, 1)
        return Equations(
            outputs={"stiffness": law[0], "damping": law[1]},
            updates={
                "law": ca.if_else(enough, maximum(fit, 0), law),
                "sums": grown,
                "last_depth": depth,
                "last_rate": rate,
            },
        )
