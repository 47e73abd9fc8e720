"""A cheap estimate of the error that the step causes, which every run gathers as it goes.

A solver's last stage is itself a cruder value of the state at the end of the step. The gap g
between the two is of second order (third for `rk4`), so with the state's change Δ in a step

    Σ g² / max(Δ · (x − x₀))

grows as the solver's own error does, relative to how far the state moves. That holds for a smooth
motion and for a rate that jumps. `euler` has no later stage. Its gap is the change of Δ from step
to step, and its estimate is Σ |g| / (2 max |x − x₀|). A reset may come a whole step late,
so its gap is that step's Δ, however far the state jumps. The estimate only picks the runs that are
worth repeating.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from hybridsim.blocks.symbolic import SCALAR, Expr, stack

from ..diagram.slots import Array
from .dynamics import Dynamics
from .elements import Element
from .solvers import Solver
from .step import Stages
from .system import StateKind

_TO_ERROR = 3.0  # brings the sum of squares up to the true error of an undamped spring
_STEADY_LIMIT = 3e-3  # of what builds up over many steps; above this an estimate is high
_EVENT_LIMIT = 0.03  # of all, for `rk4`, whose gap overstates its error at a jump or in a lag
_EVENT_STEPS = 3  # so many of the widest gap may stem from one event
_RESET = 2  # a correction of more than so many steps' change
_LAG_WEIGHT = 0.1
_ROUND_OFF, _NEGLIGIBLE, _BESIDE_OTHERS = 1e-9, 1e-12, 1e-2


def least_movement(moved: Array, size: Array, vectors: Sequence[int]) -> Array:
    """How far each element counts as having moved, so that round-off is never judged.

    There is a row for each run. Neighbours with the same number in `vectors` form one vector, in
    which an element that hardly moves is measured against the others.
    """
    _, firsts, counts = np.unique(vectors, return_index=True, return_counts=True)
    widest = np.repeat(np.maximum.reduceat(moved, firsts, axis=1), counts, axis=1)
    return moved + _BESIDE_OTHERS * widest + _ROUND_OFF * np.abs(size) + _NEGLIGIBLE


def vector_numbers(names: Sequence[str]) -> list[int]:
    numbers: dict[str, int] = {}
    return [numbers.setdefault(name, len(numbers)) for name in names]


@dataclass(frozen=True)
class EstimateReader:
    """Reads the estimate from states, with a row for each run and a column for each of `names`."""

    names: list[str]
    watched: list[int]  # where those states lie
    vectors: list[int]
    offsets: dict[str, int]
    weights: Array
    event_limit: float

    def columns(self, key: str) -> slice:
        return slice(self.offsets[key], self.offsets[key] + len(self.names))

    def errors(self, states: Array) -> Array:
        """The relative error of each watched state. It is infinite where it has no value."""
        if not self.names:
            return np.zeros((len(states), 0))
        start, gaps, scale = (states[:, self.columns(key)] for key in ("start", "gaps", "scale"))
        with np.errstate(all="ignore"):
            if "change" in self.offsets:
                errors = gaps / (2 * least_movement(scale, start, self.vectors))
            else:
                errors = _TO_ERROR * gaps / least_movement(np.sqrt(scale), start, self.vectors) ** 2
        return np.where(np.isnan(errors), np.inf, self.weights * errors)

    def largest(self, states: Array) -> Array:
        return self.errors(states).max(axis=1, initial=0)

    def is_high(self, states: Array, strictly: bool = False) -> NDArray[np.bool_]:
        """Whether each run is worth a repeat. Unless judged `strictly`, one event may add more."""
        errors = self.errors(states)
        if strictly or self.event_limit == _STEADY_LIMIT:
            return errors.max(axis=1, initial=0) > _STEADY_LIMIT
        keys = "start", "gaps", "scale", "widest"
        start, gaps, scale, widest = (states[:, self.columns(key)] for key in keys)
        with np.errstate(all="ignore"):
            steady = errors * (1 - _EVENT_STEPS * widest / gaps)
            # If one step made the whole move of a state, its gap is small only by chance.
            in_one_step = np.abs(np.log(scale / (states[:, self.watched] - start) ** 2)) < 0.05
        steady = np.where(in_one_step, errors, steady)
        return ((steady > _STEADY_LIMIT) | (errors > self.event_limit)).sum(axis=1) > 0

    def worst(self, state: Array) -> tuple[str, float, float | None]:
        """Of one run: the least accurate state, its error, and the time of its widest gap."""
        errors = self.errors(state[None])[0]
        i = int(errors.argmax())
        if errors[i] > 1:  # a state that runs away drags others along, but leads them in size
            i = int(np.where(errors > _LAG_WEIGHT, state[self.columns("gaps")], 0).argmax())
        time = float(state[self.columns("time")][i]) if "time" in self.offsets else None
        return self.names[i], float(errors[i]), time


class ErrorEstimate:
    """The states in which the estimate is gathered, and their equations.

    With `timed` it also notes when each gap was widest. One that is not `wanted` is empty.
    """

    def __init__(
        self, dynamics: Dynamics, solver: Solver, timed: bool, wanted: bool = True
    ) -> None:
        x, rates = dynamics.symbols.continuous, dynamics.equations.rates
        self._x, self._one_stage = x, solver.stages == 1
        # A position whose rate is another state goes wrong only with that, except under `euler`.
        number = {symbol.element_hash(): i for i, symbol in enumerate(x.elements())}
        speeds = [number.get(rate.element_hash()) for rate in rates.elements()]
        self.watched = [
            i
            for i, speed in enumerate(speeds)
            if wanted and (self._one_stage or speed is None or speeds[speed] is not None)
        ]
        self._elements = [dynamics.states[i][0] for i in self.watched]
        keys = ["start", "gaps", "scale"]
        if self._one_stage:
            keys.append("change")
        self._high_order = solver.order > 2
        self._is_lag = [_is_lag(rates[i], x[i]) for i in self.watched]
        if timed or self._high_order:
            keys.append("widest")
        if timed:
            keys.append("time")
        self._symbols = {key: ca.SX.sym(key, len(self.watched)) for key in keys}
        self.state = stack(self._symbols.values())

    def states(self) -> list[tuple[Element, StateKind]]:
        names = (f"{key} of {element}" for key in self._symbols for element in self._elements)
        return [(Element(name, 0, SCALAR, None), "estimate") for name in names]

    def initial(self, x: Expr) -> Expr:
        start = x[self.watched, 0]
        return stack([start, ca.SX.zeros(self.state.numel() - start.numel())])

    def advanced(self, stages: Stages, first: Expr) -> Expr:
        """After the step of these stages. `first` holds in the run's first step."""
        old, time = self._symbols, stages.times[0]
        x, end, last_stage = (v[self.watched, 0] for v in (self._x, stages.end, stages.last_state))
        change, moved = end - x, end - old["start"]
        if self._one_stage:
            gap, scale = ca.if_else(first, 0, ca.fabs(change - old["change"])), ca.fabs(moved)
        else:
            gap, scale = (end - last_stage) ** 2, change * moved
        for i, row in enumerate(self.watched):
            if not ca.is_equal(stages.next_state[row], stages.end[row]):
                is_reset = ca.fabs(stages.next_state[row] - end[i]) > _RESET * ca.fabs(change[i])
                late = ca.fabs(change[i]) if self._one_stage else change[i] ** 2
                gap[i] += ca.if_else(is_reset, late, 0)
        new = {
            "start": old["start"],
            "gaps": old["gaps"] + gap,
            "scale": ca.if_else(old["scale"] < scale, scale, old["scale"]),
            "change": change,
        }
        if "widest" in old:
            new["widest"] = ca.if_else(old["widest"] < gap, gap, old["widest"])
        if "time" in old:
            new["time"] = ca.if_else(old["widest"] < gap, time, old["time"])
        return stack(new[key] for key in old)

    def reader(self, offset: int) -> EstimateReader:
        """For a state vector in which this estimate starts at `offset`."""
        size = len(self.watched)
        offsets = {key: offset + i * size for i, key in enumerate(self._symbols)}
        vectors = vector_numbers([element.name for element in self._elements])
        names, weights = [str(element) for element in self._elements], np.ones(size)
        if not self._high_order:
            return EstimateReader(names, self.watched, vectors, offsets, weights, _STEADY_LIMIT)
        weights[self._is_lag] = _LAG_WEIGHT
        return EstimateReader(names, self.watched, vectors, offsets, weights, _EVENT_LIMIT)


def _is_lag(rate: Expr, x: Expr) -> bool:
    """Whether the rate is written as `bandwidth * (input - x)`, or with a time constant."""
    if rate.op() not in (ca.OP_MUL, ca.OP_DIV):
        return False
    factors = rate.dep(0), rate.dep(1)
    return any(f.op() == ca.OP_SUB and ca.is_equal(f.dep(1), x) for f in map(ca.SX, factors))
