"""Whether the solver's step can follow the fastest mode."""

import math
from collections.abc import Callable
from functools import cache

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import Expr

from ...compiler.array_function import ArrayFunction
from ...compiler.solvers import Solver
from ...diagram.slots import Array
from .equations import StateEquations

_COARSE = 1.0  # radians of a ringing mode per step, which is six steps to a cycle
_RINGING = 0.5  # a damping ratio
_DOUBLING = math.log(2)


class _TestEquation:
    """x' = λ x for a complex λ, as a solver sees it."""

    def __init__(self, rate: Expr) -> None:
        self.matrix = ca.blockcat([[rate[0], -rate[1]], [rate[1], rate[0]]])

    def rates(self, fraction: float, x: Expr) -> Expr:
        return self.matrix @ x

    def slopes(self, x: Expr) -> tuple[Expr, Expr]:
        return self.matrix, ca.SX.zeros(2)


@cache
def _amplification(solver: Solver) -> Callable[[complex], float]:
    """λ × step -> the factor by which one step multiplies the mode's size."""
    rate = ca.SX.sym("rate", 2)
    after = solver.advance(_TestEquation(rate), ca.SX([1, 0]), 1.0)
    factor = ArrayFunction(ca.Function("amplification", [rate], [ca.norm_2(after)]))
    return lambda z: float(factor([z.real, z.imag])[0][0])


@cache
def real_limit(solver: Solver) -> float:
    """The largest rate × step of a plain decay that the solver keeps stable."""
    factor, stable, unstable = _amplification(solver), 0.0, 100.0
    if factor(-unstable) <= 1:
        return math.inf
    while unstable - stable > 1e-9:
        middle = (stable + unstable) / 2
        stable, unstable = (middle, unstable) if factor(-middle) <= 1 else (stable, middle)
    return stable


def fastest_mode(e: StateEquations, jacobian: Array) -> float:
    matrix = np.nan_to_num(jacobian[e.x, e.x], posinf=0, neginf=0)
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0))


def step_warning(
    e: StateEquations, jacobian: Array, duration: float, may_damp: float = math.inf
) -> str | None:
    """A warning if the step is too long for a mode, or None.

    For the continuous states between samples, where `jacobian` was taken. An implicit solver is
    chosen to damp fast ringing away, and it may do so up to the rate `may_damp`.
    """
    matrix, factor = jacobian[e.x, e.x], _amplification(e.solver)
    if not (matrix.size and np.isfinite(matrix).all()):
        return None
    poles, shapes = np.linalg.eig(matrix)

    def blows_up(pole: complex, step: float) -> bool:
        invented = math.log(max(factor(pole * step), 1e-300)) - max(pole.real * step, 0)
        return invented * max(duration / step, 1) > _DOUBLING

    def too_fast(pole: complex, step: float) -> bool:
        coarse = abs(pole.imag) * step > _COARSE and -pole.real < _RINGING * abs(pole)
        is_excused = real_limit(e.solver) == math.inf and abs(pole) <= may_damp
        return blows_up(pole, step) or (coarse and not is_excused)

    missed = [i for i, pole in enumerate(poles) if too_fast(pole, e.step)]
    if not missed:
        return None
    worst = max(missed, key=lambda i: (blows_up(poles[i], e.step), abs(poles[i])))
    shares = np.abs(shapes[:, worst] * np.linalg.pinv(shapes)[worst])
    steps = (m * 10.0**p for p in range(math.ceil(math.log10(e.step)), -16, -1) for m in (5, 2, 1))
    fitting = next((s for s in steps if not any(too_fast(poles[i], 1.5 * s) for i in missed)), 0)
    solver = e.program.diagram.solver
    effect = "will make it grow" if blows_up(poles[worst], e.step) else "will distort it"
    other = "rosenbrock" if -poles[worst].real >= _RINGING * abs(poles[worst]) else "rk4"
    return (
        f"the step of {e.step:g} s is too long for the fastest mode, of {abs(poles[worst]):.4g} "
        f"rad/s in `{e.names[int(np.argmax(shares))]}`: `{solver}` {effect}. Set `step` to "
        f"{fitting:g} s or less" + (f", or try `solver: {other}`" if other != solver else "")
    )
