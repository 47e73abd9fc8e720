"""Calls CasADi's interpreter cheaply."""

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from ..diagram.slots import Array


class ArrayFunction:
    """A CasADi Function on NumPy arrays, without the cost of converting them at each call."""

    def __init__(self, function: ca.Function) -> None:
        self._inputs = [np.zeros(function.numel_in(i)) for i in range(function.n_in())]
        self._outputs = [np.zeros(function.numel_out(i)) for i in range(function.n_out())]
        self._function = function  # the buffer does not keep it alive
        self._buffer, self._evaluate = function.buffer()
        for i, array in enumerate(self._inputs):
            self._buffer.set_arg(i, array.data)
        for i, array in enumerate(self._outputs):
            self._buffer.set_res(i, array.data)

    def __call__(self, *inputs: ArrayLike) -> list[Array]:
        """Inputs that are left off keep their last values."""
        for array, values in zip(self._inputs, inputs, strict=False):
            array[:] = values
        self._evaluate()
        return [array.copy() for array in self._outputs]
