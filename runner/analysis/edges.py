"""Whether the equations switch at a point, so that no one linear model holds around it."""

from functools import lru_cache

import numpy as np

from ..diagram.slots import Array
from .equations import Equations, Point

_WIDE, _NARROW = 3e-8, 1e-9  # nudges, relative to 1 + |value|


@lru_cache
def _directions(size: int) -> Array:
    """Fixed, and in no special relation to any wall."""
    first = np.random.default_rng(0).uniform(0.3, 1, size)
    second = first[::-1] * (-1.0) ** np.arange(size)
    return np.array([first, -first, second, -second])


def edge_at(e: Equations, point: Point, jacobian: Array) -> tuple[Point, int] | None:
    """A point just across an edge, and a variable whose equation differs there.

    A smooth change shrinks with the nudge that causes it. A jump does not.
    """
    slopes, value = e.tied(jacobian), e.value(point)[: e.size]
    floor = 1e-7 * np.abs(slopes).max(axis=1, initial=0)[:, None]

    def changes(nudge: Array) -> Array:
        nudged = e.moved(point, nudge)
        unexplained = e.value(nudged)[: e.size] - value - slopes @ nudge
        return np.abs(np.column_stack([e.tied(e.jacobian(nudged)) - slopes, unexplained]))

    for direction in _directions(e.size) * (1 + np.abs(point.values[e.variables])):
        wide = changes(_WIDE * direction)
        large = (wide > floor) & e.is_read[:, None]
        large[:, :-1] &= wide[:, :-1] > 0.01 * np.abs(slopes)
        if large.any() and (jumps := large & (changes(_NARROW * direction) > 0.1 * wide)).any():
            return e.moved(point, _WIDE * direction), int(np.argmax(jumps.any(axis=1)))
    return None
