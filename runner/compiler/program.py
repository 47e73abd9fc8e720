"""A compiled diagram: all that a back end, an analysis or an export needs."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import Expr, Shape, stack

from ..diagram.errors import InputError, Place
from ..diagram.load import Diagram
from ..diagram.scope import SignalName
from ..diagram.slots import Array, PlacedCheck
from .solvers import find_solver
from .start import solve_start
from .system import close
from .tick import Ticker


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
        return self.shape if self.shape[1] > 1 else self.shape[: self.shape[0] > 1]


def spans(values: Iterable[Expr], units: Iterable[str | None] | None = None) -> list[Span]:
    shapes = [value.shape for value in values]
    offsets = accumulate((rows * columns for rows, columns in shapes), initial=0)
    return list(map(Span, offsets, shapes, units or [None] * len(shapes)))


@dataclass(frozen=True)
class Line:
    """A delay line. At each stage, `span` is its part of `stored` and of each half of `taps`."""

    name: str
    span: Span
    place: Place


@dataclass(frozen=True)
class Stream:
    name: str
    span: Span
    clock: int


class Program:
    """The three Functions, on flat vectors:

        start(parameters, uniforms, external) -> state, constants, delays, checks, steps
        tick(state, constants, tick, taps, uniforms, external, samples)
            -> next, row, stored, sent, halt
        finish(state, parameters) -> metrics, requirements

    `samples` has two rows of each of `tables`: the tick's and the next, or else the last.
    `delays` are the lines' lengths in ticks. `taps` and `stored` go stage by stage. `halt` is 0,
    or 1 plus an index into `halts`. Only `tick` becomes machine code. The other two always run in
    CasADi's interpreter, so they give the same bits for every back end.
    """

    def __init__(self, diagram: Diagram, inject: Collection[SignalName] = ()) -> None:
        self.diagram = diagram
        self.solver = find_solver(diagram.solver, diagram.document.place_of("solver"))
        self.system = system = close(diagram, inject)
        self.ticker = ticker = Ticker(system, self.solver)
        self.tick, self.halts, self.states = ticker.tick(), ticker.halts, ticker.states

        network, seen = system.network, system.observations
        logged = spans((v.expr for v in seen.log.values()), [v.unit for v in seen.log.values()])
        self.log = dict(zip(seen.log, logged, strict=True))
        self.row_size = 1 + sum(span.size for span in logged)  # with the time
        self.metric_units = {name: value.unit for name, value in seen.metrics.items()}
        self.requirements = list(seen.requirements)
        self.external, self.sent = _named_spans(network.external), _named_spans(network.sent)
        lines = zip(network.delays, spans(line.stored for line, _ in network.delays), strict=True)
        self.lines = [Line(line.name, span, use.node.label_place) for (line, use), span in lines]
        streams = zip(network.streams, spans(s.uniforms for s in network.streams), strict=True)
        self.streams = [Stream(stream.name, span, stream.clock) for stream, span in streams]

        self.tables = [table.values for table in network.tables]
        self.table_data = np.concatenate([np.empty(0), *(table.ravel() for table in self.tables)])

        self._start = solve_start(system)
        self.checks = self._start.checks
        symbols = system.symbols
        self._start_inputs = [symbols.parameters, symbols.uniforms, symbols.external]
        self.start = ca.Function(
            "start",
            self._start_inputs,
            [
                stack([self._start.state, ca.SX.zeros(symbols.held.numel())])[ticker.rows, 0],
                ticker.constant_values,
                stack(line.ticks for line, _ in network.delays),
                self._start.checks_hold,
                stack([diagram.steps]),
            ],
            ["parameters", "uniforms", "external"],
            ["state", "constants", "delays", "checks", "steps"],
        )
        self.finish = ca.Function(
            "finish",
            [ticker.state, symbols.parameters],
            [stack(v.expr for v in seen.metrics.values()), stack(seen.requirements.values())],
            ["state", "parameters"],
            ["metrics", "requirements"],
        )

    @cached_property
    def structure(self) -> ca.Function:
        """parameters -> a vector. This build is valid wherever that equals its present value."""
        decisions = stack(self.diagram.slots.decisions)
        return ca.Function("structure", [self.system.symbols.parameters], [decisions])

    def failed_checks(self, holding: Array, *start_inputs: Array) -> list[tuple[InputError, bool]]:
        """The message of each check that `start` found false, and whether it is fatal."""
        if np.all(holding):
            return []
        shown = split_values(self.checks, self._check_values(*start_inputs).full())
        return [
            (placed.error(values), placed.check.fatal)
            for placed, values, holds in zip(self.checks, shown, holding, strict=True)
            if not holds
        ]

    @cached_property
    def _check_values(self) -> ca.Function:
        return ca.Function("check_values", self._start_inputs, [self._start.check_values])


def split_values(checks: Iterable[PlacedCheck], numbers: Array) -> list[list[Array]]:
    """Deal out the numbers that the checks' messages show."""
    flat = iter(numbers.ravel())
    return [
        [np.fromiter(flat, float, stack([value]).numel()) for value in placed.check.values]
        for placed in checks
    ]


def _named_spans(values: Mapping[SignalName, Expr]) -> dict[SignalName, Span]:
    return dict(zip(values, spans(values.values()), strict=True))
