"""The exact derivative of a routine along the branches that it takes, as another routine.

Each real variable and each writable array gets a twin, which holds its rate of change. Indices and
conditions read the values alone, and what the memory held before the call is constant.
"""

from collections.abc import Sequence
from dataclasses import replace

import casadi as ca

from hybridsim.blocks.routine import is_integer
from hybridsim.blocks.statements import If, LoadValues, Set, Statement, StoreValues, While
from hybridsim.blocks.symbolic import Expr, dense, stack

from .procedure import Procedure


def derivative(procedure: Procedure) -> Procedure:
    """Its inputs are followed by a direction, and its outputs by their rates along it.

    Its work array starts as the procedure's does, and the rest must be zero at first.
    """
    twins = _Twins(procedure)
    arrays = [*procedure.arrays, *twins.arrays.values()]
    return Procedure(
        twins.extended(procedure.statements), arrays, procedure.fault, procedure.outputs
    )


class _Twins:
    def __init__(self, procedure: Procedure) -> None:
        self.arrays = {
            array: replace(array, kind="scratch" if array.kind == "memory" else array.kind)
            for array in procedure.arrays
            if array.kind != "table"
        }
        self._variables = {
            variable.element_hash(): ca.SX.sym("rate")
            for variable in procedure.variables
            if not is_integer(variable)
        }

    def extended(self, statements: Sequence[Statement]) -> list[Statement]:
        return [new for statement in statements for new in self._with_twin(statement)]

    def _with_twin(self, s: Statement) -> list[Statement]:
        match s:
            case Set():
                rows = [i for i, v in enumerate(s.variables.elements()) if self._has_twin(v)]
                variables = stack([s.variables, self._twin(s.variables[rows, 0])])
                return [Set(variables, stack([s.values, self._rate(s.values[rows, 0])]))]
            case LoadValues() if s.array in self.arrays:
                return [
                    s,
                    replace(s, variables=self._twin(s.variables), array=self.arrays[s.array]),
                ]
            case LoadValues():
                return [s, Set(self._twin(s.variables), ca.SX.zeros(s.variables.numel()))]
            case StoreValues():
                return [s, replace(s, values=self._rate(s.values), array=self.arrays[s.array])]
            case If():
                return [If(s.condition, self.extended(s.body), self.extended(s.otherwise))]
            case While():
                return [While(s.condition, self.extended(s.body))]
        return [s]

    def _has_twin(self, variable: Expr) -> bool:
        return variable.element_hash() in self._variables

    def _twin(self, variables: Expr) -> Expr:
        return stack(self._variables[v.element_hash()] for v in variables.elements())

    def _rate(self, values: Expr) -> Expr:
        read = stack(v for v in ca.symvar(values) if self._has_twin(v))
        if not read.numel():
            return ca.SX.zeros(values.numel())
        return dense(ca.jtimes(values, read, self._twin(read)))
