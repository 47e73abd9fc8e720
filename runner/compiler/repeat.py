"""The equations that repeat a run with each step cut into parts, to see whether that matters.

Only the solver's step is shorter. Sampled blocks, noise, delays, recordings and `stop_when`
keep the ticks of the run, so a repeat differs from it by the solver's error alone.
"""

from __future__ import annotations

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import SCALAR, Expr, dense, stack, unstack

from ..diagram.slots import Array
from .dynamics import Dynamics
from .elements import Element
from .estimate import ErrorEstimate
from .repeat_measures import RepeatMeasures
from .solvers import Solver
from .step import Substep, take_step
from .system import System
from .tick import TICK_OUTPUTS, halt_code, halt_conditions


class Repeat:
    """A `tick` that takes one part of a step. It logs nothing, and halts as the program does.

    Its constants are the program's, the parameters, the tick at which it ends at the latest, and
    the number of parts. So one build serves for any number. Its state is that of the diagram,
    followed by what `estimate` and `measure` read. `RepeatMeasures` explains the latter.
    """

    def __init__(self, system: System, dynamics: Dynamics, solver: Solver) -> None:
        symbols, equations, timing = dynamics.symbols, dynamics.equations, dynamics.timing
        count, last_tick = ca.SX.sym("count"), ca.SX.sym("last_tick")
        substep = Substep(ca.SX.sym("part"), ca.SX.sym("parts"))
        measures = RepeatMeasures(system, dynamics)
        estimate = ErrorEstimate(dynamics, solver, timed=True)

        end = ca.logic_or(equations.end, timing.tick >= last_tick)
        at_tick = [equations.discrete, equations.row, measures.sizes]
        at_tick += [equations.limits_hold, equations.stop, end]
        also_reads = stack([symbols.parameters, last_tick])
        held, continuous, stages = take_step(dynamics, solver, stack(at_tick), also_reads, substep)
        updates, row, sizes, limits_hold, stop, end = unstack(stages.observed[0], at_tick)

        # A block's update is computed at the tick, and takes effect once the whole step is done.
        pending = ca.SX.sym("pending", updates.numel())
        kept = ca.if_else(substep.is_first, updates, pending)
        discrete = measures.tallied(_updated(dynamics, updates, kept, substep), updates, substep)
        diagram_state = stack([continuous, discrete, held])
        limits_hold = ca.logic_or(limits_hold, ca.logic_not(substep.is_first))
        stop, end = (ca.logic_and(holds, substep.is_first) for holds in (stop, end))
        moving = diagram_state[dynamics.moving, 0]
        halt = halt_code(halt_conditions(stages, moving, row, limits_hold, stop, end))
        gathered = estimate.advanced(stages, count == 0)
        gathered = ca.if_else(halt == 0, gathered, estimate.state)

        state = stack([dynamics.state, estimate.state, pending, measures.state])
        following = [diagram_state, gathered, kept, measures.advanced(row, sizes, substep)]
        outputs = [stack(following), ca.SX(0, 1), stack(stages.stored), ca.SX(0, 1), halt]
        tick = ca.floor((count + 0.5) / substep.parts)
        clocked = stack([timing.tick, substep.part]), stack([tick, count - tick * substep.parts])
        outputs = unstack(dense(ca.substitute(stack(outputs), *clocked)), outputs)
        constants = stack([dynamics.constants, also_reads, substep.parts])
        inputs = stages.inputs | {"state": state, "constants": constants, "tick": count}
        self.tick = ca.Function("tick", list(inputs.values()), outputs, list(inputs), TICK_OUTPUTS)

        self._shared = len(dynamics.states)
        own = [(Element("repeat", 0, SCALAR, None), "estimate")] * (state.numel() - self._shared)
        self.states = [*dynamics.states, *own]
        self.estimate = estimate.reader(self._shared)
        self.measure, self.measured = measures.function(state), measures.names()

    def first_state(self, state: Array) -> Array:
        """From the program's, with a row for each run."""
        own = np.zeros((len(state), len(self.states)))
        own[:, : self._shared] = state[:, : self._shared]
        own[:, self.estimate.columns("start")] = state[:, self.estimate.watched]
        return own


def _updated(dynamics: Dynamics, updates: Expr, kept: Expr, substep: Substep) -> Expr:
    """The discrete states after one part of a step."""
    old, first = dynamics.symbols.discrete, dynamics.symbols.continuous.numel()
    new = dense(ca.if_else(substep.is_last, kept, old))
    for i, (_, kind) in enumerate(dynamics.states[first : first + old.numel()]):
        if kind == "metric":
            new[i] = ca.if_else(substep.is_first, updates[i], old[i])
        elif kind in ("fixed", "guess"):
            new[i] = updates[i]
    return new
