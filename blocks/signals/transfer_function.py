from typing import Literal

import casadi as ca

from .. import Block, BlockError, Equations, Input, Numbers, Output, Signals, parameter
from ..fields import require_small
from ..symbolic import Expr, dense, stack

_LARGE_COEFFICIENT = 1e12  # beyond it, unscaled states could grow to look like a divergence


class TransferFunction(Block):
    """A ratio of polynomials, highest power first, applied to each element of the input.

    Example:
        lag: {type: transfer_function, numerator: [1], denominator: [0.04, 1], input: command}
    """

    numerator: Numbers = parameter("Of no higher degree than the denominator.")
    denominator: Numbers = parameter("Its coefficients.")
    domain: Literal["s", "z"] = parameter("Continuous or sampled.", "s")
    start: Literal["rest", "steady"] = parameter(
        "From zero, or settled at the input's first value.", "rest"
    )

    input = Input("The signal to filter.", blended=True)
    output = Output("The filtered signal.")

    @property
    def always_sampled(self) -> bool:
        return self.domain == "z"

    def equations(self, s: Signals) -> Equations:
        b = _trimmed(s, self.numerator, "numerator")
        a = _trimmed(s, self.denominator, "denominator")
        order = a.numel() - 1
        require_small(order * s.input.numel(), "its states")
        s.require(a[0] != 0, "the `denominator` must not be zero")
        if b.numel() > a.numel():
            raise BlockError(
                "the numerator has a higher degree than the denominator",
                field="numerator",
                hint="add a fast pole to the denominator",
            )
        b, a = stack([ca.SX.zeros(a.numel() - b.numel()), b]) / a[0], a / a[0]
        u = ca.vec(s.input).T
        y = b[0] * u
        if order == 0:
            return Equations(outputs={"output": ca.reshape(y, s.input.shape)})

        # Observable canonical form, one column of states per element of the input.
        scale = ca.repmat(self._scale(s, a), 1, u.numel())
        x = scale * s.state("x", self._start(s, b, a, u) / scale)
        y = y + x[0, :]
        shifted = ca.vertcat(x[1:, :], ca.SX.zeros(1, u.numel()))
        change = {"x": (shifted + b[1:] @ u - a[1:] @ y) / scale}
        outputs = {"output": ca.reshape(y, s.input.shape)}
        if self.domain == "z":
            return Equations(outputs=outputs, updates=change)
        return Equations(outputs=outputs, rates=change)

    def _scale(self, s: Signals, a: Expr) -> Expr:
        """The size of each state for an output of 1. It grows by the poles' speed each time."""
        order = a.numel() - 1
        if self.domain == "z" or not s.decide(ca.norm_inf(a) > _LARGE_COEFFICIENT):
            return ca.SX.ones(order)
        speed = ca.mmax(ca.fabs(a[1:]) ** (1 / ca.DM(range(1, order + 1))))
        # Powers of two change no digit of the result.
        return 2 ** (ca.floor(ca.log(speed) / ca.log(2)) * ca.DM(range(order)))

    def _start(self, s: Signals, b: Expr, a: Expr, u: Expr) -> Expr:
        if self.start == "rest":
            return ca.SX.zeros(a.numel() - 1, u.numel())
        if self.domain == "z":
            b, a = ca.cumsum(b), ca.cumsum(a)
        s.require(a[-1] != 0, "a transfer function that integrates has no steady start")
        return (a[:-1] * b[-1] / a[-1] - b[:-1]) @ u


def _trimmed(s: Signals, coefficients: Expr, field: str) -> Expr:
    """Drop leading zeros, which would hide the true degree."""
    if min(dense(coefficients).shape) > 1:
        hint = "for several inputs or outputs, use `state_space`"
        raise BlockError(f"`{field}` must be one list, not a matrix", field=field, hint=hint)
    column = ca.vec(dense(coefficients))
    while column.numel() > 1 and s.decide(column[0] == 0):
        column = column[1:]
    return column
