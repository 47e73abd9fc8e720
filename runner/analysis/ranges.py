"""The numbers and ranges that a user gives an analysis, which may carry units."""

import math
from collections.abc import Sequence
from typing import Any

from hybridsim.blocks.fields import Quantity

from ..diagram import overrides
from ..diagram.errors import InputError, Place, Source, nearest
from ..diagram.load import Diagram
from ..diagram.nodes import Node
from ..diagram.parameters import evaluate_fixed
from ..diagram.records import check_fit
from ..diagram.syntax import parse
from .build import slot_element


def in_si(
    diagram: Diagram, given: float | str, unit: str | None, option: str, name: str = ""
) -> float:
    text = overrides.as_text(given)
    place = Place(Source(option, text.encode(errors="replace")))
    value = evaluate_fixed(parse(Node(text, place)), diagram.scope, diagram.slots, None)
    check_fit(value, Quantity(unit), name or option, place)
    return float(diagram.slots.evaluate(value.expr).item())


def present_value(diagram: Diagram, name: str) -> tuple[float | None, str | None]:
    """A parameter's value, if the diagram gives it one, and its unit."""
    value = diagram.scope.parameters.get(name)
    if found := slot_element(diagram, name):
        return float(found[0].value.ravel()[found[1]]), (value or found[0]).unit
    if value is None:
        if overrides.path_of(name, diagram.document) is None:
            hint = nearest(name, overrides.settable_names(diagram.document))
            raise InputError(f"the diagram has no parameter `{name}`", None, hint)
        return (diagram.step, "s") if name == "step" else (None, None)
    if isinstance(value.expr, str):
        raise InputError(f"`{name}` is text, so it has no range", None, "name a number")
    if value.expr.numel() > 1:
        hint = f"name one element, as in `{name}[0]`, or scale it by a scalar parameter"
        raise InputError(f"`{name}` has {value.expr.numel()} elements", None, hint)
    return float(diagram.slots.evaluate(value.expr).item()), value.unit


def ranged(diagram: Diagram, given: Sequence[Any], option: str) -> tuple[str, float, float]:
    if isinstance(given, str) or len(given) != 3:
        raise InputError(f"`{option}` takes a parameter and the two ends of its range")
    name, *ends = given
    unit = present_value(diagram, name)[1]
    low, high = sorted(in_si(diagram, end, unit, option, name) for end in ends)
    if not -math.inf < low < high < math.inf:
        cause = f"the range of `{name}` needs two different finite ends, not {low:g} and {high:g}"
        raise InputError(cause)
    return name, low, high
