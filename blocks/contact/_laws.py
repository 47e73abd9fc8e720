"""How hard a surface pushes back."""

from itertools import combinations

import casadi as ca

from ..symbolic import Expr, Factored, all_of, maximum


def kelvin_voigt(depth: Expr, rate: Expr, stiffness: Expr, damping: Expr) -> Expr:
    """A spring and a damper that never pull."""
    return ca.if_else(depth <= 0, 0, maximum(stiffness * depth + damping * rate, 0))


def hunt_crossley(
    depth: Expr, rate: Expr, stiffness: Expr, dissipation: Expr, exponent: Expr
) -> Expr:
    """Damping that grows with depth, so that the force starts from zero."""
    safe = ca.if_else(depth <= 0, 1, depth)
    push = stiffness * safe**exponent * (1 + 1.5 * dissipation * rate)
    return ca.if_else(depth <= 0, 0, maximum(push, 0))


def coulomb_drag(push: Expr, sliding: Expr, friction: Expr, slip_speed: Expr) -> Expr:
    """Friction per sliding speed: Coulomb's law, smoothed through rest."""
    return friction * push / ca.sqrt(ca.sumsqr(sliding) + slip_speed**2)


def complementary(mobility: Expr, closing: Expr) -> Expr:
    """The pushes μ with 0 ≤ μ ⊥ mobility μ − closing ≥ 0, found by trying each set of walls."""
    count = closing.numel()
    if count == 1:
        return maximum(closing / mobility, 0)
    pushes = ca.SX.zeros(count)
    slack = 1e-12 * ca.norm_1(closing)
    # Smaller sets come last and so win, which also passes over sets of parallel walls.
    for size in range(count, 0, -1):
        for chosen in map(list, combinations(range(count), size)):
            trial = ca.SX.zeros(count)
            trial[chosen] = Factored(mobility[chosen, chosen]).solve(closing[chosen])
            fits = all_of(ca.vertcat(trial >= 0, mobility @ trial - closing >= -slack))
            pushes = ca.if_else(fits, trial, pushes)
    return pushes
