"""Keeps inputs that trip a guard from a user's `step`, which runs before the tick and may send."""

from collections import defaultdict
from collections.abc import Set

import casadi as ca

from ..compiler.elements import dependencies
from ..compiler.program import Program
from ..compiler.tick import Halt


class InputGuard:
    """Judges the halt of a trial tick, in which some hosts still have their last outputs."""

    def __init__(self, program: Program) -> None:
        symbols, equations = program.dynamics.symbols, program.dynamics.equations
        owners = [name.block for name, span in program.external.items() for _ in range(span.size)]
        limits = ca.substitute(equations.limits_hold, symbols.held, equations.held)
        self._behind_limit, self._behind_inputs = defaultdict(set), defaultdict(set)
        for output, limit in dependencies(limits, symbols.external):
            self._behind_limit[limit].add(owners[output])
        for source, reader in program.host_feedthrough():
            self._behind_inputs[reader.block].add(source.block)

    def refuses(self, path: str, pending: Set[str], tick: int, halt: Halt, finite: bool) -> bool:
        """Whether the host `path` must not see its inputs, which may or may not be `finite`.

        A halt that reads the output of a `pending` host may go away once that has run. It counts
        all the same if the inputs were computed from that output too, unless it never had a value.
        """
        behind_inputs = pending & self._behind_inputs[path]
        if halt.kind != "limit":
            return not finite and bool(tick or not behind_inputs)
        behind_limit = pending & self._behind_limit[halt.index]
        return not behind_limit or bool(tick and behind_limit <= behind_inputs)
