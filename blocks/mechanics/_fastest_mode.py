"""Whether the step can follow the fastest mode of a model's own springs and dampers."""

from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ..fields import Check
from ..symbolic import Expr, dense, iterate, stack
from ..tracing import ACCURATE, STABLE

_ROUNDS = 6  # its square is the number of multiplications in one pass
_TINY = 1e-300


@dataclass(frozen=True)
class Spring:
    """A spring on one freedom. Messages give its `name` and its `cure`."""

    place: int  # in v
    stiffness: Expr
    name: str
    cure: str


def fastest_mode(stiffness: Expr, damping: Expr, step: float) -> tuple[Expr, Expr]:
    """Of x'' + damping x' + stiffness x = 0: the largest root in size, and the size of each x.

    This is the power method. The roots may be complex, so it takes the mean growth of a pass. The
    first pass finds the mode and the scale of time in which the second hardly swings.
    """
    size = stiffness.size1()
    state, rate = dense(np.sin(np.arange(1.0, 2 * size + 1) ** 2)), ca.SX(1 / step)

    def multiplied(packed: Expr) -> Expr:
        growth, x, v = packed[0], packed[1 : size + 1], packed[size + 1 : 2 * size + 1]
        rows = packed[2 * size + 1 :]
        after = stack([v, -ca.reshape(rows, size, 2 * size) @ stack([x, v])])
        length = ca.norm_2(after) + _TINY
        return stack([growth + ca.log(length), after / length, rows])

    for _ in range(2):
        packed = stack([0, state, stiffness / rate**2, damping / rate])
        packed = iterate(multiplied, lambda p: p[0] == p[0], packed, _ROUNDS)
        factor = ca.fmax(ca.exp(packed[0] / _ROUNDS**2), 1e-6)
        x, v = packed[1 : size + 1], packed[size + 1 : 2 * size + 1] / factor
        state, rate = stack([x, v]) / (ca.norm_2(stack([x, v])) + _TINY), rate * factor
    return rate, ca.hypot(x, v)


def step_follows(rate: Expr, step: float, what: str, cure: str, blamed: Expr) -> Iterator[Check]:
    """Refuse a step that is too long for a mode, and warn of a coarse one, if `blamed` holds."""
    text = f"for {what}, at {{0:.3g}} rad/s; set `step` to {{1:.2g}} s or less, or {cure}"
    values, steps = (rate, 0.95 * ACCURATE / rate), ca.if_else(blamed, rate * step, 0)
    yield Check(ca.logic_not(steps > STABLE), f"a step of {step:g} s is too long {text}", values)
    coarse = ca.logic_and(steps > ACCURATE, steps <= STABLE)
    yield Check(ca.logic_not(coarse), f"a step of {step:g} s is coarse {text}", values, fatal=False)


def spring_checks(
    springs: list[Spring], mobility: Expr, damping: Expr, step: float
) -> Iterator[Check]:
    """Name the spring that holds most of the fastest mode's energy. The matrices are theirs."""
    stiffness = stack(spring.stiffness for spring in springs)
    rate, sizes = fastest_mode(mobility @ ca.diag(stiffness), mobility @ damping, step)
    energies = (stiffness + rate * dense(ca.diag(damping))) * sizes**2
    for name, cure in dict.fromkeys((spring.name, spring.cure) for spring in springs):
        own = [i for i, spring in enumerate(springs) if spring.name == name]
        blamed = ca.mmax(energies[own]) == ca.mmax(energies)
        yield from step_follows(rate, step, f"the fastest mode of {name}", cure, blamed)


def linearised_checks(slopes: Expr, step: float) -> Iterator[Check]:
    """`slopes` are those of −v' by q and by v, side by side."""
    stiffness, damping = ca.horzsplit(dense(slopes), slopes.size1())
    rate, _ = fastest_mode(stiffness, damping, step)
    cure = "soften its `bias`, or use `solver: rosenbrock`"
    return step_follows(rate, step, "the model's fastest mode", cure, ca.SX(1))
