"""Decides conditions on time as they hold on paper, where three steps of 0.1 s are 0.3 s."""

from dataclasses import dataclass

import casadi as ca

from hybridsim.blocks.symbolic import Expr, dense
from hybridsim.blocks.tracing import TICK_TOLERANCE

from .value import Value

_ROUND_OFF = 1e-15  # of a time, relative to its size

ROUNDED = ("floor", "ceil", "round", "sign", "mod")
"""The functions that jump, and so may turn round-off into a whole step."""


@dataclass(frozen=True)
class Ticks:
    """The symbol of time, and the step whose multiples it takes."""

    t: Expr
    step: float

    def round_off(self, *values: Value) -> Expr | None:
        """How far the round-off of time may have moved some values, or None if it cannot."""
        errors = [error for value in values if (error := self._round_off(value)) is not None]
        return sum(errors[1:], errors[0]) if errors else None

    def _round_off(self, value: Value) -> Expr | None:
        if value.expr.is_constant():
            return None
        if ca.depends_on(value.expr, self.t):
            slope = dense(ca.jtimes(value.expr, self.t, ca.SX(1)))
            if not (slope.is_zero() or ca.depends_on(slope, self.t)):
                return ca.fabs(slope) * (TICK_TOLERANCE * self.step + _ROUND_OFF * self.t)
        return ca.SX(TICK_TOLERANCE * self.step) if value.known_unit == "s" else None


def compare(operator: str, a: Expr, b: Expr, error: Expr) -> Expr:
    """A comparison in which values within `error` of each other are equal."""
    if operator in ("==", "!="):
        equal = ca.logic_and(a <= b + error, b <= a + error)
        return equal if operator == "==" else ca.logic_not(equal)
    lesser, greater = (a, b) if operator in ("<", "<=") else (b, a)
    return lesser <= greater + error if "=" in operator else lesser + error < greater


def rounded(function: str, error: Expr, x: Expr, divisor: Expr | None = None) -> Expr:
    """One of `ROUNDED`, for which a value within `error` of a jump is at the jump."""
    if function == "mod":
        rest = x - divisor * ca.floor(x / divisor + error / ca.fabs(divisor))
        return ca.if_else(rest * divisor < 0, 0, rest)
    if function == "sign":
        return ca.if_else(ca.fabs(x) <= error, 0, ca.sign(x))
    if function == "ceil":
        return ca.ceil(x - error)
    return ca.floor(x + (0.5 if function == "round" else 0) + error)
