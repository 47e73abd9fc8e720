"""The sine and cosine of generated code, which give the same bits in every lane and in C.

They are polynomials, within 2 ulp for angles up to 1e6 rad.
"""

import math
from fractions import Fraction
from functools import cache

import casadi as ca

from hybridsim.blocks.symbolic import Expr

_HALF_PI = Fraction("1.57079632679489661923132169163975144209858469968755")
ROUNDERS = (1.5 * 2.0**52, -1.5 * 2.0**52)  # adding both in turn rounds to a whole number
SMALL_ANGLE = 0.785  # just below π/4


def _pieces() -> list[float]:
    """π/2 as three terms, of which the first two multiply a quadrant number without rounding."""
    first = Fraction(round(_HALF_PI * 2**32), 2**32)
    second = Fraction(round((_HALF_PI - first) * 2**65), 2**65)
    return [float(first), float(second), float(_HALF_PI - first - second)]


def _estrin(coefficients: list[Expr], x: Expr) -> Expr:
    """A polynomial, lowest power first, in few dependent steps."""
    while len(coefficients) > 1:
        pairs = zip(coefficients[::2], [*coefficients[1::2], 0], strict=False)
        coefficients, x = [low + high * x for low, high in pairs], x * x
    return coefficients[0]


def _series(angle: Expr) -> tuple[Expr, Expr]:
    square = angle * angle
    terms = [(-1) ** (n // 2) / math.factorial(n) for n in range(18)]
    sine = angle + (angle * square) * _estrin(terms[3::2], square)
    return sine, 1 + square * _estrin(terms[2::2], square)


@cache
def small_sine_cosine() -> ca.Function:
    """Below SMALL_ANGLE there is nothing to reduce, and this gives the bits of `sine_cosine`."""
    angle = ca.SX.sym("angle")
    return ca.Function("small_sine_cosine", [angle], list(_series(angle)))


@cache
def sine_cosine() -> ca.Function:
    """Takes the angle and then ROUNDERS, which CasADi would cancel if they were constants."""
    angle, rounder, negative = map(ca.SX.sym, ("angle", "rounder", "negative"))
    quadrant = (angle * (2 / math.pi) + rounder) + negative
    rest = angle
    for piece in _pieces():
        rest = rest - quadrant * piece
    sine, cosine = _series(rest)

    turn = quadrant - 4 * ((quadrant * 0.25 + rounder) + negative)  # -2 to 2
    odd = ca.fabs(turn) == 1
    sine, cosine = ca.if_else(odd, cosine, sine), ca.if_else(odd, sine, cosine)
    sine = ca.if_else(ca.fabs(turn - 0.5) < 1, sine, -sine)
    cosine = ca.if_else(ca.fabs(turn + 0.5) < 1, cosine, -cosine)
    return ca.Function("sine_cosine", [angle, rounder, negative], [sine, cosine])
