"""Evaluates a CasADi Function for many runs in one call."""

import threading
from typing import Any

import casadi as ca
import numpy as np

from ..diagram.slots import Array

CASADI = threading.RLock()
"""Held around all use of CasADi. Threads work side by side in the machine code, outside it."""

_BLOCKS = (256, 16, 1)  # making a map costs more than running it, so a few sizes are kept


class MappedFunction:
    """A Function that takes and gives a row for each run, with the bits of a single call."""

    def __init__(self, function: ca.Function) -> None:
        self.function = function
        self._widths = [function.nnz_out(i) for i in range(function.n_out())]
        self._maps: dict[int, tuple[ca.Function, Any, Any]] = {}

    def __call__(self, *inputs: Array) -> list[Array]:
        count, first = len(inputs[0]), 0
        arguments = [np.ascontiguousarray(rows, float) for rows in inputs]
        results = [np.empty((count, width)) for width in self._widths]
        for size in _BLOCKS if any(self._widths) else ():
            while count - first >= size:
                self._evaluate(arguments, results, first, size)
                first += size
        return results

    def _evaluate(
        self, arguments: list[Array], results: list[Array], first: int, size: int
    ) -> None:
        with CASADI:
            if size not in self._maps:
                many = self.function.map(size)
                self._maps[size] = (many, *many.buffer())
            _, buffer, evaluate = self._maps[size]
            for bind, arrays in ((buffer.set_arg, arguments), (buffer.set_res, results)):
                for i, rows in enumerate(arrays):
                    if rows.size:
                        bind(i, rows[first : first + size].ravel().data)
            evaluate()


def same_nan(values: Array) -> Array:
    """The sign and payload of a NaN depend on the instructions that made it. This drops them."""
    return np.where(np.isnan(values), np.nan, values)
