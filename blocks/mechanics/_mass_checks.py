"""What must hold of a mass matrix that a user wrote. A NaN passes: it has its own report."""

import casadi as ca

from ..fields import Check
from ..symbolic import Expr, Factored, any_of, dense, stack

_ROUND_OFF = 1e-9  # of the diagonal's elements in the same row and column


def is_symmetric(mass: Expr, name: str) -> Check:
    mass, worst = dense(mass), ca.SX.zeros(5)
    for row in range(mass.size1()):
        for column in range(row):
            below, above = mass[row, column], mass[column, row]
            if not ca.is_equal(below, above, 20):
                scale = ca.sqrt(ca.fabs(mass[row, row] * mass[column, column]))
                differs = ca.fabs(below - above) > _ROUND_OFF * scale
                worst = ca.if_else(differs, stack([1, row, column, below, above]), worst)
    message = (
        f"{name} is not symmetric: its element [{{0:g}}, {{1:g}}] is {{2:.10g}}, "
        "but [{1:g}, {0:g}] is {3:.10g}"
    )
    return Check(ca.logic_not(worst[0]), message, tuple(worst[1:].elements()))


def is_positive(mass: Expr, name: str) -> Check:
    message = f"{name} is not positive definite: some motion has no inertia, or a negative one"
    return Check(ca.logic_not(any_of(Factored(mass).pivots <= 0)), message)
