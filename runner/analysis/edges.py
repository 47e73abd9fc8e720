"""Whether the equations switch at a point, so that no one linear model holds around it."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..diagram.slots import Array
from .equations import Equations, Point
from .linear import logic_states

_WIDE, _NARROW = 3e-8, 1e-9  # nudges, relative to 1 + |value|
_NOTICED = 1e-4  # of what the slopes do explain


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
    """What the slopes fail to explain of a nudge shrinks with its square where all is smooth.
    At a kink it shrinks only as the nudge does, and at a jump not at all."""
    slopes, value = e.tied(jacobian), e.value(point)[: e.size]
    logic = logic_states(e, slopes)
    sizes = (1 + np.abs(point.values[e.variables])) * ~logic
    floor = _NOTICED * _WIDE * (np.abs(slopes) @ sizes) + 1e-14 * (1 + np.abs(value))

    def unexplained(nudge: Array) -> Array:
        return np.abs(e.value(e.moved(point, nudge))[: e.size] - value - slopes @ nudge)

    for direction in _directions(e.size) * sizes:
        wide = unexplained(_WIDE * direction)
        if (large := e.is_read & (wide > floor)).any():
            left = np.where(large, unexplained(_NARROW * direction) / (wide + ~large), 0)
            if left.max() > 2 * (_NARROW / _WIDE) ** 2:
                row = int(np.argmax(left))
                yield Edge(e.moved(point, _WIDE * direction), row, bool(left[row] > 0.5))
