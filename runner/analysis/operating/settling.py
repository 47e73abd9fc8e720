"""Newton's method for the state at which a diagram rests, or moves steadily."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...diagram.slots import Array
from ..linear.equations import Point, Setting, StateEquations
from ..linear.linearise import logic_states
from ..linear.neutral import split

_CONVERGED, _STALLED = 1e-12, 1e-7  # of a Newton step, relative to 1 + |value|
_AT_REST = 1e-10
_ITERATIONS, _HALVINGS, _PHASES = 40, 10, 8
_SLOWEST = 0.1  # 1/s: no faster mode is ever taken for a drift


@dataclass(frozen=True)
class Settled:
    """Where Newton's method ended, and the rates that remain there as `drift`.

    Only `rest` and `steady` are operating points.
    """

    point: Point
    jacobian: Array
    drift: Array
    kind: Literal["rest", "steady", "accelerating", "instant"]


def slow_rate(setting: Setting) -> float:
    """The rate of modes that do nothing within the run. A motion makes neutral modes so."""
    return min(_SLOWEST, 1 / max(setting.duration, 1e-9))


class _Relaxation:
    """Turns the search for an equilibrium into one for zero rates.

    A sample or a delay becomes a lag of about its own length, which leaves
    each equilibrium where it is.
    """

    def __init__(self, e: StateEquations, point: Point) -> None:
        self.e, self.speed = e, np.ones(e.size)
        self.speed[e.z] = 1 / (e.clocks[e.z] * e.step)
        self.speed[e.h] = 2 / (e.clocks[e.h] * e.step)
        self.speed[e.near] = 1 / point.setting.delays[e.line_of]
        self.follows = np.arange(e.size) >= e.x.stop
        self.logic = np.zeros(e.size, bool)

    def gaps(self, point: Point) -> Array:
        return self.e.value(point)[: self.e.size] - self.follows * point.values[self.e.variables]

    def rates(self, point: Point) -> Array:
        return np.where(self.logic, 0, self.speed * self.gaps(point))

    def slopes(self, jacobian: Array) -> Array:
        square = self.e.steady_slopes(jacobian)
        self.logic = logic_states(self.e, square)
        square = self.speed[:, None] * (square - np.diag(self.follows))
        square[self.logic] = square[:, self.logic] = 0
        return square

    def solver(self, slopes: Array, slow: float) -> Array:
        """The Drazin inverse. Samples that nothing reads, often most, just follow the rest."""
        lone = (np.count_nonzero(slopes, axis=0) == 1) & (slopes.diagonal() == -self.speed)
        lone &= self.follows
        core, solver = np.ix_(~lone, ~lone), np.diag(lone / -self.speed)
        solver[core] = split(slopes[core], slow).solver()
        followed = slopes[np.ix_(lone, ~lone)] / self.speed[lone, None]
        solver[np.ix_(lone, ~lone)] = followed @ solver[core]
        return solver


def _sizes(e: StateEquations, point: Point) -> Array:
    return 1 + np.abs(point.values[e.variables])


def _moving(rates: Array, slopes: Array, sizes: Array, share: float) -> NDArray[np.bool_]:
    return ~(np.abs(rates) <= share * (np.abs(slopes) @ sizes) + 1e-14)


def instant(e: StateEquations, point: Point) -> Settled:
    """Take a point as it is, without a search."""
    point = e.all_due(point)
    flow, jacobian = _Relaxation(e, point), e.jacobian(point)
    slopes, rates = flow.slopes(jacobian), flow.rates(point)
    drift = rates * _moving(rates, slopes, _sizes(e, point), _AT_REST)
    return Settled(point, jacobian, drift, "instant" if drift[e.is_read].any() else "rest")


def settle(e: StateEquations, point: Point, keep_moving: bool = False) -> Settled | None:
    """Search from a point for rest, or give None. With `keep_moving`, a steady motion will do."""
    point = e.all_due(point)
    flow, slow = _Relaxation(e, point), slow_rate(point.setting)
    for _ in range(_PHASES):
        before = point.values[e.x]
        with np.errstate(all="ignore"):
            found = _newton(flow, point, slow, _ITERATIONS)
            trial = found
            for slower in () if keep_moving else (slow / 100, 0.0):
                if found is None or found.kind == "rest":
                    break
                trial = _newton(flow, (trial or found).point, slower, _ITERATIONS // 4)
                found = trial if trial and trial.kind == "rest" else found
        if found is None:
            return None
        # A phase that would end here is left, as the run would leave it.
        flow.slopes(found.jacobian)
        switches = np.where(flow.logic, flow.gaps(found.point), 0) if flow.logic.any() else None
        if switches is None or not switches.any():
            return found
        point = e.moved(found.point, switches)
    # Switching that never ends, and moves no continuous state, is only a counter.
    is_counter = before.size and np.array_equal(before, point.values[e.x])
    return found if is_counter else None


def _newton(flow: _Relaxation, point: Point, slow: float, iterations: int) -> Settled | None:
    e, last = flow.e, np.inf
    for _ in range(iterations):
        jacobian = e.jacobian(point)
        slopes, rates, sizes = flow.slopes(jacobian), flow.rates(point), _sizes(e, point)
        if not (np.isfinite(slopes).all() and np.isfinite(rates).all()):
            return None
        if not _moving(rates, slopes, sizes, 1e-14).any():
            return Settled(point, jacobian, 0 * rates, "rest")
        try:
            solver = flow.solver(slopes, slow)
        except np.linalg.LinAlgError:
            return None
        step = np.where(flow.logic, 0, -solver @ rates)
        length = np.abs(step / sizes).max()
        if length <= _CONVERGED or last / 2 <= length <= _STALLED:
            return _classified(e, point, jacobian, slopes, rates + slopes @ step, solver)
        # A step counts if the next one, by the same slopes, would be shorter.
        for share in 0.5 ** np.arange(_HALVINGS):
            trial = e.moved(point, share * step)
            following = np.abs(solver @ flow.rates(trial) / sizes).max()
            if following < length or length <= _STALLED:
                break
        else:
            if not np.isfinite(following):
                return None
        point, last = trial, length
    return None


def _classified(
    e: StateEquations, point: Point, jacobian: Array, slopes: Array, rates: Array, solver: Array
) -> Settled:
    sizes = _sizes(e, point)
    drift = rates * _moving(rates, slopes, sizes, _AT_REST)
    found = Settled(point, jacobian, drift, "rest")
    if not drift[e.is_read].any():
        return found
    # Of the neutral modes alone. A tumble turns the rates; a constant force adds to them.
    neutral = slopes - slopes @ solver @ slopes
    once = neutral @ rates
    speed, change, bend = (np.abs(v[e.x]).max(initial=0) for v in (rates, once, neutral @ once))
    span = 1 / slow_rate(point.setting)
    accelerates = change * span > 0.1 * speed and bend * span < 0.01 * change
    return replace(found, kind="accelerating" if accelerates else "steady")
