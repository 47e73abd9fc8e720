"""Finds slopes that a derivative misses: those behind a rounding, a relay or a dead zone.

Each variable is moved to both sides, by ever longer distances. Where all is smooth, the mean slope
over that distance leaves the derivative gradually. At a switch it does so at once.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...diagram.slots import Array
from ..linear.equations import Points
from ..linear.linearise import logic_states
from .solution import Solution

RATIO = 4.0  # of one distance to the last
_DISTANCES = np.pi * 3e-8 * RATIO ** np.arange(19)  # relative to 1 + |value|, and on no one's grid
_SUDDEN = 100.0  # from one distance to the next, what a cubic term adds grows 16 times
_FURTHER = 1e-4  # of a distance: the move that gives the slope out there
_FAR = 0.5
_BEND = 0.1  # of the change in a contact's force
_GROUPS = 4  # of variables that are moved together, to clear most of a large model at once
_SMALL_MODEL = 16

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class HiddenSlopes:
    """`found[k, equation, variable]` is set if that slope shows over `distances[k, variable]`.

    `staircase[equation, variable]` is set where it is that of an endless flight of steps.
    """

    distances: Array
    found: Mask
    staircase: Mask


def hidden_slopes(solution: Solution) -> HiddenSlopes | None:
    """Looks only as far as no contact switches, since those have warnings of their own."""
    e = solution.build.equations
    slopes = e.steady_slopes(solution.settled.jacobian)
    sizes = 1 + np.abs(solution.point.values[e.variables])
    moved = np.flatnonzero(e.is_read & ~logic_states(e, slopes))
    moves = np.diag(sizes)
    if len(moved) > _SMALL_MODEL:
        groups = [moved[first::_GROUPS] for first in range(_GROUPS)]
        shares = np.random.default_rng(0).uniform(0.5, 1, e.size)
        together = np.array([shares[group] @ moves[group] for group in groups])
        suspect = _along(solution, slopes, together)[0].sum(axis=(0, 1)) > 0
        moved = moved[suspect[np.arange(len(moved)) % _GROUPS]]
    if not moved.size:
        return None
    found, staircase = np.zeros((len(_DISTANCES), e.size, e.size), bool), slopes != slopes
    found[..., moved], staircase[:, moved] = _along(solution, slopes, moves[moved])
    return HiddenSlopes(np.outer(_DISTANCES, sizes), found, staircase) if found.any() else None


def _along(solution: Solution, slopes: Array, moves: Array) -> tuple[Mask, Mask]:
    """`found` and `staircase`, with one of the `moves` in place of each variable."""
    e, point = solution.build.equations, solution.point
    sides = np.array([1, -1, 1 + _FURTHER, -1 - _FURTHER])
    changes = np.multiply.outer(np.outer(sides, _DISTANCES), moves)
    points = e.around(point, changes.reshape(-1, e.size))
    shape, distances = changes.shape[:3], _DISTANCES[:, None, None]
    with np.errstate(all="ignore"):
        values = e.values(points)[:, : e.size].reshape(*shape, e.size).swapaxes(2, 3)
        alike = _contacts_stay(solution, points[: len(points) // 2], shape[1:])
        valid = np.logical_and.accumulate(alike[:, None] & np.isfinite(values).all(axis=0))

        local = slopes @ moves.T
        mean = (values[0] - values[1]) / (2 * distances)
        gap = np.abs(mean - local)
        terms = np.abs(slopes) @ (1 + np.abs(point.values[e.variables])) + np.abs(values[0, 0].T)
        round_off = 1e-7 * np.abs(local) + 1e-14 * terms.T / distances
        before = np.concatenate([1e-3 * np.abs(local)[None], gap[:-1]]) + round_off
        sudden = valid & (gap > _SUDDEN * before) & e.is_read[:, None]
        # Whole radians and metres away, the motion of a body says nothing about this point.
        sudden[np.ix_(_DISTANCES > _FAR, np.ones(e.size, bool), moves[:, ~e.is_general].any(1))] = 0
        if not sudden.any():
            return sudden, sudden[0]

        def beyond_switch(array: NDArray, rungs: int = 0) -> NDArray:
            index = np.minimum(sudden.argmax(axis=0) + rungs, len(_DISTANCES) - 1)
            return np.take_along_axis(array, index[None], axis=0)[0]

        # Beyond a jump the slope is the same again. A slope that only ends, as at a saturation,
        # hides nothing.
        out_there = np.abs(np.array([values[2] - values[0], values[1] - values[3]]))
        change = np.abs(out_there / (_FURTHER * distances) - np.abs(local)).max(axis=0)
        jumps = beyond_switch(change < 0.1 * gap)
        steeper = (np.abs(mean) > 1.001 * np.abs(local) + round_off) | (mean * local < 0)
        found = valid & np.logical_or.accumulate(sudden) & (steeper | jumps)
        endless = beyond_switch(gap, 3) > 0.3 * beyond_switch(gap, 1)
        return found, jumps & endless & beyond_switch(found & steeper, 3)


def _contacts_stay(solution: Solution, points: Points, shape: tuple[int, ...]) -> Mask:
    """[distance, move]: whether the contact forces still change in proportion to the move."""
    build, e = solution.build, solution.build.equations
    here = build.all_forces(e.around(solution.point, np.zeros((1, e.size))))
    change = (build.all_forces(points) - here).reshape(2, *shape, here.size)
    size = np.abs(change).sum(axis=(0, 3))
    bend = np.abs(change[0] + change[1]).sum(axis=2)
    bend[1:] += np.abs(change[:, 1:] - RATIO * change[:, :-1]).sum(axis=(0, 3))
    return bend <= _BEND * size + 1e-6 * np.abs(here).sum()
