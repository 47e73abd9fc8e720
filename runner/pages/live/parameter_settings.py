"""Reads what a script posts to `/run` and `/stability`: numbers in SI for parameters, by name."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ...diagram.errors import InputError, unknown
from ...diagram.load import Diagram
from ...diagram.named_values import NamedValue, dotted
from ...diagram.slots import Array
from .controls import MOST_ELEMENTS
from .quantities import number_text


def parameter_settings(
    settings: Mapping[str, object], diagrams: Iterable[Diagram]
) -> dict[str, Array]:
    """The new value of each parameter that is named. As with `--set`, all diagrams take it."""
    parameters: dict[str, NamedValue] = {}
    for diagram in diagrams:
        for name in diagram.scope.parameters:
            found = diagram.find(name)
            if found and found.indices is not None and 0 < found.value.size <= MOST_ELEMENTS:
                parameters.setdefault(name, found)
    elements = {name: _element_names(name, parameter) for name, parameter in parameters.items()}
    names = {dotted(element): element for own in elements.values() for element in own}
    numbers = {}
    for given, text in settings.items():
        if (element := names.get(dotted(given))) is None:
            raise unknown("slider", given, names.values(), None)
        numbers[element] = _number(element, text)
    values = {}
    for name, parameter in parameters.items():
        if not numbers.keys().isdisjoint(elements[name]):
            pairs = zip(elements[name], parameter.value.ravel(), strict=True)
            moved = [numbers.get(element, value) for element, value in pairs]
            values[name] = np.reshape(moved, parameter.value.shape)
    return values


def _element_names(name: str, parameter: NamedValue) -> list[str]:
    shape = parameter.value.squeeze().shape
    return [f"{name}{list(index)}" if index else name for index in np.ndindex(*shape)]


def _number(name: str, text: object) -> float:
    try:
        number = float(text) if isinstance(text, str) else math.nan
    except ValueError:
        number = math.nan
    if math.isnan(number):
        hint = "write a plain number in SI units, or `inf`"
        raise InputError(f"`{name}` must be a number, not `{text}`", None, hint)
    return number


def override_text(value: Array) -> str:
    """A value as `--set` takes it, with no space that a shell would need quoted."""
    return f"[{','.join(map(override_text, value))}]" if value.ndim else number_text(value.item())
