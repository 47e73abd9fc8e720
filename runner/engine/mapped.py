"""Evaluates a CasADi Function for many runs in one call."""

import threading

import casadi as ca
import numpy as np

from ..compiler.array_function import ArrayFunction
from ..diagram.slots import Array

CASADI = threading.RLock()
"""Held around all use of CasADi. Threads work side by side in the machine code, outside it."""

_BLOCKS = (256, 16, 1)  # making a map costs more than running it, so a few sizes are kept


class MappedFunction:
    """A Function that takes and gives a row for each run, with the bits of a single call."""

    def __init__(self, function: ca.Function) -> None:
        self.function = function
        self._widths = [function.numel_out(i) for i in range(function.n_out())]
        self._maps: dict[int, ArrayFunction] = {}

    def __call__(self, *inputs: Array) -> list[Array]:
        count, first = len(inputs[0]), 0
        results = [np.empty((count, width)) for width in self._widths]
        for size in _BLOCKS if any(self._widths) else ():
            while count - first >= size:
                rows, first = slice(first, first + size), first + size
                with CASADI:
                    if size not in self._maps:
                        self._maps[size] = ArrayFunction(self.function.map(size))
                    outputs = self._maps[size](*(array[rows].ravel() for array in inputs))
                for result, output in zip(results, outputs, strict=True):
                    result[rows] = output.reshape(size, result.shape[1])
        return results


def same_nan(values: Array) -> Array:
    """The sign and payload of a NaN depend on the instructions that made it. This drops them."""
    return np.where(np.isnan(values), np.nan, values)
