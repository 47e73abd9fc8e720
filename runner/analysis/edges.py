"""Whether the equations switch at a point, so that no one linear model holds around it."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..diagram.slots import Array
from .equations import Equations, Point
from .linear import logic_states

_WIDE, _NARROW = 3e-8, 1e-9  # nudges, relative to 1 + |value|


@lru_cache
def _directions(size: int) -> Array:
    """Fixed, and in no special relation to any wall."""
    first = np.random.default_rng(0).uniform(0.3, 1, size)
    second = first[::-1] * (-1.0) ** np.arange(size)
    return np.array([first, -first, second, -second])


class Edge(NamedTuple):
    """`across` is just beyond it. `row` is a variable whose equation switches there: in its
    slope, or with `jumps` in its value."""

    across: Point
    row: int
    jumps: bool


def edges_at(e: Equations, point: Point, jacobian: Array) -> Iterator[Edge]:
    """A smooth change shrinks with the nudge that causes it. A switch does not."""
    slopes, value = e.tied(jacobian), e.value(point)[: e.size]
    logic = logic_states(e, slopes)
    floor = 1e-7 * np.abs(slopes).max(axis=1, initial=0)[:, None]

    def changes(nudge: Array) -> Array:
        nudged = e.moved(point, nudge)
        unexplained = e.value(nudged)[: e.size] - value - slopes @ nudge
        return np.abs(np.column_stack([e.tied(e.jacobian(nudged)) - slopes, unexplained]))

    sizes = (1 + np.abs(point.values[e.variables])) * ~logic
    for direction in _directions(e.size) * sizes:
        wide = changes(_WIDE * direction)
        large = (wide > floor) & e.is_read[:, None]
        large[logic, -1] = False  # a phase that is about to end is no edge of the motion
        large[:, :-1] &= wide[:, :-1] > 0.01 * np.abs(slopes)
        if large.any() and (kept := large & (changes(_NARROW * direction) > 0.1 * wide)).any():
            row = int(np.argmax(kept.any(axis=1)))
            yield Edge(e.moved(point, _WIDE * direction), row, bool(kept[:, -1].any()))
