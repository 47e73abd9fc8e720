"""What a repeat keeps of its run, so that two repeats can be compared without a log."""

from __future__ import annotations

import math
from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from hybridsim.blocks.symbolic import Expr, dense, fold, stack, unstack

from .dynamics import Dynamics
from .elements import dependencies, operations
from .estimate import vector_numbers
from .reducers import Reduction
from .step import Substep
from .system import System

_TOTALS = ("first", "sum", "squares", "last", "lowest", "highest")


@dataclass(frozen=True)
class MeasuredNames:
    """The columns of the measures. `signals` are `state_count` states, and then those logged.

    Elements of one signal have the same number in `vectors`. `metric_reads` has a row for each
    metric, which marks the reductions that it is made of. `overshoots` marks the reductions that
    are an extreme over the whole of a run with resets, which may each come a step late.
    """

    signals: list[str]
    state_count: int
    vectors: list[int]
    metric_reads: NDArray[np.bool_]
    overshoots: NDArray[np.bool_]


class RepeatMeasures:
    """The states in which a repeat sums up its signals, and their equations."""

    def __init__(self, system: System, dynamics: Dynamics) -> None:
        self._seen, self._dynamics = system.observations, dynamics
        wired = [stack([r.signal, r.counts]) for r in self._seen.reductions]
        resolved = ca.substitute(stack(wired), stack(system.network.symbols), system.signals)
        self._reduced = unstack(dynamics.reduced(dense(resolved)), wired)
        self.sizes = stack(fold(ca.fmax, ca.fabs(signal[:-1])) for signal in self._reduced)
        count = dynamics.symbols.continuous.numel() + dynamics.equations.row.numel()
        self._totals = {key: ca.SX.sym(key, count) for key in _TOTALS}
        self._ticks, self._largest = ca.SX.sym("ticks"), ca.SX.sym("largest", len(wired))
        self.state = stack([self._ticks, self._largest, *self._totals.values()])

    def advanced(self, row: Expr, sizes: Expr, substep: Substep) -> Expr:
        """Sums are over the ticks, and about the first value so that an offset costs no digits."""
        signals, old = stack([self._dynamics.symbols.continuous, row]), self._totals
        starting = self._ticks == 0
        first = ca.if_else(starting, signals, old["first"])
        sample = ca.if_else(substep.is_first, signals - first, 0)
        new = {
            "first": first,
            "sum": old["sum"] + sample,
            "squares": old["squares"] + sample**2,
            "last": signals,
            "lowest": ca.fmin(ca.if_else(starting, math.inf, old["lowest"]), signals),
            "highest": ca.fmax(ca.if_else(starting, -math.inf, old["highest"]), signals),
        }
        ticks, largest = self._ticks + substep.is_first, ca.fmax(self._largest, sizes)
        return stack([ticks, largest, *(new[key] for key in _TOTALS)])

    def tallied(self, discrete: Expr, updates: Expr, substep: Substep) -> Expr:
        """The discrete states, with the metrics looking between the ticks too, for a peak there."""
        old, new = self._dynamics.symbols.discrete, ca.SX(discrete)
        place = {symbol.element_hash(): i for i, symbol in enumerate(old.elements())}
        for reduction, signal in zip(self._seen.reductions, self._reduced, strict=True):
            if self._keeps_its_meaning(reduction, signal):
                symbols = stack(state.symbol for state in reduction.states).elements()
                rows = [place[symbol.element_hash()] for symbol in symbols]
                new[rows] = updates[rows]
                if reduction.reducer == "integral":  # whose trapezoids are narrower
                    total, last = rows[:2]
                    area = (old[last] + updates[last]) / substep.parts
                    new[total] = old[total] + ca.if_else(self._ticks == 0, 0, area)
        return new

    def function(self, state: Expr) -> ca.Function:
        """(state, parameters) -> the fields of `engine.repeats.Repeated`, from `ticks` on."""
        totals, ticks, reductions = self._totals, self._ticks, self._seen.reductions
        duration = ticks * self._dynamics.timing.step
        yardsticks = (
            ca.repmat(_yardstick(reduction, self._largest[i], duration), reduction.result.numel())
            for i, reduction in enumerate(reductions)
        )
        mean = totals["sum"] / ticks
        outputs = [
            ticks,
            self._metrics(),
            stack(self._seen.requirements.values()),
            stack(reduction.result for reduction in reductions),
            stack(yardsticks),
            totals["first"] + mean,
            ca.sqrt(ca.fmax(totals["squares"] / ticks - mean**2, 0)),
            totals["last"],
            totals["highest"] - totals["lowest"],
            ca.fmax(ca.fabs(totals["highest"]), ca.fabs(totals["lowest"])),
        ]
        return ca.Function("measure", [state, self._dynamics.symbols.parameters], outputs)

    def names(self) -> MeasuredNames:
        states = [element for element, kind in self._dynamics.states if kind == "continuous"]
        signals, vectors = [str(e) for e in states], [f"state {e.name}" for e in states]
        for name, value in self._seen.log.items():
            size = value.expr.numel()
            signals += [f"{name}[{i}]" for i in range(size)] if size > 1 else [name]
            vectors += [name] * size
        metrics, reductions = self._metrics(), self._seen.reductions
        reads = np.zeros((metrics.numel(), len(reductions)), bool)
        for number, reduction in enumerate(reductions):
            for _, metric in dependencies(metrics, stack(s.symbol for s in reduction.states)):
                reads[metric, number] = True
        corrections = operations(self._dynamics.equations.corrected)
        resets = any(node.op() == ca.OP_IF_ELSE_ZERO for node in corrections)
        extremes = [
            resets and r.reducer in ("min", "max") and r.counts.is_one() for r in reductions
        ]
        sizes = [reduction.result.numel() for reduction in reductions]
        reads, overshoots = (
            np.repeat(np.array(v, bool), sizes, axis=-1) for v in (reads, extremes)
        )
        return MeasuredNames(signals, len(states), vector_numbers(vectors), reads, overshoots)

    def _metrics(self) -> Expr:
        return stack(value.expr for value in self._seen.metrics.values())

    def _keeps_its_meaning(self, reduction: Reduction, signal: Expr) -> bool:
        """Whether it may look between ticks. The error of a sampled signal would grow there.

        Nor may an average, if it reads a state that noise or samples drive, as a sensor's lag is.
        """
        symbols, rates = self._dynamics.symbols, self._dynamics.equations.rates
        stepwise = [symbols.held]
        if reduction.reducer in ("mean", "rms", "integral"):
            driven = dependencies(rates, stack([symbols.held, symbols.uniforms]))
            stepwise += [symbols.uniforms, self._dynamics.timing.tick]
            stepwise += [symbols.continuous[i] for i in sorted({i for _, i in driven})]
        return reduction.reducer != "growth_rate" and not ca.depends_on(signal, stack(stepwise))


def _yardstick(reduction: Reduction, largest: Expr, duration: Expr) -> Expr:
    """The size beside which a change of this reduction may be too small to matter."""
    if reduction.reducer == "integral":
        return largest * duration
    if reduction.reducer == "first_time":
        return duration
    return 1 / duration if reduction.reducer == "growth_rate" else largest
