"""Where no one linear model holds around a point: a switch, a dead band, a gain that varies."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...diagram.slots import Array
from ..linear.equations import Point, StateEquations
from ..linear.linearise import logic_states

_WIDE, _NARROW = 3e-8, 1e-9  # nudges, relative to 1 + |value|
_NOTICED = 1e-4  # of what the slopes do explain
_FAR = (1e-2, -1e-2, 2.0, -2.0, 1e4, -1e4)  # moves, relative to 1 + |value|


@lru_cache
def _directions(size: int) -> Array:
    """Fixed, and in no special relation to any wall."""
    first = np.random.default_rng(0).uniform(0.3, 1, size)
    second = first[::-1] * (-1.0) ** np.arange(size)
    return np.array([first, -first, second, -second])


class Edge(NamedTuple):
    """A switch in the equations, right at a point.

    `across` is just beyond it. `row` is a variable whose equation switches there: in its
    slope, or with `jumps` in its value.
    """

    across: Point
    row: int
    jumps: bool


def edges_at(e: StateEquations, point: Point, jacobian: Array) -> Iterator[Edge]:
    """The switches at a point, found by nudging it.

    What the slopes fail to explain of a nudge shrinks with its square where all is smooth.
    At a kink it shrinks only as the nudge does, and at a jump not at all.
    """
    slopes, value = e.steady_slopes(jacobian), e.value(point)[: e.size]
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


def open_loop_states(e: StateEquations, point: Point, jacobian: Array) -> list[str]:
    """Integrals whose loop is open here but closed further off, as behind a saturation.

    Their modes are neutral, but not by construction, as the coordinates of a body are.
    """
    general = [i for i in range(e.z.stop) if e.is_read[i] and e.is_general[i]]
    if not general:
        return []
    slopes, unit = e.steady_slopes(jacobian), np.eye(e.size)
    logic = logic_states(e, slopes)
    slopes[e.z] -= unit[e.z]

    @cache
    def moved_from_afar(i: int) -> NDArray[np.bool_]:
        move = (1 + abs(point.values[e.variables[i]])) * unit[i]
        values = np.array([e.value(e.moved(point, far * move)) for far in (0, *_FAR)])
        changed = (values != values[0]).any(0)[: e.size]
        changed[i] &= i < e.x.stop  # a discrete integral just keeps its value
        return changed

    return [
        e.names[i]
        for i in general
        if not (logic[i] or _returns(i, lambda j: slopes[:, j] != 0))
        and _returns(i, moved_from_afar)
    ]


def _returns(start: int, moved_by: Callable[[int], NDArray[np.bool_]]) -> bool:
    """Whether a chain of effects leads from a variable back to it."""
    seen, waiting = set[int](), [start]
    while waiting and start not in seen:
        new = set(np.flatnonzero(moved_by(waiting.pop())).tolist()) - seen
        seen |= new
        waiting += new
    return start in seen


def varies(e: StateEquations, point: Point, measure: Callable[[Point], Array]) -> bool:
    """Whether time alone changes something soon after this point."""
    later = replace(point, tick=point.tick + 7 * e.common_ticks)
    return not np.allclose(measure(later), measure(point), rtol=1e-9, atol=1e-12, equal_nan=True)
