"""The linear model of a diagram at a point."""

import numpy as np
from numpy.typing import NDArray

from ..diagram.slots import Array
from .equations import Equations, Point
from .lifting import lifted, smooth_plant
from .plant import Plant


def linearised(equations: Equations, point: Point, jacobian: Array) -> Plant:
    """From the external inputs to the outputs. `jacobian` is that at the point."""
    e = equations
    if (active := _active_samples(e, jacobian)).any():
        return lifted(e, point, jacobian, active)
    return smooth_plant(e, point, jacobian)


def logic_states(equations: Equations, square: Array) -> NDArray[np.bool_]:
    """The sampled variables that only switch or copy one another, like a sequence's phase."""
    logic = np.zeros(equations.size, bool)
    logic[equations.sampled] = True
    if logic.any():
        logic &= np.isin(square, (0, 1)).all(1) & (square.sum(1) <= 1)
        while (driven := logic & square[:, ~logic].any(1)).any():
            logic &= ~driven
    return logic


def _active_samples(e: Equations, jacobian: Array) -> NDArray[np.bool_]:
    """The sampled variables that a small motion moves, and that act on something in turn."""
    active = np.zeros(e.size, bool)
    active[e.sampled] = True
    if not active.any():
        return active
    square = e.tied(jacobian)
    injected = np.where(jacobian[: e.size, e.u].any(1), 2, 0)
    active &= ~logic_states(e, square + np.diag(injected))
    shown = np.count_nonzero(jacobian[e.y, : e.size], axis=0) > 0
    readers = np.ones(e.size, bool)
    while True:
        readers[e.sampled] = active[e.sampled]
        if not (unread := active & ~shown & ~square[readers].any(0)).any():
            return active
        active &= ~unread
