"""The derivatives of a Function by its first input, for one point or for thousands."""

import casadi as ca
import numpy as np

from ...compiler.array_function import ArrayFunction
from ...diagram.slots import Array

_CALLS_BEFORE_EXPANDING = 12  # these take about as long as expanding does
_MOST_EXPANDED = 3e6  # operations times columns


class Slopes:
    """Gives some columns of the Jacobian, one after another in a flat array.

    At first one directional derivative is evaluated for each column, which is quick to build. If
    the calls go on, all columns are expanded into one expression, which shares their work.
    """

    def __init__(self, function: ca.Function, columns: list[int], may_expand: bool) -> None:
        self._function, self._columns, self._calls = function, columns, 0
        self._may_expand = may_expand and function.n_instructions() * len(columns) <= _MOST_EXPANDED
        self._evaluate = self._by_column()

    def __call__(self, *inputs: Array) -> list[Array]:
        found, self._calls = self._evaluate(*inputs), self._calls + 1
        if self._may_expand and self._calls == _CALLS_BEFORE_EXPANDING:
            expanded = self._expanded()
            # Slopes at two points are compared exactly, so the two ways must round alike.
            if np.array_equal(expanded(*inputs), found):
                self._evaluate = expanded
        return found

    def _by_column(self) -> ArrayFunction:
        function = self._function
        seeds, forward = np.eye(function.numel_in(0))[:, self._columns], function.forward(1)
        point = [ca.MX.sym("argument", function.sparsity_in(i)) for i in range(function.n_in())]
        output, _, *others = (ca.MX(*forward.size_in(i)) for i in range(len(point), forward.n_in()))
        columns = forward.map(seeds.shape[1])(*point, output, ca.DM(seeds), *others)
        return ArrayFunction(ca.Function("slopes", point, [ca.densify(columns)]))

    def _expanded(self) -> ArrayFunction:
        point = self._function.sx_in()
        # In reverse, a branch that is not taken could make a slope NaN.
        jacobian = ca.jacobian(self._function(*point), point[0], {"allow_reverse": False})
        return ArrayFunction(ca.Function("slopes", point, [ca.densify(jacobian[:, self._columns])]))
