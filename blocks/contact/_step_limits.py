"""Whether the step can follow a contact. Beyond it, a run seldom diverges: it bounces wrongly."""

import casadi as ca

from ..symbolic import Expr, maximum
from ..tracing import ACCURATE, STABLE, Signals


def largest_eigenvalue(matrix: Expr) -> Expr:
    """A bound on a small mobility matrix's eigenvalues, by repeated squaring, 2% high at most."""
    scale = ca.trace(matrix) + 1e-300
    power = matrix / scale
    for _ in range(6):
        power = power @ power
    return scale * ca.trace(power) ** (1 / 64)


def fastest_rate(stiffness: Expr, damping: Expr, mobility: Expr) -> Expr:
    """The larger root, in size, of s² + w b s + w k."""
    half, square = mobility * damping / 2, mobility * stiffness
    return maximum(ca.sqrt(square), half + ca.sqrt(maximum(half**2 - square, 0)))


def check_spring(
    s: Signals, stiffness: Expr, damping: Expr, mobility: Expr, prefix: str = ""
) -> None:
    """Refuse a step that is too long for a spring and damper, whose keys start with `prefix`."""
    rate = fastest_rate(stiffness, damping, mobility)
    steps = rate * s.step
    cure = (
        "this contact, whose fastest mode is at {1:.3g} rad/s; set `step` to {2:.2g} s or less, "
        f"or lower `{prefix}stiffness` or `{prefix}damping`"
    )
    values = (ca.SX(s.step), rate, 0.95 * ACCURATE / rate)
    s.require(ca.logic_not(steps > STABLE), "a step of {0:g} s is too long for " + cure, *values)
    coarse = ca.logic_and(steps > ACCURATE, steps <= STABLE)
    s.expect(ca.logic_not(coarse), "a step of {0:g} s is coarse for " + cure, *values)


def watch_stiffening(s: Signals, stiffness: Expr, damping: Expr, mobility: Expr) -> None:
    """Abort once a law whose stiffness and damping grow with depth is too fast for the step."""
    rate = fastest_rate(stiffness, damping, mobility)
    s.abort_unless(
        rate * s.step <= STABLE,
        "the contact has stiffened to {0:.3g} N/m, for which the step is too long; "
        "set `step` to {1:.2g} s or less",
        stiffness,
        0.95 * ACCURATE / rate,
    )


def watch_friction(s: Signals, drag: Expr, mobility: Expr) -> None:
    """Abort before friction chatters. Near rest it is a damper, whose `drag` grows with load."""
    excess = drag * mobility * s.step / STABLE
    s.abort_unless(
        excess <= 1,
        "the step is too long for the friction under this load, which would chatter; "
        "raise `slip_speed` or shorten `step`, by a factor well above {0:.2g}",
        excess,
    )
