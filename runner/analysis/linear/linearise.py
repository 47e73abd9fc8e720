"""The linear model of a diagram at a point."""

import numpy as np
from numpy.typing import NDArray

from ...diagram.slots import Array
from .equations import Point, StateEquations
from .lifting import lift, smooth_plant
from .plant import Plant


def linearise(equations: StateEquations, point: Point, jacobian: Array) -> Plant:
    """The plant from the external inputs to the outputs. `jacobian` is that at the point."""
    e = equations
    if (active := _active_samples(e, point, jacobian)).any():
        return lift(e, point, jacobian, active)
    return smooth_plant(e, point, jacobian)


def logic_states(equations: StateEquations, square: Array) -> NDArray[np.bool_]:
    """The sampled variables that only switch or copy one another, like a sequence's phase."""
    logic = np.zeros(equations.size, bool)
    logic[equations.sampled] = True
    if logic.any():
        logic &= np.isin(square, (0, 1)).all(1) & (square.sum(1) <= 1)
        while (driven := logic & square[:, ~logic].any(1)).any():
            logic &= ~driven
    return logic


def _stale_reads(e: StateEquations, point: Point) -> NDArray[np.bool_]:
    """[reader, held value]: what is read at ticks at which it is not sampled itself.

    The Jacobian of a tick at which every clock is due sees straight through such a hold.
    """
    reads = np.zeros((e.size, e.h.stop - e.h.start), bool)
    for clock in set(e.clocks[e.sampled].tolist()):
        if (clock % e.clocks[e.h]).any():
            due = e.clocks == clock
            reads[due] = e.jacobian(point, clock)[: e.size][due, e.before] != 0
    return reads


def _active_samples(e: StateEquations, point: Point, jacobian: Array) -> NDArray[np.bool_]:
    """The sampled variables that a small motion moves, and that act on something in turn."""
    active = np.zeros(e.size, bool)
    active[e.sampled] = True
    if not active.any():
        return active
    square = e.steady_slopes(jacobian)
    injected = np.where(jacobian[: e.size, e.u].any(1), 2, 0)
    active &= ~logic_states(e, square + np.diag(injected))
    shown = np.count_nonzero(jacobian[e.y, : e.size], axis=0) > 0
    readers, reads = np.ones(e.size, bool), square != 0
    reads[:, e.h] |= _stale_reads(e, point)
    while True:
        readers[e.sampled] = active[e.sampled]
        if not (unread := active & ~shown & ~reads[readers].any(0)).any():
            return active
        active &= ~unread
