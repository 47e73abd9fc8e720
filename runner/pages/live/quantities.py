"""A number with its unit, which is all that the page may put in the place of a value."""

import math
from dataclasses import dataclass

from hybridsim.blocks.units import Unit, parse_unit

from ...diagram.errors import InputError, Place, Source
from ...diagram.evaluate import in_si
from ...diagram.tokens import tokenise

_WORDS = {"inf": math.inf, "true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class PlainNumber:
    """A value such as `-2 deg`, as it stands in a file. `number` is in `unit`, if it has one."""

    text: str
    number: float
    unit: Unit | None = None
    unit_text: str = ""

    @property
    def si(self) -> float:
        return in_si(self.number, self.unit) if self.unit else self.number


def plain_number(text: str) -> PlainNumber | None:
    """None for a formula, a name or a path. A unit that is not known raises."""
    text = " ".join(text.split())
    *tokens, _ = tokenise(text, Place(Source("", b"")))
    sign = tokens.pop(0).text if tokens and text[0] in "+-−–" else ""
    if len(tokens) != 1:
        return None
    (token,) = tokens
    if token.kind == "number":
        number = token.number
    elif token.kind == "name" and token.text in _WORDS:
        number = _WORDS[token.text]
    else:
        return None
    return PlainNumber(text, -number if sign == "-" else number, token.unit, token.unit_text)


def typed_number(name: str, text: object, usual_unit: str) -> PlainNumber:
    """What a user typed for a value. A bare number is in `usual_unit`, which stands beside it."""
    hint = "write a number such as `2.5`, with a unit if you like, or `inf`"
    try:
        typed = plain_number(text) if isinstance(text, str) else None
    except InputError as error:
        raise InputError(f"`{name}`: {error.cause}", None, hint) from None
    if typed is None:
        raise InputError(f"`{name}` must be a number, not `{text}`", None, hint)
    if typed.unit or not usual_unit or not math.isfinite(typed.number):
        return typed
    return plain_number(f"{number_text(typed.number)} {usual_unit}") or typed


def number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def si_text(number: float, unit: str) -> str:
    """A number as a file would give it. A pair of units, such as that of a pose, is left out."""
    has_unit = unit and math.isfinite(number) and parse_unit(unit)
    return f"{number_text(number)} {unit}" if has_unit else number_text(number)
