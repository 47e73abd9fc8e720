"""A slider for each number among a diagram's parameters, and what their settings mean."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ...diagram.errors import InputError, unknown
from ...diagram.load import Diagram
from ...diagram.slots import Array, Slot
from ..reports.record import parameter_values

_MOST_ELEMENTS = 14
_PERIOD_STEPS = 100  # the reach of a slider for a time that is 0 in the file


@dataclass(frozen=True)
class Slider:
    """Numbers are text, because JSON has no infinity. The page spans a decade to each side of
    `value`, or 0 to `reach` where that is zero. It rounds to `grain`, unless that is 0."""

    name: str
    unit: str
    value: str
    reach: float
    grain: float


def _slots(diagram: Diagram) -> dict[str, Slot]:
    """The parameters that are written as numbers. The others follow from these, or are text."""
    slots = {name: diagram.slots.by_name.get(name) for name in diagram.scope.parameters}
    return {
        name: slot
        for name, slot in slots.items()
        if slot and slot.symbol is diagram.scope.parameters[name].expr
        if 0 < slot.value.size <= _MOST_ELEMENTS
    }


def _element_names(name: str, slot: Slot) -> list[str]:
    shape = slot.value.squeeze().shape
    return [f"{name}{list(index)}" if index else name for index in np.ndindex(*shape)]


def number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


class Sliders:
    """Where the diagrams of a study share a name, one slider sets it in all of them."""

    def __init__(self, diagrams: Iterable[Diagram]) -> None:
        self._slots: dict[str, Slot] = {}
        self.sliders: dict[str, Slider] = {}
        others: dict[str, tuple[str, str]] = {}
        for diagram in diagrams:
            others |= parameter_values(diagram)
            for name, slot in _slots(diagram).items():
                if name not in self._slots:
                    self._slots[name] = slot
                    self._add(name, slot, diagram)
        self.fixed = {name: shown for name, shown in others.items() if name not in self._slots}

    def _add(self, name: str, slot: Slot, diagram: Diagram) -> None:
        unit, step = diagram.scope.parameters[name].unit or "", diagram.step
        size = np.abs(slot.value[np.isfinite(slot.value)]).max(initial=0)
        for element, value in zip(_element_names(name, slot), slot.value.ravel(), strict=True):
            # A time that is a whole number of steps may be a period, which must stay one.
            steps = value / step
            whole = unit == "s" and steps < 1e9 and math.isclose(steps, round(max(steps, 0)))
            reach = _PERIOD_STEPS * step if whole else size or {"m": 0.1, "rad": 0.2}.get(unit, 1)
            self.sliders[element] = Slider(element, unit, number_text(value), reach, step * whole)

    def values(self, settings: Mapping[str, object]) -> dict[str, Array]:
        """The new value of each parameter of which a slider has moved. Only numbers are taken,
        so a page cannot make the server read a file."""
        numbers = {}
        for name, text in settings.items():
            if name not in self.sliders:
                raise unknown("slider", name, self.sliders, None)
            try:
                numbers[name] = float(text) if isinstance(text, str) else math.nan
            except ValueError:
                numbers[name] = math.nan
            if math.isnan(numbers[name]):
                hint = "write a plain number in SI units, or `inf`"
                raise InputError(f"`{name}` must be a number, not `{text}`", None, hint)
        values = {}
        for name, slot in self._slots.items():
            elements = _element_names(name, slot)
            if not numbers.keys().isdisjoint(elements):
                pairs = zip(elements, slot.value.ravel(), strict=True)
                values[name] = np.reshape([numbers.get(*pair) for pair in pairs], slot.value.shape)
        return values


def override_text(value: Array) -> str:
    """As `--set` takes it."""
    value = value.squeeze()
    return f"[{','.join(map(override_text, value))}]" if value.ndim else number_text(value.item())


def slot_values(diagram: Diagram, values: Mapping[str, Array]) -> Array | None:
    """All the slots with these values in place, or None if one of them is no slot here."""
    slots, numbers = _slots(diagram), diagram.slots.values
    for name, value in values.items():
        if name not in slots or slots[name].value.shape != value.shape:
            return None
        numbers[slots[name].span] = value.ravel("F")
    return numbers
