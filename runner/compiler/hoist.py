"""Takes out of an expression all that depends on certain symbols alone."""

import casadi as ca

from hybridsim.blocks.symbolic import Expr, stack


def hoist(expression: Expr, symbols: Expr) -> tuple[Expr, Expr, Expr]:
    """The rest of the expression, the new symbols in it, and the parts that they stand for."""
    rest, names, parts = ca.extract_parametric(
        ca.cse(expression), symbols, {"extract_trivial": True}
    )
    names, parts = stack(names), stack(parts)
    # After a call of a Function, CasADi writes later parts in terms of earlier names.
    while names.numel() and ca.depends_on(parts, names):
        parts = ca.substitute(parts, names, parts)
    return rest, names, parts
