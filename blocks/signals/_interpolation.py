"""Straight lines between the points of a table."""

import casadi as ca

from .. import Signals, clip
from ..symbolic import Expr, all_of, any_of


def interpolate(s: Signals, name: str, x: Expr, y: Expr, where: Expr) -> Expr:
    """`y` has a row for each of `x`, the field `name`. Where a point repeats, the value jumps."""
    rising = all_of(x[1:] >= x[:-1])
    at_most_twice = all_of(x[2:, 0] > x[:-2, 0])
    s.require(
        ca.logic_and(rising, at_most_twice),
        f"`{name}` must rise from each point to the next, or repeat once for a jump",
    )
    jumps = s.decide(any_of(x[1:] == x[:-1]))
    output = y[0, :].T
    for i in range(x.numel() - 1):
        rise, run = (y[i + 1, :] - y[i, :]).T, x[i + 1] - x[i]
        gained = rise / run * (clip(where, x[i], x[i + 1]) - x[i])
        if jumps:
            gained = ca.if_else(run == 0, rise * (where >= x[i]), gained)
        output = output + gained
    return output
