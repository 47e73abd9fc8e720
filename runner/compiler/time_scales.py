"""How fast a diagram's own functions of time are.

A wave or a pulse that fits between the solver's stages leaves no trace in a run, so the estimate
of the error cannot see it. Its period or its width follows from the equations instead.
"""

import math

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import Expr, hoist, stack

from ..diagram.slots import Array
from .dynamics import Dynamics
from .elements import operations

_PERIODS = {ca.OP_SIN: 2 * math.pi, ca.OP_COS: 2 * math.pi, ca.OP_TAN: math.pi}
_STEPS_PER_PERIOD, _STEPS_PER_PULSE = 10, 4  # fewer make a run suspect
_SAME_INSTANT = 1e-3  # in steps


def time_scales(dynamics: Dynamics, steps: Expr) -> ca.Function | None:
    """parameters -> the frequency of each wave, and the instant of each switch, both in steps.

    Each is taken at the start, the middle and the end of the run. Without any, this gives None.
    """
    equations, t, step = dynamics.equations, dynamics.timing.t, dynamics.timing.step
    column = stack([equations.rates, equations.stored, equations.discrete])
    if not ca.depends_on(column, t):
        return None
    _, _, of_time = hoist(column, stack([t, dynamics.constants]))
    frequencies, switches = [], []
    for node in operations(of_time):
        if node.op() in (ca.OP_LT, ca.OP_LE):
            # One step of Newton's method finds the switch of a straight line or of `abs`.
            gap = node.dep(0) - node.dep(1)
            switches.append((t - gap / _slope(gap, t)) / step)
        elif node.op() == ca.OP_EXP:  # a Gaussian pulse counts as the wave of the same curvature
            curvature = ca.fabs(_slope(_slope(node.dep(0), t), t))
            frequencies.append(ca.sqrt(curvature) / (2 * math.pi) * step)
        elif (period := _period(node, t)) is not None:
            frequencies.append(ca.fabs(_slope(node.dep(0), t) / period) * step)
    if not (frequencies or switches):
        return None
    at = ca.Function("at", [t, dynamics.constants], [stack(frequencies), stack(switches)])
    taken = [at(share * steps * step, dynamics.constant_values) for share in (0, 0.5, 1)]
    outputs = [stack(values) for values in zip(*taken, strict=True)]
    return ca.Function("time_scales", [dynamics.symbols.parameters], outputs)


def substeps_needed(frequencies: Array, switches: Array) -> Array:
    """Into how many parts a step must be cut to follow each run's waves and pulses."""
    fastest = np.where(np.isfinite(frequencies), frequencies, 0).max(axis=1, initial=0)
    instants = np.where(np.isfinite(switches) & (switches > 0), switches, 0)
    widths = np.diff(np.sort(instants, axis=1), axis=1, prepend=0)
    narrowest = np.where(widths > _SAME_INSTANT, widths, np.inf).min(axis=1, initial=np.inf)
    return np.maximum(_STEPS_PER_PERIOD * fastest, _STEPS_PER_PULSE / narrowest)


def _slope(value: Expr, t: Expr) -> Expr:
    return ca.densify(ca.jacobian(value, t))


def _period(node: Expr, t: Expr) -> Expr | None:
    """By how much the first operand of a periodic operation grows in one period."""
    if node.op() in (ca.OP_FMOD, ca.OP_REMAINDER):
        return node.dep(1)
    # Rounding the time itself makes a wave. Rounding anything else is a quantiser.
    if node.op() in (ca.OP_FLOOR, ca.OP_CEIL) and not ca.depends_on(_slope(node.dep(0), t), t):
        return 1.0
    return _PERIODS.get(node.op())
