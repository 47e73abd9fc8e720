import casadi as ca

from .. import (
    Block,
    BlockError,
    Equations,
    Input,
    Numbers,
    Output,
    Signals,
    parameter,
    rotations,
)
from ..fields import require_small, sized
from ..symbolic import Expr, all_of, dense
from ._interpolation import interpolate


class Lookup(Block):
    """Straight lines between the points of a table. Beyond its ends, the end values hold.

    Example:
        spring: {type: lookup, x: [0, 0.01, 0.02], y: [0, 10, 50], input: depth}
    """

    x: Numbers = parameter(
        "The inputs, rising. Repeat one for a jump, at which the later `y` holds."
    )
    y: Numbers = parameter("The output at each: a number, or a row for a vector output.")

    input = Input("Where to read the table. With a number per point, it may be a vector.")
    output = Output("The value there.")

    def equations(self, s: Signals) -> Equations:
        x, y = ca.vec(dense(self.x)), dense(self.y)
        if x.numel() < 2 or y.size1() != x.numel():
            raise BlockError(
                f"a table needs two points or more, and a `y` for each `x`; "
                f"here are {x.numel()} `x` and {y.size1()} `y`",
                field="y",
            )
        require_small(y.numel() * s.input.numel(), "its points times its inputs")
        where = s.input if y.size2() == 1 else sized(s.input, 1, "input")
        if y.size2() in (4, 7) and s.decide(_has_flipping_quaternions(y)):
            y = _without_flips(y)
        return Equations(outputs={"output": interpolate(s, "x", x, y, where)})


def _has_flipping_quaternions(y: Expr) -> Expr:
    """Whether all rows end in unit quaternions, and some sign flips. ±1 on one axis is none."""
    q = y[:, -4:]
    unit = all_of(ca.fabs(ca.sum2(q**2) - 1) < 0.04)
    flips = ca.mmin(ca.sum2(q[1:, :] * q[:-1, :])) < 0
    return ca.logic_and(ca.logic_and(unit, flips), ca.mmax(ca.sum2(q != 0)) > 1)


def _without_flips(y: Expr) -> Expr:
    rows = [y[0, :].T]
    for i in range(1, y.size1()):
        rows.append(rotations.same_side(y[i, :].T, rows[-1]))
    return ca.hcat(rows).T
