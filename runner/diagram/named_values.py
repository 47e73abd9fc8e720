"""Finds a value of a diagram by the name that `--set`, a campaign or a range gives it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .scope import Scope
from .slots import Slots


@dataclass(frozen=True)
class NamedValue:
    """A parameter, a number that is written in a block, or an element or a row of either."""

    whole: str  # the name without any index
    value: NDArray[Any]  # numbers in SI, or a text
    unit: str | None
    indices: NDArray[np.int64] | None  # of each number among the slots' values, if it is a slot


def dotted(name: str) -> str:
    """The one spelling of an element: `gains[1]` is `gains.1`, and `M[0, 2]` is `M.0.2`."""
    index = r"\[\s*(\d+(?:\s*,\s*\d+)*)\s*\]"
    return re.sub(index, lambda found: "." + re.sub(r"\s*,\s*", ".", found[1]), name)


def natural_shape(matrix: NDArray[Any]) -> NDArray[Any]:
    """CasADi's matrix as a user writes it: a column is a vector, and one number is a scalar."""
    rows, columns = matrix.shape
    return matrix if columns > 1 else matrix.reshape(() if rows == 1 else -1)


def find_value(name: str, scope: Scope, slots: Slots) -> NamedValue | None:
    whole, index = dotted(name).removeprefix("parameters."), list[int]()
    while whole not in scope.parameters and whole not in slots.by_name:
        whole, _, last = whole.rpartition(".")
        if not last.isdecimal():
            return None
        index.insert(0, int(last))

    parameter, slot = scope.parameters.get(whole), slots.by_name.get(whole)
    if parameter is not None and isinstance(parameter.expr, str):
        return None if index else NamedValue(whole, np.array(parameter.expr), None, None)
    try:
        if parameter is not None and (slot is None or slot.symbol is not parameter.expr):
            derived = _part(slots.evaluate(parameter.expr), index)
            return NamedValue(whole, derived, parameter.unit, None)
        slot = slots.by_name[whole]
        indices = slot.offset + np.arange(slot.value.size).reshape(slot.value.shape, order="F")
        unit = (parameter or slot).unit
        return NamedValue(whole, _part(slot.value, index), unit, _part(indices, index))
    except (IndexError, OverflowError):
        return None


def _part(matrix: NDArray[Any], index: list[int]) -> NDArray[Any]:
    array = natural_shape(matrix)
    return np.asarray(np.atleast_1d(array)[tuple(index)]) if index else array
