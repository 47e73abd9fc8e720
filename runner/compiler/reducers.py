"""The functions that reduce a signal over a run. Each keeps a few numbers, whatever its length."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import add

import casadi as ca

from hybridsim.blocks.symbolic import Expr, any_of, dense, fold, maximum, minimum, stack, when
from hybridsim.blocks.tracing import StateVariable, Timing

_ROUND_OFF = 1e-9  # a change this small, beside the signal's largest size so far, is none
_STRIDE = 16  # steps between the samples of a signal that does not swing


@dataclass
class Tally:
    """The states of one reducer. They advance only at steps at which `counts` holds."""

    timing: Timing
    counts: Expr
    states: list[StateVariable] = field(default_factory=list)

    def state(self, initial: float, size: int = 1) -> StateVariable:
        symbol = ca.SX.sym("tally", size)
        self.states.append(StateVariable("tally", symbol, dense([initial] * size), clock=1))
        return self.states[-1]

    def advance(self, state: StateVariable, value: Expr, only: Expr = 1) -> None:
        state.update = ca.if_else(ca.logic_and(self.counts, only), value, state.symbol)

    def running(self, initial: float, step: Callable[[Expr], Expr], size: int = 1) -> Expr:
        state = self.state(initial, size)
        self.advance(state, step(state.symbol))
        return state.symbol

    def if_sampled(self, result: Expr) -> Expr:
        if self.counts.is_one():
            return result
        return ca.if_else(self.running(0, lambda _: 1), result, math.nan)


def largest(tally: Tally, value: Expr) -> Expr:
    return tally.if_sampled(tally.running(-math.inf, lambda s: maximum(s, fold(maximum, value))))


def smallest(tally: Tally, value: Expr) -> Expr:
    return tally.if_sampled(tally.running(math.inf, lambda s: minimum(s, fold(minimum, value))))


def mean(tally: Tally, value: Expr) -> Expr:
    total = tally.running(0, lambda s: s + fold(add, value))
    return total / tally.running(0, lambda s: s + value.numel())


def rms(tally: Tally, value: Expr) -> Expr:
    return ca.sqrt(mean(tally, value**2))


def final(tally: Tally, value: Expr) -> Expr:
    last = tally.running(math.nan, lambda _: ca.vec(value), value.numel())
    return ca.reshape(last, value.shape)


def integral(tally: Tally, value: Expr) -> Expr:
    """The trapezoid rule, on a signal that is zero while it does not count."""
    sample = ca.if_else(tally.counts, fold(add, value), 0)
    total, last = tally.state(0), tally.state(0)
    total.update = total.symbol + ca.if_else(tally.timing.tick == 0, 0, last.symbol + sample)
    last.update = sample
    return tally.if_sampled(total.symbol * (tally.timing.step / 2))


def first_time(tally: Tally, value: Expr) -> Expr:
    time = tally.state(math.nan)
    fresh = ca.logic_not(time.symbol >= 0)
    tally.advance(time, tally.timing.t, only=ca.logic_and(any_of(value != 0), fresh))
    return time.symbol


def growth_rate(tally: Tally, value: Expr) -> Expr:
    """The slope of log(swing) against time, over the swings from each extreme to the next.

    Without two swings it is that of log(speed). Neither depends on the steady value. Of a vector,
    the fastest element counts.
    """
    rates = []
    for element in value.elements():
        size = tally.state(0)
        size.update = ca.fmax(size.symbol, ca.fabs(element))  # whether the step counts or not
        floor = _ROUND_OFF * size.update
        swinging, creeping = _swings(tally, element, floor), _strides(tally, element, floor)
        rates.append(ca.if_else(swinging <= math.inf, swinging, creeping))
    return fold(ca.fmax, stack(rates))


def _swings(tally: Tally, value: Expr, floor: Expr) -> Expr:
    """An extreme counts once the signal has come back from it by more than round-off."""
    furthest, reached_at = tally.state(math.nan), tally.state(0)
    heading, extreme = tally.state(0), tally.state(math.nan)
    gap = value - furthest.symbol
    onward = gap * heading.symbol > 0
    back = ca.logic_and(ca.logic_not(onward), ca.fabs(gap) > floor)
    turned = ca.logic_and(back, heading.symbol != 0)
    moved = ca.logic_or(onward, ca.logic_not(ca.fabs(gap) <= floor))  # and at the first sample

    tally.advance(furthest, value, only=moved)
    tally.advance(reached_at, tally.timing.t, only=moved)
    tally.advance(heading, ca.sign(gap), only=back)
    tally.advance(extreme, furthest.symbol, only=turned)
    swing = ca.fabs(furthest.symbol - extreme.symbol)
    return _log_slope(tally, reached_at.symbol, swing, ca.logic_and(turned, swing > 0))


def _strides(tally: Tally, value: Expr, floor: Expr) -> Expr:
    last, due = tally.state(math.nan), tally.timing.due(_STRIDE)
    tally.advance(last, value, only=due)
    change = ca.fabs(value - last.symbol)
    return _log_slope(tally, tally.timing.t, change, ca.logic_and(due, change > floor))


def _log_slope(tally: Tally, t: Expr, amount: Expr, taken: Expr) -> Expr:
    """The least-squares slope of log(amount) against t, over the steps at which it is taken."""
    sums, y = tally.state(0, 5), when(taken, ca.log, amount)
    tally.advance(sums, sums.symbol + stack([1, t, y, t * t, t * y]), only=taken)
    n, sum_t, sum_y, sum_tt, sum_ty = sums.symbol.elements()
    return ca.if_else(n >= 2, (n * sum_ty - sum_t * sum_y) / (n * sum_tt - sum_t**2), math.nan)


@dataclass(frozen=True)
class Reduction:
    """One use of a reducer, such as `max(x)`, with the signal that it reads and its states."""

    reducer: str
    signal: Expr
    counts: Expr
    states: list[StateVariable]
    result: Expr


SAME = "="
REDUCERS: dict[str, tuple[Callable[[Tally, Expr], Expr], str | None]] = {
    "max": (largest, SAME),
    "min": (smallest, SAME),
    "mean": (mean, SAME),
    "rms": (rms, SAME),
    "final": (final, SAME),
    "integral": (integral, None),
    "first_time": (first_time, "s"),
    "growth_rate": (growth_rate, "1/s"),
}
