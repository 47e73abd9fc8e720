"""The reducers in a campaign's own metrics, which read the logged signals of its diagrams."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import Expr, all_of, dense, stack
from hybridsim.blocks.tracing import Timing

from ...compiler.metrics import reduced
from ...compiler.program import Program
from ...diagram.dimensions import Dimensions, as_known
from ...diagram.errors import InputError
from ...diagram.evaluate import Evaluator, Value
from ...diagram.slots import Array, Slots
from ...diagram.syntax import Term
from ...diagram.ticks import Ticks
from ...engine.hosts import host_blocks


@dataclass(frozen=True)
class ReducerProgram:
    """What a worker needs to run the reducers. It can be pickled.

    `tick` is the serialised Function of a `ReducerKernel`. Its samples are the `signals`, whose
    shapes go by label and name, and its constants are the `varied` values.
    """

    tick: str
    initial: Array
    signals: dict[str, dict[str, tuple[int, ...]]]
    varied: list[str]


def strides(steps: Mapping[str, float]) -> dict[str, int]:
    """How many of each diagram's steps make the longest, at whose ticks all are sampled."""
    slowest = max(steps, key=steps.__getitem__)
    ratios = {label: steps[slowest] / step for label, step in steps.items()}
    for label, ratio in ratios.items():
        if not math.isclose(ratio, round(ratio), rel_tol=1e-9):
            cause = (
                f"the signals of `{slowest}` and `{label}` cannot be reduced together, since a "
                f"step of {steps[slowest]:g} s is no multiple of one of {steps[label]:g} s"
            )
            raise InputError(cause, None, "give them one step, as with `set: {step: 1 ms}`")
    return {label: round(ratio) for label, ratio in ratios.items()}


class SignalReducers:
    """Gathers the reducers as the metrics are evaluated.

    Each covers the time for which all the diagrams that it reads are running. `constant` gives the
    value of a name that is no signal, and `metrics` are the names that win over a signal.
    """

    def __init__(
        self,
        programs: Mapping[str, Program],
        metrics: Iterable[str],
        constant: Callable[[Term], Value],
        dimensions: Dimensions,
    ) -> None:
        self._programs, self._constant, self._dimensions = programs, constant, dimensions
        self.names = {f"{k}.{name}": (k, name) for k, p in programs.items() for name in p.log}
        if len(programs) == 1:
            self.names |= {name: (label, name) for label, name in self.names.values()}
        self.hidden = self.names.keys() & set(metrics)
        self._tick, self._t = ca.SX.sym("tick"), ca.SX.sym("t")
        # A draw may change the step, so the state keeps the one that was taken.
        self._step, self._step_taken = ca.SX.sym("step"), ca.SX.sym("step_taken")
        self._running = {label: ca.SX.sym(label) for label in programs}
        self._samples: dict[str, dict[str, Expr]] = {}
        self._states = [(self._step_taken, ca.SX(0), self._step)]  # symbol, start and update
        self._known: dict[int, tuple[Value, list[str]]] = {}

    @property
    def state(self) -> Expr:
        return stack(symbol for symbol, _, _ in self._states)

    def reads_signals(self, term: Term) -> bool:
        return any(n.value in self.names and n.value not in self.hidden for n in term.names())

    def reduce(self, term: Term) -> tuple[Value, list[str]]:
        """A reducer's result in terms of `state`, and the diagrams that it reads."""
        if id(term) not in self._known:
            read = (self.names[n.value][0] for n in term.names() if n.value in self.names)
            labels = list(dict.fromkeys(read))
            self._refuse_hosts(labels, term)
            slots, step = Slots(), self._step
            clock, timing = Ticks(self._t, step), Timing(self._t, self._tick, step, slots.decide)
            at_step = Evaluator(self._lookup, None, slots.work, self._dimensions, clock, slots)
            value, reduction = reduced(term, at_step, timing)
            running = all_of(stack(self._running[label] for label in labels))
            self._states += [
                (s.symbol, s.initial, ca.if_else(running, s.update, s.symbol))
                for s in reduction.states
            ]
            result = ca.substitute(value.expr, self._step, self._step_taken)
            self._known[id(term)] = replace(value, expr=result), labels
        return self._known[id(term)]

    def program(self, varied: Mapping[str, Expr]) -> ReducerProgram | None:
        if not self._known:
            return None
        labels = [label for label in self._programs if label in self._samples]
        strides({label: self._programs[label].diagram.step for label in labels})
        updates = stack(update for _, _, update in self._states)
        updates = dense(ca.substitute(updates, self._t, self._tick * self._step))
        used = {name: s for name, s in varied.items() if ca.depends_on(updates, s)}
        samples = [stack([self._running[k], *self._samples[k].values()]) for k in labels]
        inputs = [self.state, stack(used.values()), self._tick, self._step, *samples]
        initial = np.array(ca.DM(stack(start for _, start, _ in self._states))).ravel()
        signals = {
            label: {
                name: self._programs[label].log[name].dimensions for name in self._samples[label]
            }
            for label in labels
        }
        tick = ca.Function("reducers", inputs, [updates])
        return ReducerProgram(tick.serialize(), initial, signals, list(used))

    def _lookup(self, term: Term) -> Value:
        if term.value in self.names and term.value not in self.hidden:
            return self._signal(*self.names[term.value])
        return Value(self._t, "s") if term.value == "t" else self._constant(term)

    def _signal(self, label: str, name: str) -> Value:
        program, own = self._programs[label], self._samples.setdefault(label, {})
        span = program.log[name]
        symbol = own.setdefault(name, ca.SX.sym(name, span.size))
        value = Value(ca.reshape(symbol, *span.shape[::-1]).T)  # a log goes row by row
        return as_known(value, span.unit, name in program.derived_units)

    def _refuse_hosts(self, labels: list[str], term: Term) -> None:
        for label in labels:
            if host_blocks(self._programs[label]):
                cause = (
                    f"`{label}` has host blocks and runs alone, so its signals cannot be reduced"
                )
                hint = "reduce them in that diagram's own `metrics`, or use `hybridsim compare`"
                raise InputError(cause, term.place, hint)
