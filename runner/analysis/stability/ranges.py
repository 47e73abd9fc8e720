"""The parameters that a user gives an analysis to vary, and their ranges."""

import math
from collections.abc import Sequence
from typing import Any

from ...diagram import overrides
from ...diagram.errors import InputError, nearest
from ...diagram.load import Diagram
from ...diagram.options import in_si


def present_value(diagram: Diagram, name: str) -> tuple[float | None, str | None]:
    """A parameter's value, if the diagram gives it one, and its unit."""
    if (found := diagram.find(name)) is None:
        if (path := overrides.path_of(name, diagram.document)) is None:
            hint = nearest(name, overrides.settable_names(diagram.document))
            raise InputError(f"the diagram has no parameter `{name}`", None, hint)
        if path[0] == "parameters":
            raise InputError(f"there is no element `{name}`", None, "elements count from 0")
        return (diagram.step, "s") if name == "step" else (None, None)
    if found.value.dtype.kind == "U":
        raise InputError(f"`{name}` is text, so it has no range", None, "name a number")
    if found.value.size > 1:
        first = f"{name}{[0] * found.value.ndim}"
        hint = f"name one element, as in `{first}`, or scale it by a scalar parameter"
        raise InputError(f"`{name}` has {found.value.size} elements", None, hint)
    return found.value.item(), found.unit


def read_range(diagram: Diagram, given: Sequence[Any], option: str) -> tuple[str, float, float]:
    if isinstance(given, str) or len(given) != 3:
        raise InputError(f"`{option}` takes a parameter and the two ends of its range")
    name, *ends = given
    unit = present_value(diagram, name)[1]
    low, high = sorted(in_si(end, unit, option, diagram, name) for end in ends)
    if not -math.inf < low < high < math.inf:
        cause = f"the range of `{name}` needs two different finite ends, not {low:g} and {high:g}"
        raise InputError(cause)
    return name, low, high
