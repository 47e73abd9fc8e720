"""A slider for each number among a diagram's parameters, and what their settings mean."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ...diagram.errors import InputError, unknown
from ...diagram.load import Diagram
from ...diagram.named_values import NamedValue, dotted
from ...diagram.slots import Array
from ..reports.appendix import parameter_values

_MOST_ELEMENTS = 14
_PERIOD_STEPS = 100  # the reach of a slider for a time that is 0 in the file


@dataclass(frozen=True)
class Slider:
    """What the page needs to draw the slider of one number.

    It spans a decade to each side of `value`, or 0 to `reach` where that is zero, and rounds to
    multiples of `grain` unless that is 0. `value` is text, because JSON has no infinity.
    """

    name: str
    unit: str
    value: str
    reach: float
    grain: float


def _element_names(name: str, parameter: NamedValue) -> list[str]:
    shape = parameter.value.squeeze().shape
    return [f"{name}{list(index)}" if index else name for index in np.ndindex(*shape)]


def number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


class Sliders:
    """The sliders of a page. Where diagrams share a name, one slider sets it in all of them."""

    def __init__(self, diagrams: Iterable[Diagram]) -> None:
        self._parameters: dict[str, NamedValue] = {}
        self.sliders: dict[str, Slider] = {}
        others: dict[str, tuple[str, str]] = {}
        for diagram in diagrams:
            others |= parameter_values(diagram)
            for name in diagram.scope.parameters:
                parameter = diagram.find(name)
                if parameter is None or parameter.indices is None:
                    continue  # it follows from other parameters, or is text
                if name not in self._parameters and 0 < parameter.value.size <= _MOST_ELEMENTS:
                    self._parameters[name] = parameter
                    self._add(name, parameter, diagram.step)
        self.fixed = {name: shown for name, shown in others.items() if name not in self._parameters}

    def _add(self, name: str, parameter: NamedValue, step: float) -> None:
        unit = parameter.unit or ""
        size = np.abs(parameter.value[np.isfinite(parameter.value)]).max(initial=0)
        for element, value in zip(
            _element_names(name, parameter), parameter.value.ravel(), strict=True
        ):
            # A time that is a whole number of steps may be a period, which must stay one.
            steps = value / step
            whole = unit == "s" and steps < 1e9 and math.isclose(steps, round(max(steps, 0)))
            reach = _PERIOD_STEPS * step if whole else size or {"m": 0.1, "rad": 0.2}.get(unit, 1)
            grain = step if whole else 0.0
            self.sliders[element] = Slider(element, unit, number_text(value), reach, grain)

    def values(self, settings: Mapping[str, object]) -> dict[str, Array]:
        """The new value of each parameter of which a slider has moved. Only numbers are taken,
        so a page cannot make the server read a file."""
        numbers, names = {}, {dotted(name): name for name in self.sliders}
        for given, text in settings.items():
            if (name := names.get(dotted(given))) is None:
                raise unknown("slider", given, self.sliders, None)
            try:
                numbers[name] = float(text) if isinstance(text, str) else math.nan
            except ValueError:
                numbers[name] = math.nan
            if math.isnan(numbers[name]):
                hint = "write a plain number in SI units, or `inf`"
                raise InputError(f"`{name}` must be a number, not `{text}`", None, hint)
        values = {}
        for name, parameter in self._parameters.items():
            elements = _element_names(name, parameter)
            if not numbers.keys().isdisjoint(elements):
                pairs = zip(elements, parameter.value.ravel(), strict=True)
                moved = [numbers.get(element, value) for element, value in pairs]
                values[name] = np.reshape(moved, parameter.value.shape)
        return values


def override_text(value: Array) -> str:
    """A value as `--set` takes it, with no space that a shell would need quoted."""
    return f"[{','.join(map(override_text, value))}]" if value.ndim else number_text(value.item())
