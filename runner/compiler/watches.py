"""The warnings that blocks give at the end of a run, about what happened during it."""

from dataclasses import replace

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import Expr, stack
from hybridsim.blocks.tracing import StateVariable, Timing, Watch

from ..diagram.errors import InputError
from ..diagram.scope import BlockUse
from ..diagram.slots import Array, PlacedCheck
from .reducers import Tally, largest


class Watches:
    """Keeps the peak of each amount that a block watches in `states`, and judges those."""

    def __init__(self, watches: list[tuple[Watch, BlockUse]], timing: Timing) -> None:
        tally, self.checks = Tally(timing, ca.SX(1)), list[PlacedCheck]()
        for watch, use in watches:
            check = watch.judge(largest(tally, watch.amount))
            named = replace(check, message=f"`{use.path}`: {check.message}")
            self.checks.append(PlacedCheck(named, use.node.label_place))
        self.states: list[StateVariable] = tally.states

    def function(self, state: Expr, parameters: Expr) -> ca.Function:
        """(state, parameters) -> whether each check holds, and then the values of each message."""
        holding = stack(placed.check.holds for placed in self.checks)
        values = [stack(placed.check.values) for placed in self.checks]
        return ca.Function("watches", [state, parameters], [holding, *values])

    def failed(self, holding: Array, *values: Array) -> list[tuple[InputError, np.ndarray]]:
        """Of that function's outputs with a row per run: each warning, and the rows that get it."""
        found = []
        for placed, holds, shown in zip(self.checks, holding.T, values, strict=True):
            if len(rows := np.flatnonzero(holds == 0)):
                found.append((placed.error(list(shown[rows[0]])), rows))
        return found
