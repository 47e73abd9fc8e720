"""What a block sees while its equations are traced, and the record that the tracing leaves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import casadi as ca
import numpy as np

from .block import Block, Equations, declared_ports
from .fields import BlockError, Check
from .ports import Input, State, of_block
from .routine import Routine
from .symbolic import SCALAR, Expr, Shape, dense, describe, spread, stack, unstack, when

TICK_TOLERANCE = 1e-9
"""A time this close to a tick, in steps, is that tick."""

STABLE = 2.0  # rate × step, up to which the explicit solvers follow a mode at all
ACCURATE = 0.5  # up to which half a period lasts six steps or more


Arrays: TypeAlias = dict[str, np.ndarray]
Preparation: TypeAlias = Callable[[Callable[[str], None]], Arrays]
"""Slow work on plain numbers. It calls its argument with a few words on how far it has come."""


def _prepare_now(_key: object, prepare: Preparation) -> Arrays:
    return prepare(lambda _progress: None)


@dataclass(frozen=True)
class Timing:
    """The symbols of time, and the way to ask for a parameter's present value."""

    t: Expr
    tick: Expr
    step: float
    decide: Callable[[Expr], float]
    is_fixed: Callable[[Expr], bool] = ca.SX.is_constant
    prepared: Callable[[object, Preparation], Arrays] = _prepare_now
    implicit: bool = False

    def due(self, clock: int) -> Expr:
        """Whether a clock of this many steps ticks now."""
        return ca.SX(1) if clock == 1 else self.tick == clock * ca.floor(self.tick / clock)


@dataclass
class StateVariable:
    name: str
    symbol: Expr
    initial: Expr
    clock: int
    rate: Expr | None = None
    update: Expr | None = None
    correction: Expr | None = None
    marks_time: bool = False


@dataclass(frozen=True)
class HeldSignal:
    """A sample-and-hold: `symbol` takes the value of `source` whenever the clock ticks."""

    name: str
    symbol: Expr
    source: Expr
    clock: int
    reads: bool = True  # False for a sampled block's outputs, where no cycle is ever cut
    cut_last: bool = False  # a cycle is cut here only if no other hold on it can be


@dataclass(frozen=True)
class DelayLine:
    """A delay. The back end gives `stored` back `ticks` later as `near`, and one more as `far`."""

    name: str
    stored: Expr
    ticks: Expr
    near: Expr
    far: Expr
    time: Expr
    output: Expr


@dataclass(frozen=True)
class NoiseStream:
    """Random numbers in (0, 1), with which the back end fills `uniforms` as the clock ticks."""

    name: str
    uniforms: Expr
    clock: int


@dataclass(frozen=True)
class SampleTable:
    """A row of `values` per tick. The back end fills `samples` with this tick's and the next."""

    name: str
    samples: Expr
    values: np.ndarray


@dataclass(frozen=True)
class RoutineCall:
    """`outputs` stand for the routine's results, its fault, and the number of calls so far."""

    name: str
    routine: Routine
    arguments: Expr
    outputs: Expr
    runs: Expr = 1  # false while its block is not `enabled`


@dataclass(frozen=True)
class Watch:
    """A warning at the end of a run. `judge` is given the largest value that `amount` took.

    Besides that, its check may read only parameters.
    """

    amount: Expr
    judge: Callable[[Expr], Check]


def table_samples(values: np.ndarray, tick: int) -> np.ndarray:
    return values.take([tick, tick + 1], axis=0, mode="clip").ravel()


@dataclass
class Trace:
    outputs: dict[str, Expr] = field(default_factory=dict)
    states: dict[str, StateVariable] = field(default_factory=dict)
    holds: list[HeldSignal] = field(default_factory=list)
    delays: list[DelayLine] = field(default_factory=list)
    streams: list[NoiseStream] = field(default_factory=list)
    tables: list[SampleTable] = field(default_factory=list)
    calls: list[RoutineCall] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    limits: list[Check] = field(default_factory=list)
    watches: list[Watch] = field(default_factory=list)
    grown: dict[str, Shape] = field(default_factory=dict)


class Signals:
    """Gives a block its inputs and states as attributes, and everything else that it may use."""

    def __init__(
        self,
        block: Block,
        inputs: Mapping[str, Expr],
        timing: Timing,
        clock: int,
        trace: Trace,
        prefix: str = "",
    ) -> None:
        self._block, self._inputs, self._timing = block, inputs, timing
        self._clock, self._trace, self._prefix = clock, trace, prefix

    def __getattr__(self, attribute: str) -> Expr:
        port = declared_ports(type(self._block)).get(attribute)
        if isinstance(port, Input):
            return self[port.name]
        if not isinstance(port, State):
            kind = type(self._block).__name__
            raise AttributeError(f"{kind} declares no input or state `{attribute}`")
        if known := self._trace.states.get(self._prefix + attribute):
            return known.symbol
        initial = port.initial
        if isinstance(initial, Input):
            initial = self[initial.name]
        elif isinstance(initial, str):
            initial = getattr(self._block, initial)
        return self.state(attribute, initial)

    def __getitem__(self, name: str) -> Expr:
        """An input by its name in diagrams."""
        port = self._block.input_ports()[name]
        if name in self._inputs or port.default is None:
            return self._inputs.get(name)
        return spread(port.default, of_block(port.size or 1, self._block))

    @property
    def t(self) -> Expr:
        """The time, which advances inside a step."""
        return self._timing.t

    @property
    def tick_time(self) -> Expr:
        """The time at the start of the step."""
        return self._timing.tick * self._timing.step

    @property
    def step(self) -> float:
        return self._timing.step

    @property
    def period(self) -> float:
        """The time between this block's samples: its period, its subsystem's, or the step."""
        return self._clock * self._timing.step

    @property
    def solver_is_implicit(self) -> bool:
        """Whether a mode that is too fast for the step dies away, where it would otherwise grow."""
        return self._timing.implicit

    def reached(self, time: Expr) -> Expr:
        """True from the first tick at or after a time."""
        return self._timing.tick >= time / self.step - TICK_TOLERANCE

    def state(self, name: str, initial: Any) -> Expr:
        """A state that only some settings need. It takes the size of `initial`, or of its rate."""
        name = self._prefix + name
        initial = spread(initial, self._trace.grown.get(name, SCALAR))
        symbol = ca.SX.sym(name, *initial.shape)
        self._trace.states[name] = StateVariable(name, symbol, initial, self._clock)
        return symbol

    def time_mark(self, name: str) -> Expr:
        """A state that keeps a time, at first 0. It moves on while the block is not `enabled`."""
        symbol = self.state(name, 0)
        self._trace.states[self._prefix + name].marks_time = True
        return symbol

    def hold(self, name: str, value: Expr) -> Expr:
        """The value as it was at this block's latest sample."""
        value = dense(value)
        symbol = ca.SX.sym(name, *value.shape)
        self._trace.holds.append(HeldSignal(self._prefix + name, symbol, value, self._clock))
        return symbol

    def delay(self, name: str, value: Expr, time: Expr, initial: Any) -> Expr:
        """The value as it was some time ago. Before t = 0 it was `initial`."""
        initial = spread(initial, value.shape)
        value = spread(value, initial.shape)
        if value.shape != initial.shape:
            sizes = f"{describe(initial.shape)}, but the input is {describe(value.shape)}"
            raise BlockError(f"`initial` is {sizes}", field="initial")
        history = self.state(f"{name}_history", initial)
        steps = dense(time) / self.step
        ticks = ca.floor(steps + TICK_TOLERANCE)
        fraction = ca.if_else(steps - ticks < TICK_TOLERANCE, 0, steps - ticks)
        near, far = (ca.SX.sym(f"{name}_{tap}", *value.shape) for tap in ("near", "far"))
        tick = self._timing.tick
        # Less than one step back there is only the input itself, so the delay feeds through.
        newer = value if self.decide(ticks < 1) else ca.if_else(tick < ticks, history, near)
        older = ca.if_else(tick <= ticks, history, far)
        output = newer + fraction * (older - newer)
        line = DelayLine(self._prefix + name, value, ticks, near, far, dense(time), output)
        self._trace.delays.append(line)
        return output

    def noise(self, name: str, std: Expr, size: int | Shape = 1) -> Expr:
        """Normal noise, drawn once per sample and independent of every other stream."""
        std = spread(std, size)
        count = std.numel()
        uniforms = ca.SX.sym(name, 2 * count)
        self._trace.streams.append(NoiseStream(self._prefix + name, uniforms, self._clock))

        def box_muller(u: Expr) -> Expr:
            return ca.sqrt(-2 * ca.log(u[0::2])) * ca.cos(2 * ca.pi * u[1::2])

        draws = when(ca.sumsqr(std) > 0, box_muller, uniforms)
        return std * ca.reshape(draws, std.shape)

    def table(self, name: str, values: np.ndarray) -> tuple[Expr, Expr]:
        """Of an array with a row per tick, this tick's row and the next. The last row stays."""
        rows = np.ascontiguousarray(values, float).reshape(len(values), -1)
        samples = ca.SX.sym(name, rows.shape[1], 2)
        self._trace.tables.append(SampleTable(self._prefix + name, ca.vec(samples), rows))
        return samples[:, 0], samples[:, 1]

    def call(self, name: str, routine: Routine, *arguments: Any) -> list[Expr]:
        """The results of a routine, with an argument for each of its inputs.

        It runs at each stage of a step, or in a sampled block at each sample. Each call in the
        equations has a memory of its own.
        """
        if routine.results is None:
            raise BlockError(f"its routine `{name}` does not end with `returns`")
        wanted, given = ([dense(v).shape for v in side] for side in (routine.inputs, arguments))
        if given != wanted:
            takes, gets = (", ".join(map(describe, side)) or "nothing" for side in (wanted, given))
            raise BlockError(f"its routine `{name}` takes {takes}, but is given {gets}")
        routine._refuse_other_symbols()
        size = stack(routine.results).numel()
        outputs = ca.SX.sym(name, size + 2)
        self._trace.calls.append(
            RoutineCall(self._prefix + name, routine, stack(arguments), outputs)
        )
        fault = outputs[size]
        self.abort_unless(fault == 0, f"its routine `{name}` went outside its array {{0:g}}", fault)
        return unstack(outputs[:size, 0], routine.results)

    def part(self, name: str, block: Block, **inputs: Any) -> dict[str, Expr]:
        """Use another block inside this one, and return its outputs."""
        wired = {port: dense(value) for port, value in inputs.items() if value is not None}
        prefix = f"{self._prefix}{name}."
        return Signals(block, wired, self._timing, self._clock, self._trace, prefix)._run()

    def decide(self, condition: Any) -> bool:
        """Branch on the parameters. Values that would branch the other way get their own build."""
        return bool(self._timing.decide(dense(condition)))

    def is_fixed(self, value: Any) -> bool:
        """Whether a value follows from the parameters alone, and so lasts for the whole run."""
        return self._timing.is_fixed(dense(value))

    def numbers(self, value: Any) -> np.ndarray:
        """The present values of an expression of parameters. Others get their own build."""
        value = dense(value)
        found = [self._timing.decide(element) for element in value.elements()]
        return np.reshape(found, value.shape, order="F")

    def prepared(self, key: object, prepare: Preparation) -> Arrays:
        """What `prepare` gives, from the cache if that has it for a key with the same `repr`."""
        return self._timing.prepared(key, prepare)

    def require(self, holds: Expr, message: str, *values: Expr, first: bool = False) -> None:
        """Refuse to run unless a condition holds at t = 0. `{0:g}` shows the first value.

        With `first` it is reported before other blocks' checks, which its failure would spoil.
        """
        self._trace.checks.append(Check(dense(holds), message, values, first=first))

    def expect(self, holds: Expr, message: str, *values: Expr) -> None:
        """Warn unless a condition holds at t = 0."""
        self._trace.checks.append(Check(dense(holds), message, values, fatal=False))

    def abort_unless(self, holds: Expr, message: str, *values: Expr) -> None:
        """Stop the run as aborted at the first tick at which a condition fails."""
        self._trace.limits.append(Check(dense(holds), message, values))

    def watch(self, watch: Watch) -> None:
        """Warn after the run if some amount grew too large during it."""
        self._trace.watches.append(watch)

    def _run(self) -> dict[str, Expr]:
        equations = self._block.equations(self)
        outputs = {}
        for name, port in self._block.output_ports().items():
            if name in equations.outputs:
                outputs[name] = dense(equations.outputs[name])
            elif isinstance(port, State):
                outputs[name] = getattr(self, port.attribute)
            else:
                raise BlockError(f"its equations give no value for the output `{name}`")
        self._record(equations)
        return outputs

    def _record(self, equations: Equations) -> None:
        changes = {
            "rate": equations.rates,
            "update": equations.updates,
            "correction": equations.corrections,
        }
        for kind, values in changes.items():
            for name, value in values.items():
                if self._prefix + name not in self._trace.states:
                    getattr(self, name)
                state = self._trace.states[self._prefix + name]
                value = spread(value, state.symbol.shape)
                if state.symbol.shape == SCALAR != value.shape:
                    self._trace.grown[state.name] = value.shape
                elif value.shape != state.symbol.shape:
                    raise BlockError(
                        f"`{name}` starts as {describe(state.symbol.shape)}, "
                        f"but its {kind} is {describe(value.shape)}",
                        field="initial",
                    )
                setattr(state, kind, value)
        for name in (name for name in equations.updates if name in equations.rates):
            cause = f"`{name}` has a rate, so its update is not used"
            self.expect(ca.SX(0), f"{cause}; to replace a continuous state, use `corrections`")


def trace_block(block: Block, inputs: Mapping[str, Expr], timing: Timing, clock: int) -> Trace:
    """Trace a block, again if a scalar state turns out to need the size of its rate."""
    grown: dict[str, Shape] = {}
    while True:
        trace = Trace(grown=dict(grown))
        trace.outputs = Signals(block, inputs, timing, clock, trace)._run()
        if trace.grown == grown:
            return trace
        grown = trace.grown
