"""The map of a sampled diagram over the common period of its clocks.

Between events the motion is integrated exactly. What a delay line stores is the sum of a smooth
part, which comes from continuous states, and a stepwise part, which comes from samples. The first
goes through an all-pass filter. The second is kept as a value and a slope at each tick at which
it jumps, so the work follows the number of events and not the number of steps.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from ...diagram.errors import InputError
from ...diagram.slots import Array
from .equations import Point, StateEquations
from .plant import MOST_STATES, Plant

_MOST_EVENTS = 20_000
_MOST_RADIANS = 30  # of a smooth delay that are matched just because a sampler could see them


def smooth_plant(e: StateEquations, point: Point, jacobian: Array) -> Plant:
    """The continuous states and the delays, from u to y."""
    rows = np.vstack([jacobian[e.x], jacobian[e.y], jacobian[e.near]])
    matrix = np.hstack([rows[:, e.x], rows[:, e.u.start :], rows[:, e.near] + rows[:, e.far]])
    return Plant(matrix, e.names[e.x], e.names[e.near], point.setting.delays[e.line_of]).pruned()


@dataclass(frozen=True)
class _StepwiseLine:
    """The stepwise part of a delay line. From `first` on, it has a channel for each of `writes`,
    for the value and the slope, and for each element."""

    span: slice
    ticks: int
    writes: list[int]
    first: int

    @property
    def size(self) -> int:
        return self.span.stop - self.span.start

    def channels(self, write: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        values = self.first + 2 * self.size * write + np.arange(self.size)
        return values, values + self.size


def lift(e: StateEquations, point: Point, jacobian: Array, active: NDArray[np.bool_]) -> Plant:
    """The plant over the `active` samples' common period: u is held, and y read at its start."""
    clocks = sorted(set(e.clocks[active].tolist()))
    period = math.lcm(*clocks)
    if sum(period // clock for clock in clocks) > _MOST_EVENTS:
        periods = ", ".join(f"{clock * e.step:g}" for clock in clocks)
        raise InputError(
            f"the periods {periods} s repeat only after {period * e.step:g} s, which is too long",
            hint="make the longer periods multiples of the shortest",
        )
    return _Lifting(e, point, jacobian, active, clocks, period).plant()


class _Lifting:
    """Builds the map over one period, event by event.

    Each quantity is a matrix on the columns (continuous, z, h, older channels, u, channels).
    """

    def __init__(
        self,
        e: StateEquations,
        point: Point,
        jacobian: Array,
        active: NDArray[np.bool_],
        clocks: list[int],
        period: int,
    ) -> None:
        self.e, self.point, self.first, self.active = e, point, jacobian, active
        self.clocks, self.period = clocks, period
        self.ticks = {tick for clock in clocks for tick in range(0, period, clock)}
        self._jacobians = {tuple(True for _ in clocks): jacobian}
        self._flows: dict[int, Array] = {}
        self.ramps = self._ramp(0, jacobian).any()

        jumps = set(self.ticks)
        if jacobian[np.r_[e.x, e.near], e.z].any():  # z changes only after its tick
            jumps |= {(tick + 1) % period for tick in self.ticks}
        self.lines, self.events = self._stepwise_lines(jumps)
        self.channels = sum(2 * line.size * len(line.writes) for line in self.lines)

        # The smooth part is driven by additions to the rates, and shows the lines' outputs.
        rows = np.vstack([jacobian[: e.size, : e.u.start], np.eye(e.u.start)[e.near]])
        smooth = smooth_plant(e, point, np.hstack([rows, np.eye(len(rows), e.x.stop)]))
        visible = math.pi / (clocks[0] * e.step), _MOST_RADIANS / smooth.delays.max(initial=e.step)
        self.smooth, self.trusted = smooth.rational(at_least=min(visible))

    def plant(self) -> Plant:
        e, smooth = self.e, self.smooth
        n, sampled, inputs = len(smooth.A), e.sampled.stop - e.sampled.start, e.u.stop - e.u.start
        older = n + sampled
        newer = older + self.channels + inputs
        columns = newer + self.channels
        state = np.eye(n, columns)
        steps = np.zeros((self.first.shape[1], columns))  # the stepwise part of every variable
        steps[e.sampled] = np.eye(sampled, columns, n) * self.active[e.sampled, None]
        steps[e.u] = np.eye(inputs, columns, older + self.channels)
        stored = np.zeros((self.channels, columns))

        for tick, following in zip(self.events, [*self.events[1:], self.period], strict=True):
            slopes = np.zeros_like(steps)
            self._read_lines(tick, steps, slopes, older, newer)
            if tick in self.ticks:
                at, jacobian, ramp = tick, *self._jacobian(tick)
                whole = steps.copy()
                whole[e.x], whole[e.before] = state[e.x], steps[e.h]
                for end in (e.near, e.far):
                    whole[end] += smooth.C @ state
                steps[e.h] = whole[e.h] = self.active[e.h, None] * (jacobian[e.h] @ whole)
                updated = self.active[e.z, None] * (jacobian[e.z] @ whole)
                if tick == 0:
                    outputs = jacobian[e.y] @ whole
            now = jacobian + (tick - at) * e.step * ramp
            value, slope = now @ steps, now @ slopes + ramp @ steps
            for line in self.lines:
                if line.writes[write := bisect_right(line.writes, tick) - 1] == tick:
                    for rows, part in zip(line.channels(write), (value, slope), strict=True):
                        stored[rows] = part[e.near][line.span]
            state = self._flow(following - tick) @ np.vstack([state, value[e.x], slope[e.x]])
            steps[e.z] = updated

        aged = np.eye(self.channels, columns, newer)
        names, delays = list[str](), list[int]()
        for line in self.lines:
            names += e.names[e.near][line.span] * 2 * len(line.writes)
            delays += [line.ticks // self.period] * (len(names) - len(delays))
        seconds = self.period * e.step
        plant = Plant(
            np.vstack([state, steps[e.sampled], aged, outputs, stored]),
            smooth.states + e.names[e.sampled] + names,
            names,
            np.array(delays) * seconds,
            seconds,
            self.trusted,
        )
        return plant.pruned(np.arange(len(plant.states)) >= n)

    def _stepwise_lines(self, jumps: set[int]) -> tuple[list[_StepwiseLine], list[int]]:
        """The lines that carry samples, and every tick at which something jumps."""
        e, stored = self.e, self.first[self.e.near]
        spans = [line.span.slice for line in e.program.lines]
        ticks = self.point.setting.delay_ticks.tolist()
        sampled = np.hstack([stored[:, : e.size][:, self.active], stored[:, e.u]])
        writes = [set(jumps) if sampled[span].any() else set() for span in spans]

        def arrivals(line: int, readers: Array) -> set[int]:
            ends = [
                i for i, end in enumerate((e.near, e.far)) if readers[:, end][:, spans[line]].any()
            ]
            return {(tick + ticks[line] + i) % self.period for tick in writes[line] for i in ends}

        known = -1
        while known < sum(map(len, writes)):
            known = sum(map(len, writes))
            for line, span in enumerate(spans):
                for source in range(len(spans)):
                    writes[line] |= arrivals(source, stored[span])
        lines, first = [], 0
        for line, span in enumerate(spans):
            if writes[line]:
                lines.append(_StepwiseLine(span, ticks[line], sorted(writes[line] | {0}), first))
                first += 2 * lines[-1].size * len(lines[-1].writes)
        if first > 2 * MOST_STATES:
            raise InputError(
                f"the delay lines carry {first // 2} values in each common period, too many",
                hint="make each delay and each period a multiple of the shortest period",
            )
        events = jumps.union(*(arrivals(line, self.first) for line in range(len(spans))))
        return lines, sorted(events)

    def _read_lines(self, tick: int, steps: Array, slopes: Array, older: int, newer: int) -> None:
        e = self.e
        steps[e.near] = steps[e.far] = 0
        for line in self.lines:
            for further, end in enumerate((e.near, e.far)):
                back, then = divmod(tick - line.ticks % self.period - further, self.period)
                write = bisect_right(line.writes, then) - 1
                values, rates = ((older if back else newer) + c for c in line.channels(write))
                rows = end.start + np.arange(line.span.start, line.span.stop)
                steps[rows, values] = slopes[rows, rates] = 1
                steps[rows, rates] = (then - line.writes[write]) * e.step

    def _jacobian(self, tick: int) -> tuple[Array, Array]:
        """At a clock's tick, and its rate of change from then on."""
        if self.ramps:
            jacobian = self.e.jacobian(self.point, tick) if tick else self.first
            return jacobian, self._ramp(tick, jacobian)
        due = tuple(tick % clock == 0 for clock in self.clocks)
        if due not in self._jacobians:
            self._jacobians[due] = self.e.jacobian(self.point, tick)
        return self._jacobians[due], np.zeros_like(self.first)

    def _ramp(self, tick: int, jacobian: Array) -> Array:
        """Not zero where samples are joined by straight lines, as an interpolator joins them."""
        e, ramp = self.e, np.zeros_like(jacobian)
        if e.reads_time:
            part = np.ix_(np.r_[e.x, e.near], np.r_[e.sampled])
            ramp[part] = (e.jacobian(self.point, tick, 1.0) - jacobian)[part] / e.step
        return ramp

    def _flow(self, ticks: int) -> Array:
        """Takes (state, forcing, the forcing's slope) to the state some ticks later."""
        if ticks not in self._flows:
            (n, count), span = self.smooth.B.shape, ticks * self.e.step
            rates = np.zeros((n + 2 * count, n + 2 * count))
            rates[:n, : n + count] = np.hstack([self.smooth.A, self.smooth.B])
            rates[n : n + count, n + count :] = np.eye(count)
            self._flows[ticks] = expm(span * rates)[:n] if n else rates[:0]
        return self._flows[ticks]
