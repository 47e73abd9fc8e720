"""Solves r(z) = 0 inside an expression: exactly if r is linear, otherwise by Newton's method."""

import math
from dataclasses import dataclass

import casadi as ca

from hybridsim.blocks.symbolic import Expr, all_of, dense, free_symbols, hoist, iterate, stack

_ROUNDS = 7  # so at most 49 iterations; those that are not needed cost nothing
_RELATIVE, _ABSOLUTE = 1e-10, 1e-13  # of the last Newton step, which is then taken too
_RESIDUAL = 1e-6
_LINEAR = {
    *(ca.OP_INPUT, ca.OP_OUTPUT, ca.OP_CONST, ca.OP_ASSIGN, ca.OP_ADD, ca.OP_SUB, ca.OP_NEG),
    *(ca.OP_TWICE, ca.OP_MUL, ca.OP_DIV, ca.OP_IF_ELSE_ZERO),
}


@dataclass(frozen=True)
class LoopSolution:
    """The root of a loop. `guess` is the symbol from which Newton starts, if it is needed."""

    value: Expr
    failed: Expr
    guess: Expr | None


def solve_loop(residual: Expr, unknowns: Expr) -> LoopSolution | None:
    """None if the equations are singular whatever the values."""
    # What does not depend on the unknowns is computed once, outside the iteration.
    others = free_symbols(residual, besides=unknowns)
    core, outside, given = hoist(residual, others)
    jacobian = ca.jacobian(core, unknowns)
    if ca.sprank(ca.sparsify(jacobian).sparsity()) < unknowns.numel():
        return None
    function = ca.Function("loop", [unknowns, outside], [core, jacobian])
    # `is_linear` is true of a relay, so the operations are looked at too.
    plain = ca.Function("residual", [unknowns, outside], [core])
    operations = {plain.instruction_id(k) for k in range(plain.n_instructions())}
    linear = operations <= _LINEAR and not ca.depends_on(jacobian, unknowns)

    guess = None if linear else ca.SX.sym("guess", unknowns.numel())
    value, solved = _exact(function, outside) if linear else _newton(function, outside, guess)
    # A NaN that comes in is a divergence upstream, and not this loop's failure.
    failed = ca.logic_and(ca.logic_not(solved), all_of(ca.fabs(outside) <= math.inf))
    value, failed = ca.substitute([dense(value), failed], [outside], [given])
    return LoopSolution(value, failed, guess)


def _exact(function: ca.Function, outside: Expr) -> tuple[Expr, Expr]:
    offset, matrix = function(ca.SX.zeros(function.size1_in(0)), outside)
    value = dense(-ca.solve(matrix, offset))
    residual, _ = function(value, outside)
    scale = ca.norm_1(offset) + ca.norm_1(value)
    return value, ca.logic_and(ca.norm_1(residual) <= _RESIDUAL * scale, scale < math.inf)


def _newton(function: ca.Function, outside: Expr, guess: Expr) -> tuple[Expr, Expr]:
    size = guess.numel()

    def unpack(packed: Expr) -> list[Expr]:
        """The best point, its Newton step, its squared residual, the share of the step to try."""
        return ca.vertsplit(packed, [0, size, 2 * size, 2 * size + 1, 2 * size + 2])

    def attempt(point: Expr) -> Expr:
        residual, jacobian = function(point, outside)
        step = dense(ca.solve(jacobian, residual))
        # At a slope of zero or infinity, move as plain iteration would; where r is NaN, move on.
        error = ca.sumsqr(residual)
        valid = error < math.inf
        usable = ca.norm_1(step) + ca.norm_1(jacobian) < math.inf
        step = ca.if_else(usable, step, ca.if_else(valid, residual, -1))
        return stack([point, step, ca.if_else(valid, error, 1e300), 1])

    def improve(packed: Expr) -> Expr:
        point, step, error, share = unpack(packed)
        trial = attempt(point - share * step)
        return ca.if_else(unpack(trial)[2] < error, trial, stack([point, step, error, share / 2]))

    def unfinished(packed: Expr) -> Expr:
        point, step, _, _ = unpack(packed)
        return ca.logic_not(ca.norm_1(step) <= _RELATIVE * ca.norm_1(point) + _ABSOLUTE)

    final = iterate(improve, unfinished, attempt(guess), _ROUNDS)
    point, step, error, _ = unpack(final)
    # A slope without bound makes the step small too, so the residual is checked as well.
    fits = ca.sqrt(error) <= 1e-3 * (1 + ca.norm_1(point))
    # The last step also makes the derivative of the result that of the exact solution.
    return point - step, ca.logic_and(ca.logic_not(unfinished(final)), fits)
