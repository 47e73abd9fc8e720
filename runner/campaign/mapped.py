"""Evaluates a CasADi Function for many runs in one call."""

import threading

import casadi as ca
import numpy as np

from ..diagram.slots import Array

CASADI = threading.RLock()
"""Held around all use of CasADi. Threads work side by side in the machine code, outside it."""


def mapped(function: ca.Function, *inputs: Array) -> list[Array]:
    """Inputs and outputs have a row for each run. A row has the bits that a single call gives."""
    count = len(inputs[0])
    arguments = [np.ascontiguousarray(rows, float) for rows in inputs]
    with CASADI:
        results = [np.empty((count, function.nnz_out(i))) for i in range(function.n_out())]
        if any(rows.size for rows in results):
            many = function.map(count)
            buffer, evaluate = many.buffer()
            for bind, arrays in ((buffer.set_arg, arguments), (buffer.set_res, results)):
                for i, rows in enumerate(arrays):
                    if rows.size:
                        bind(i, memoryview(rows.ravel()))
            evaluate()
    return results


def same_nan(values: Array) -> Array:
    """The sign and payload of a NaN depend on the instructions that made it. This drops them."""
    return np.where(np.isnan(values), np.nan, values)
