"""The symbols of a program's equations at one instant, and the Functions made of them."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from hybridsim.blocks.symbolic import Expr, dense, stack, unstack

from ...compiler.program import Program
from ...diagram.slots import Slot


def states_of_kind(program: Program, *kinds: str) -> list[int]:
    return [i for i, (_, kind) in enumerate(program.states) if kind in kinds]


def given_states(program: Program) -> list[int]:
    """The states that are no variables of the linear model."""
    return states_of_kind(program, "fixed", "guess", "metric")


class InstantSymbols:
    """The part of `StateEquations` that needs the trace. Its rows and columns are stated there."""

    def __init__(self, program: Program, outputs: Sequence[str], driven: Slot | None) -> None:
        self._program, self._dynamics = program, (dynamics := program.dynamics)
        symbols, running = dynamics.symbols, dynamics.equations
        x, z = (states_of_kind(program, kind) for kind in ("continuous", "discrete"))
        added = ca.SX.sym("added", driven.value.size if driven else 0)
        state, timing = dynamics.state, dynamics.timing
        sampled = [symbols.held, symbols.taps, symbols.held_before]
        self._varied = stack([state[x + z, 0], *sampled, symbols.external, added])
        per_tick = [timing.t, timing.tick, symbols.uniforms, symbols.samples, symbols.calls]
        self._given = stack([state[given_states(program), 0], *per_tick])
        discrete = running.discrete[[i - len(x) for i in z], 0]
        motion = stack([running.rates, discrete, running.held, running.stored])
        logged = (running.row[program.log[name].slice, 0] for name in outputs)
        self._results, self._motion_rows = stack([motion, *logged]), motion.numel()
        if driven:
            constants, values = dynamics.constants, dynamics.constant_values
            shares = program.diagram.slots.evaluate(ca.jacobian(values, driven.symbol))
            moved = constants + ca.sparsify(ca.DM(np.nan_to_num(shares))) @ added
            self._results = ca.substitute(self._results, constants, moved)

    def function(self) -> ca.Function:
        """(columns, given, constants) -> rows."""
        inputs = [self._varied, self._given, self._dynamics.constants]
        return ca.Function("instant", inputs, [self._results])

    def setting(self) -> ca.Function:
        """parameters -> constants, the delays in s and in ticks, and the number of steps."""
        program, dynamics = self._program, self._dynamics
        derived = [
            dynamics.constant_values,
            stack(line.time for line in program.lines),
            stack(line.ticks for line in program.lines),
            stack([program.diagram.steps]),
        ]
        return ca.Function("setting", [dynamics.symbols.parameters], derived)

    def probe(self, expressions: Iterable[Expr]) -> ca.Function:
        """(columns, given, parameters) -> each of the expressions."""
        matrices = [dense(expression) for expression in expressions]
        column = ca.cse(self._dynamics.reduced(stack(matrices)))
        inputs = [self._varied, self._given, self._dynamics.symbols.parameters]
        return ca.Function("probe", inputs, unstack(dense(column), matrices))

    def call_count(self) -> int:
        return self._dynamics.symbols.calls.numel()

    def used_columns(self) -> list[int]:
        """Those that any row reads."""
        used = {symbol.element_hash() for symbol in ca.symvar(self._results)}
        return [i for i, s in enumerate(self._varied.elements()) if s.element_hash() in used]

    def read_columns(self) -> NDArray[np.bool_]:
        """For each column, whether the motion depends on it."""
        return np.array([s.element_hash() in self._read for s in self._varied.elements()], bool)

    def reads_time(self) -> bool:
        return any(
            t.element_hash() in self._read for t in stack([self._dynamics.timing.t]).elements()
        )

    @cached_property
    def _read(self) -> set[int]:
        # Unlike a derivative, this sees a symbol that only switches something.
        motion = self._results[: self._motion_rows, 0]
        return {symbol.element_hash() for symbol in ca.symvar(motion)}
