"""What an expression evaluates to."""

import math
from dataclasses import dataclass

from hybridsim.blocks.symbolic import Expr

from .errors import InputError, Place
from .syntax import Term


@dataclass(frozen=True, slots=True)
class UnitInDivisor:
    """A quotient such as `1/2 mm`, whose unit may have been meant for the whole of it."""

    place: Place
    unit: str  # the SI unit of the whole, if so
    cause: str
    hint: str
    of_numbers: bool  # False if a name is divided, whose own unit may justify the quotient


@dataclass(frozen=True, slots=True)
class Value:
    """Numbers in SI, or a text, with what is known of the unit.

    `unit` is written or declared, and a conflict with it is an error. `derived_unit` follows from
    a product or a quotient, and a conflict with it is a warning.
    """

    expr: Expr  # a str for text
    unit: str | None = None
    hertz: Term | None = None  # the number in it that was written in Hz, and is kept in rad/s
    written_at: Place | None = None  # of text, since a path is relative to the file that holds it
    derived_unit: str | None = None
    pure: bool = False  # a sine or a condition: it scales a value, and may be added to any
    attitude: bool = False  # it is a quaternion, or ends in one
    divisor: UnitInDivisor | None = None
    doubts: tuple[InputError, ...] = ()  # warnings that fall if its unit turns out to fit

    @property
    def known_unit(self) -> str | None:
        return self.unit or self.derived_unit

    @property
    def label(self) -> str | None:
        """The unit to show beside it. A ratio has none."""
        return self.unit or (None if self.derived_unit == "1" else self.derived_unit)


def refuse_hertz(value: Value, use: Place) -> None:
    if value.hertz is None:
        return
    number, unit = value.hertz.value
    angular = number * unit.factor
    cycles = angular / (2 * math.pi)
    used = "" if use.line == value.hertz.place.line else f" where it is used, at {use}"
    raise InputError(
        f"{cycles:g} Hz could mean {cycles:g} 1/s or {angular:.6g} rad/s{used}",
        value.hertz.place,
        "write the one that you mean. Hz is converted only for an angular frequency",
    )
