"""Fixed-step solvers. The solver `heun` is `SOLVER` in the file `heun.py`."""

import importlib
import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from hybridsim.blocks.symbolic import Expr

from ...diagram.errors import Place, unknown


class VectorField(Protocol):
    """What a solver integrates."""

    def rates(self, fraction: float, x: Expr) -> Expr:
        """The next stage: the rates at `x`, a fraction of the step ahead."""

    def slopes(self, x: Expr) -> tuple[Expr, Expr]:
        """The rates' derivatives by the states and by time, at the start of the step."""


@dataclass(frozen=True)
class Solver:
    """A way to take one step. `advance` calls `field.rates` once per stage, first at (0, x)."""

    stages: int
    order: int
    advance: Callable[[VectorField, Expr, float], Expr]
    needs_slopes: bool = False


def explicit(tableau: Sequence[Sequence[float]], weights: Sequence[float], order: int) -> Solver:
    """An explicit Runge-Kutta method. `tableau` has a row for each stage after the first."""

    def advance(field: VectorField, x: Expr, step: float) -> Expr:
        rates = [field.rates(0.0, x)]

        def ahead(row: Sequence[float]) -> Expr:
            return x + sum(step * a * rate for a, rate in zip(row, rates, strict=True) if a)

        for row in tableau:
            rates.append(field.rates(sum(row), ahead(row)))
        return ahead(weights)

    return Solver(len(weights), order, advance)


def solver_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__)]


def find_solver(name: str, place: Place | None = None) -> Solver:
    if name not in solver_names():
        raise unknown("solver", name, solver_names(), place)
    return importlib.import_module(f"{__name__}.{name}").SOLVER
