"""How a block declares its inputs, outputs and states."""

from collections.abc import Callable
from typing import Any, TypeAlias

Size: TypeAlias = int | tuple[int, int] | Callable[[Any], int | tuple[int, int]]
UnitLabel: TypeAlias = str | Callable[[Any], str] | None

SAME_UNIT = "="
"""As an output's unit: that of the signal which the block reads."""


class Port:
    """An input, output or state. Diagrams call it `name`, by default that of its attribute."""

    def __init__(self, description: str, name: str | None = None) -> None:
        self.description = description
        self.name = self.attribute = name or ""

    def __set_name__(self, owner: type, attribute: str) -> None:
        self.attribute = attribute
        self.name = self.name or attribute


class Input(Port):
    """A signal that the block reads.

    Its size is inferred unless `size` gives it, as a number or a function of the block. Left
    unwired, it is an error, or `default`, or None if it is `optional`. `blended` says that
    the block mixes its values of several times, so that an attitude comes without flips of sign.
    """

    def __init__(
        self,
        description: str,
        *,
        size: Size | None = None,
        default: float | None = None,
        optional: bool = False,
        blended: bool = False,
        name: str | None = None,
    ) -> None:
        super().__init__(description, name)
        self.size, self.default, self.blended = size, default, blended
        self.required = default is None and not optional


class Output(Port):
    """A signal that the block gives. Only a host block needs to state its `size`.

    Among several outputs, the `main` one is what the block's bare name stands for.
    """

    def __init__(
        self,
        description: str,
        *,
        unit: UnitLabel = None,
        size: Size = 1,
        name: str | None = None,
        main: bool = False,
    ) -> None:
        super().__init__(description, name)
        self.unit, self.size, self.main = unit, size, main


class State(Output):
    """A value that the block remembers: continuous if given a rate, discrete if given an update.

    `initial` is a number, an input, or the name of a parameter. With `output` it is a port too.
    """

    def __init__(
        self,
        description: str,
        *,
        initial: float | str | Input = 0.0,
        output: bool = False,
        unit: UnitLabel = None,
    ) -> None:
        super().__init__(description, unit=unit)
        self.initial, self.output = initial, output


def of_block(setting: Any, block: Any) -> Any:
    """A port's size or unit, which may be a function of the block."""
    return setting(block) if callable(setting) else setting
