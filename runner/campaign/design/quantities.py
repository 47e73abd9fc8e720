"""Reads the numbers and texts in a campaign file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hybridsim.blocks.units import conflict

from ...diagram import overrides
from ...diagram.dimensions import Dimensions
from ...diagram.errors import InputError, Place
from ...diagram.evaluate import Value
from ...diagram.load import Diagram
from ...diagram.named_values import natural_shape
from ...diagram.nodes import Node
from ...diagram.parameters import evaluate_fixed
from ...diagram.syntax import parse


@dataclass(frozen=True)
class Amount:
    """Numbers in SI with their unit, or texts. With `hertz`, rad/s were written as Hz."""

    value: NDArray[Any]
    unit: str | None = None
    hertz: bool = False

    @classmethod
    def of(cls, value: Value, diagram: Diagram) -> Self:
        numbers = natural_shape(diagram.slots.evaluate(value.expr))
        return cls(numbers, value.unit, value.hertz is not None)

    @classmethod
    def read(cls, node: Node, diagram: Diagram, name: str = "") -> Self:
        """A value for `name`. The diagram's parameters have their values before any draw."""
        value = evaluate_fixed(parse(node), diagram.scope, diagram.slots, None)
        if name and (present := diagram.find(name)):
            Dimensions(diagram.slots.warnings).check(value, present.unit, f"`{name}`", node.place)
        if isinstance(value.expr, str):
            raise InputError(f"a number belongs here, not the text `{value.expr}`", node.place)
        amount = cls.of(value, diagram)
        if np.isnan(amount.value).any():
            raise InputError("this is not a number (NaN)", node.place)
        return amount

    @classmethod
    def stacked(cls, amounts: Sequence["Amount"], places: Sequence[Place]) -> Self:
        """Several amounts as the rows of one. A scalar is repeated to the size of the others."""
        unit = next((amount.unit for amount in amounts if amount.unit), None)
        shape = max((amount.value.shape for amount in amounts), key=len)
        for amount, place in zip(amounts, places, strict=True):
            if conflict(unit, amount.unit):
                raise InputError(f"a value in {amount.unit} does not fit one in {unit}", place)
            if amount.value.shape not in ((), shape):
                raise InputError("this value has another size than those beside it", place)
        rows = np.stack([np.broadcast_to(amount.value, shape) for amount in amounts])
        return cls(rows, unit, any(amount.hertz for amount in amounts))

    @classmethod
    def options(cls, nodes: Sequence[Node], diagram: Diagram, name: str = "") -> Self:
        """The values to choose from: numbers if all are numbers of one size, and else texts."""
        try:
            amounts = [cls.read(node, diagram) for node in nodes]
        except InputError:
            amounts = []
        if amounts:  # these are numbers, so an error from here on is one of their unit
            amounts = [cls.read(node, diagram, name) for node in nodes]
        switches = all(str(node.value).lower() in ("true", "false") for node in nodes)
        if len({amount.value.shape for amount in amounts}) == 1 and not switches:
            return cls.stacked(amounts, [node.place for node in nodes])
        texts = [overrides.as_text(node.plain()) for node in nodes]
        return cls(np.array([text.lower() for text in texts] if switches else texts))

    @property
    def is_text(self) -> bool:
        return self.value.dtype.kind == "U"

    def written(self, value: NDArray[Any]) -> Any:
        """A value of this kind with its unit, so that a diagram can check the unit."""
        if self.is_text or not self.unit or "," in self.unit or not np.isfinite(value).all():
            return value
        if self.unit == "1":  # of a percentage
            return value
        if value.ndim:
            return [self.written(row) for row in value]
        return f"{value / (2 * np.pi):.17g} Hz" if self.hertz else f"{value:.17g} {self.unit}"


def whole_number(node: Node, what: str, least: int, most: int) -> int:
    text = node.text(what).strip()
    try:
        number = int(text) if text.isdecimal() else float(text.replace("−", "-"))
    except ValueError:
        raise InputError(f"{what} must be a whole number, not `{text}`", node.place) from None
    return within(number, what, least, most, node.place)


def within(number: float, what: str, least: int, most: int, place: Place | None = None) -> int:
    if number > most:
        raise InputError(f"{what} is over the limit of {most:,}", place)
    if not (number >= least and number == int(number)):
        raise InputError(f"{what} must be a whole number from {least}, not {number:g}", place)
    return int(number)
