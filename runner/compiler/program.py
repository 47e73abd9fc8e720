"""A compiled diagram: all that a back end, an analysis or an export needs."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import Expr, Shape, stack

from ..diagram.errors import InputError
from ..diagram.load import Diagram
from ..diagram.scope import BlockUse, SignalName
from ..diagram.slots import Array, PlacedCheck
from .dynamics import Dynamics
from .elements import dependencies
from .estimate import ErrorEstimate
from .repeat import Repeat
from .solvers import find_solver
from .start import solve_start
from .system import close
from .tick import make_tick
from .time_scales import time_scales


@dataclass(frozen=True)
class Span:
    """Where a signal lies in a vector."""

    offset: int
    shape: Shape
    unit: str | None = None

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def slice(self) -> slice:
        return slice(self.offset, self.offset + self.size)

    @property
    def dimensions(self) -> tuple[int, ...]:
        """Its shape in NumPy, where a scalar has none."""
        rows, columns = self.shape
        if columns > 1:
            return rows, columns
        return (rows,) if rows > 1 else ()


def spans(values: Iterable[Expr], units: Iterable[str | None] | None = None) -> list[Span]:
    shapes = [value.shape for value in values]
    offsets = accumulate((rows * columns for rows, columns in shapes), initial=0)
    return list(map(Span, offsets, shapes, units or [None] * len(shapes)))


@dataclass(frozen=True)
class DelaySpan:
    """Where a delay line lies, at each stage, in `stored` and in each half of `taps`."""

    name: str
    span: Span
    owner: BlockUse
    time: Expr  # its length in s, and in whole ticks, in terms of the parameters
    ticks: Expr


@dataclass(frozen=True)
class NoiseSpan:
    """Where a stream of noise lies in `uniforms`, and how many ticks each draw lasts."""

    name: str
    span: Span
    clock: int


class Program:
    """A diagram compiled into three Functions on flat vectors:

        start(parameters, uniforms, external) -> state, constants, delays, checks, steps
        tick(state, constants, tick, taps, uniforms, external, samples)
            -> next, row, stored, sent, halt
        finish(state, parameters) -> metrics, requirements

    `samples` has two rows of each of `tables`: the tick's and the next, or else the last.
    `delays` are the lines' lengths in ticks. `taps` and `stored` go stage by stage. `halt` is 0,
    or 1 plus an index into `halts`. Only `tick` becomes machine code. The other two always run in
    CasADi's interpreter, so they give the same bits for every back end.

    `dynamics` has the equations before the solver is applied, for an analysis to differentiate.
    The state ends with what `estimate` reads, which is nothing unless the runs are to be `judged`.
    """

    is_repeat = False  # a kernel also runs the tick of `repeat`, in which it counts parts of steps

    def __init__(
        self, diagram: Diagram, inject: Collection[SignalName] = (), judged: bool = True
    ) -> None:
        self.diagram = diagram
        self.solver = find_solver(diagram.solver, diagram.document.place_of("solver"))
        self._system = system = close(diagram, inject)
        self.routines = system.network.routines
        if self.routines and self.solver.needs_slopes:
            raise InputError(
                f"`{diagram.solver}` needs the derivatives of all equations at each step, and "
                f"`{self.routines[0].owner.path}` runs a routine, which has none in a run",
                diagram.document.place_of("solver"),
                "use `solver: rk4`, with a step that is short enough",
            )
        self.dynamics = dynamics = Dynamics(system)
        has_hosts = bool(system.network.external or system.network.sent)  # so no repeat can tell
        estimate = ErrorEstimate(dynamics, self.solver, timed=has_hosts, wanted=judged)
        self.tick, self.halts = make_tick(dynamics, self.solver, estimate)
        self.estimate = estimate.reader(len(dynamics.states))
        self._state = stack([dynamics.state, estimate.state])
        self.warnings = system.warnings  # for any values; those of `checks` depend on the values
        self.sampled_cycles = system.sampled_cycles
        self.states, self.decisions = dynamics.states + estimate.states(), system.decisions
        self.loops, self.limits = [loop.cycle for loop in system.loops], system.network.limits

        network, seen = system.network, system.observations
        logged = spans((v.expr for v in seen.log.values()), [v.label for v in seen.log.values()])
        self.log = dict(zip(seen.log, logged, strict=True))
        self.row_size = 1 + sum(span.size for span in logged)  # with the time
        self.metric_units = {name: value.label for name, value in seen.metrics.items()}
        self.derived_units = {
            name
            for name, value in (*seen.log.items(), *seen.metrics.items())
            if value.label and not value.unit
        }  # the signals and metrics whose unit only follows from a product
        self.requirements, self.watches = list(seen.requirements), system.watches
        self.external, self.sent = _named_spans(network.external), _named_spans(network.sent)
        lines = zip(network.delays, spans(line.stored for line, _ in network.delays), strict=True)
        self.lines = [DelaySpan(d.name, span, use, d.time, d.ticks) for (d, use), span in lines]
        streams = zip(network.streams, spans(s.uniforms for s in network.streams), strict=True)
        self.streams = [NoiseSpan(stream.name, span, stream.clock) for stream, span in streams]

        self.tables = [table.values for table in network.tables]
        tables = [*self.tables, *(site.tables for site in self.routines)]
        self.table_data = np.concatenate([np.empty(0), *(table.ravel() for table in tables)])

        self._start = solve_start(system)
        self.checks = self._start.checks
        symbols = system.symbols
        self._start_inputs = [symbols.parameters, symbols.uniforms, symbols.external]
        first = stack([self._start.state, ca.SX.zeros(symbols.held.numel())])[dynamics.rows, 0]
        self.start = ca.Function(
            "start",
            self._start_inputs,
            [
                stack([first, estimate.initial(first)]),
                dynamics.constant_values,
                stack(line.ticks for line in self.lines),
                self._start.checks_hold,
                stack([diagram.steps]),
            ],
            ["parameters", "uniforms", "external"],
            ["state", "constants", "delays", "checks", "steps"],
        )
        self.finish = ca.Function(
            "finish",
            [self._state, symbols.parameters],
            [stack(v.expr for v in seen.metrics.values()), stack(seen.requirements.values())],
            ["state", "parameters"],
            ["metrics", "requirements"],
        )

    @cached_property
    def structure(self) -> ca.Function:
        """parameters -> a vector. This build is valid wherever that equals its present value."""
        return ca.Function("structure", [self.dynamics.symbols.parameters], [stack(self.decisions)])

    @cached_property
    def margins(self) -> ca.Function:
        """(state, parameters) -> by how much each requirement is met."""
        inputs = [self._state, self.dynamics.symbols.parameters]
        return ca.Function("margins", inputs, [self._system.observations.margins()])

    @cached_property
    def watched(self) -> ca.Function:
        """(state, parameters) -> what `watches.failed` needs."""
        return self.watches.function(self._state, self.dynamics.symbols.parameters)

    @cached_property
    def repeat(self) -> Repeat:
        return Repeat(self._system, self.dynamics, self.solver)

    @cached_property
    def time_scales(self) -> ca.Function | None:
        return time_scales(self.dynamics, self.diagram.steps)

    def host_feedthrough(self) -> set[tuple[SignalName, SignalName]]:
        """Each output of a host block, with each host input that it reaches within a tick."""
        symbols, equations = self.dynamics.symbols, self.dynamics.equations
        sent = ca.substitute(equations.sent, symbols.held, equations.held)
        outputs, inputs = (
            [name for name, span in named.items() for _ in range(span.size)]
            for named in (self.external, self.sent)
        )
        return {(outputs[j], inputs[i]) for j, i in dependencies(sent, symbols.external)}

    def failed_checks(self, holding: Array, *start_inputs: Array) -> list[tuple[InputError, bool]]:
        """The message of each check that `start` found false, and whether it is fatal."""
        if np.all(holding):
            return []
        shown = _split(self._check_sizes, self._check_values(*start_inputs).full())
        return [
            (placed.error(values), placed.check.fatal)
            for placed, values, holds in zip(self.checks, shown, holding, strict=True)
            if not holds
        ]

    @cached_property
    def _check_values(self) -> ca.Function:
        return ca.Function("check_values", self._start_inputs, [self._start.check_values])

    @cached_property
    def _check_sizes(self) -> list[list[int]]:
        return _value_sizes(self.checks)


def split_values(checks: Iterable[PlacedCheck], numbers: Array) -> list[list[Array]]:
    """Deal out the numbers that the checks' messages show."""
    return _split(_value_sizes(checks), numbers)


def _value_sizes(checks: Iterable[PlacedCheck]) -> list[list[int]]:
    return [[stack([value]).numel() for value in placed.check.values] for placed in checks]


def _split(sizes: list[list[int]], numbers: Array) -> list[list[Array]]:
    flat = iter(numbers.ravel())
    return [[np.fromiter(flat, float, size) for size in of_check] for of_check in sizes]


def _named_spans(values: Mapping[SignalName, Expr]) -> dict[SignalName, Span]:
    return dict(zip(values, spans(values.values()), strict=True))
