"""A diagram's metrics and requirements, of recorded signals in place of its blocks' outputs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import Expr, stack
from hybridsim.blocks.tracing import Timing

from ..diagram.evaluate import Evaluator, Value
from ..diagram.load import Diagram
from ..diagram.scope import TIME, Scope, SignalName
from ..diagram.slots import Array
from ..diagram.syntax import Term
from ..diagram.ticks import Ticks
from .metrics import Observations, _condition, _MetricEvaluator, verdict
from .reducers import Reduction
from .wiring import Wiring

_WEIGHTED = ("mean", "rms", "integral")  # these count each sample alike, so need even times
_OUTWARDS = {"max": 1, "min": -1}
_FURTHER = [*np.geomspace(1e-3, 1e3, 200), np.inf]  # times an extreme's size, or 1 if it is 0
_CHUNK = 1000  # samples in one call


@dataclass(frozen=True)
class Measured:
    """What the signals show. `lacking` gives the missing signal of each metric or requirement.

    A `broken` requirement is not met whatever came before or after, since it reads only extremes.
    """

    metrics: dict[str, float]
    requirements: dict[str, bool]
    broken: list[str]
    lacking: dict[str, dict[str, str]]


class _NotRecorded(Exception):
    """Names a signal that an expression reads."""


def measure(diagram: Diagram, time: Array, signals: Mapping[str, Value]) -> Measured:
    """`signals` are logged ones by name, each with an array of one row for each `time`."""
    seen = _RecordedObservations(diagram, time, signals)
    metrics, no_metrics = seen.each({name: partial(seen.metric, name) for name in diagram.metrics})
    terms = diagram.requirements.items()
    met, no_verdict = seen.each({name: partial(seen.requirement, term) for name, term in terms})
    states = stack(state.symbol for state in seen.states)
    outputs = [seen.fixed(stack(own.values())) for own in (metrics, met)]
    finish = ca.Function("finish", [states], outputs)
    final = np.concatenate([np.empty(0), *map(seen.reduced, seen.reductions)])
    values, holds = (np.asarray(output).ravel() for output in finish(final))

    outwards = np.array(
        [
            _OUTWARDS.get(own.reducer, np.nan) * (state is own.states[0])
            for own in seen.reductions
            for state in own.states
            for _ in range(state.symbol.numel())
        ]
    )
    others = states[np.flatnonzero(np.isnan(outwards)).tolist(), 0]
    moving = np.isfinite(final) & (np.abs(outwards) == 1)
    could_hold = holds != 0
    for factor in _FURTHER if not could_hold.all() else ():
        further = final.copy()
        further[moving] += factor * outwards[moving] * np.where(final, np.abs(final), 1)[moving]
        could_hold |= np.asarray(finish(further)[1]).ravel() != 0
    unsampled = states[np.flatnonzero(~np.isfinite(final)).tolist(), 0]
    open_states = stack([others, unsampled])
    broken = [
        name
        for (name, condition), could in zip(met.items(), could_hold, strict=True)
        if not (could or any(ca.depends_on(condition, own) for own in open_states.elements()))
    ]
    return Measured(
        dict(zip(metrics, map(float, values), strict=True)),
        dict(zip(met, map(bool, holds), strict=True)),
        broken,
        {"metrics": no_metrics, "requirements": no_verdict},
    )


def stop_time(diagram: Diagram, time: Array, signals: Mapping[str, Value]) -> float | str | None:
    """When `stop_when` first holds, or the name of a signal that it lacks, or None if never."""
    seen = _RecordedObservations(diagram, time, signals)
    try:
        holds = seen.stops()
    except _NotRecorded as missing:
        return str(missing)
    return float(time[holds.argmax()]) if holds.any() else None


class _RecordedWiring:
    """Stands for the blocks. A block's output is known if it is logged as it is, and recorded."""

    def __init__(self, diagram: Diagram, timing: Timing, recorded: Mapping[str, Value]) -> None:
        self.diagram = replace(diagram, log={}, metrics={}, requirements={}, stop_when=None)
        self.timing, self.clock = timing, Ticks(timing.t, timing.step)
        self._signals = {TIME: Value(timing.t, "s")}
        for name, value in recorded.items():
            wire = diagram.log[name].wire
            found = wire.scope.resolve(wire.term) if wire.term.kind == "name" else None
            if isinstance(found, SignalName):
                self._signals.setdefault(found, value)

    def lookup(self, term: Term, scope: Scope) -> Value:
        found = scope.resolve(term)
        if not isinstance(found, SignalName):
            return found
        if found not in self._signals:
            raise _NotRecorded(term.value)
        return self._signals[found]


class _RecordedObservations(Observations):
    """Traces the metrics one by one, so that a missing signal spoils only those that read it."""

    def __init__(self, diagram: Diagram, time: Array, signals: Mapping[str, Value]) -> None:
        diagram = replace(diagram, slots=diagram.slots.copy())
        self._recorded = {
            name: Value(ca.SX.sym(name, *value.expr.shape[1:]), value.unit)
            for name, value in signals.items()
            if name in diagram.log
        }
        step = float(time[-1] - time[0]) / (len(time) - 1)
        timing = Timing(ca.SX.sym("t"), ca.SX.sym("tick"), step, diagram.slots.decide)
        super().__init__(cast(Wiring, _RecordedWiring(diagram, timing, self._recorded)))
        self.diagram = diagram
        self._symbols = stack(value.expr for value in self._recorded.values())
        self._row = stack([timing.tick, timing.t, self._symbols])
        columns = (signals[name].expr.reshape(len(time), -1, order="F") for name in self._recorded)
        self._rows = np.column_stack([np.arange(len(time)), time, *columns])
        even = np.linspace(time[0], time[-1], len(time))
        self._even_rows = np.column_stack([np.interp(even, time, own) for own in self._rows.T])
        self._even_rows[:, 0] = self._rows[:, 0]
        if np.abs(even - time).max() < 1e-3 * step:
            self._even_rows = self._rows  # round-off must not blend a flag's 0 and 1

    def each(
        self, traces: Mapping[str, Callable[[], Expr]]
    ) -> tuple[dict[str, Expr], dict[str, str]]:
        """The expressions that can be traced, and the missing signal of each other one."""
        found, lacking = {}, {}
        for name, trace in traces.items():
            try:
                found[name] = trace()
            except _NotRecorded as missing:
                lacking[name] = str(missing)
                self._pending.clear()
        return found, lacking

    def metric(self, name: str) -> Expr:
        return self._metric(name).expr

    def requirement(self, term: Term) -> Expr:
        return verdict(lambda note: _MetricEvaluator(self, note), term)

    def stops(self) -> np.ndarray:
        if self.diagram.stop_when is None:
            return np.zeros(1, bool)
        stop = self.fixed(_condition(self._at_step, self.diagram.stop_when, "`stop_when`"))
        at_each = ca.Function("stop", [self._row], [stop]).map(len(self._rows))
        return np.asarray(at_each(self._rows.T)).ravel() != 0

    def fixed(self, expression: Expr) -> Expr:
        """With the parameters' present values."""
        slots = self.diagram.slots
        return ca.substitute(expression, slots.symbols, ca.SX(ca.DM(slots.values)))

    def reduced(self, reduction: Reduction) -> Array:
        """A reducer's states after the last sample."""
        states, rows = reduction.states, self._rows
        rows = self._even_rows if reduction.reducer in _WEIGHTED else rows
        following = self.fixed(stack(state.update for state in states))
        advance = ca.Function("advance", [stack(s.symbol for s in states), self._row], [following])
        state, folded = ca.evalf(stack(state.initial for state in states)), advance.fold(_CHUNK)
        for first in range(0, len(rows), _CHUNK):
            part = rows[first : first + _CHUNK]
            state = (folded if len(part) == _CHUNK else advance.fold(len(part)))(state, part.T)
        return np.asarray(state).ravel()

    def _signal(self, term: Term) -> Value:
        if term.value in self._recorded:
            return self._recorded[term.value]
        if (logged := self.diagram.log.get(term.value)) is None:
            return super()._signal(term)
        lookup = partial(self.wiring.lookup, scope=logged.wire.scope)
        slots = self.diagram.slots
        try:
            evaluator = Evaluator(lookup, None, None, self.dimensions, self.wiring.clock, slots)
            value = evaluator.number(logged.wire.term)
        except _NotRecorded:
            raise _NotRecorded(term.value) from None
        # A constant that is logged for want of a signal says nothing of the test.
        if not ca.depends_on(value.expr, self._symbols):
            raise _NotRecorded(term.value)
        return Value(value.expr, logged.unit) if logged.unit else value
