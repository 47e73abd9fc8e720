"""Spheres that meet one surface by the same equations, so that many of them make a loop."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import casadi as ca

from ..symbolic import Expr, fold, for_each, maximum, stack
from ._shapes import Touch
from ._tip import Sphere

Measure: TypeAlias = Callable[[Sphere, Touch], Expr]


@dataclass(frozen=True)
class Group:
    """`sphere` makes each from one of the `columns`, and `meet` gives where it touches."""

    columns: Expr
    sphere: Callable[[Expr], Sphere]
    meet: Callable[[Sphere], list[Touch]]

    def touches(self) -> list[tuple[Sphere, Touch]]:
        spheres = map(self.sphere, ca.horzsplit(self.columns))
        return [(sphere, touch) for sphere in spheres for touch in self.meet(sphere)]

    def measured(self, measure: Measure, column: Expr) -> Expr:
        """A column for each touch of one sphere."""
        sphere = self.sphere(column)
        return ca.hcat([measure(sphere, touch) for touch in self.meet(sphere)])


def sum_and_largest(groups: list[Group], measure: Measure, size: int) -> tuple[Expr, Expr]:
    """Over all touches: the sum of a measure's first `size` elements, and its largest other."""
    total, others = ca.SX.zeros(size), []
    for group in groups:
        both = for_each(partial(group.measured, measure), group.columns, _combined, total)
        total = both[:size, 0]
        others.append(both[size:, 0])
    return total, fold(maximum, stack(others))


def largest(groups: list[Group], measure: Measure) -> Expr:
    return sum_and_largest(groups, measure, 0)[1]


def _combined(total: Expr, measures: Expr) -> Expr:
    size = total.numel()
    return stack([sum(ca.horzsplit(measures[:size, :]), total), fold(maximum, measures[size:, :])])
