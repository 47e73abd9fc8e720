"""ROS2: linearly implicit and L-stable, so a mode too fast for the step simply dies away."""

import math

import casadi as ca

from hybridsim.blocks.symbolic import Expr

from . import Solver, VectorField

_GAMMA = 1 - 1 / math.sqrt(2)  # of the two L-stable values, the one with the smaller error


def _finite(slopes: Expr) -> Expr:
    """An infinite slope, as of √x at zero, would freeze its state. Any other keeps the order."""
    entries = slopes.nz[:]
    return ca.SX(slopes.sparsity(), ca.if_else(ca.fabs(entries) < math.inf, entries, 0))


def _advance(field: VectorField, x: Expr, step: float) -> Expr:
    rates = field.rates(0.0, x)
    by_state, by_time = map(_finite, field.slopes(x))
    matrix = ca.SX.eye(x.numel()) - _GAMMA * step * by_state
    lead = _GAMMA * step * by_time

    def solved(right: Expr) -> Expr:
        return ca.solve(matrix, right) if x.numel() else right

    first = solved(rates + lead)
    second = solved(field.rates(1.0, x + step * first) - 2 * first - lead)
    return ca.cse(x + step * (1.5 * first + 0.5 * second))  # both solves share one factorisation


SOLVER = Solver(stages=2, order=2, advance=_advance, needs_slopes=True)
