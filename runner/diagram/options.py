"""Reads the numbers and times that a command takes, which may carry a unit as in a diagram."""

import math
import os
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from hybridsim.blocks.fields import Quantity

from .errors import InputError, InputWarnings
from .load import Diagram
from .nodes import option_node
from .overrides import as_text
from .parameters import evaluate_fixed
from .records import check_fit
from .scope import Scope
from .slots import Array, Slots
from .syntax import parse

Vector: TypeAlias = Sequence[float] | Array | str
Seconds: TypeAlias = float | str
"""A number of seconds, or text such as `20 ms`."""


def command_line(words: Sequence[str]) -> str:
    """Quotes the words of a command for this system's shell."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def in_si(
    given: float | str, unit: str | None, option: str, diagram: Diagram | None, name: str = ""
) -> float:
    """The number given to an option, as a value of `name`. It may use a diagram's parameters."""
    return float(_evaluated(given, Quantity(unit), option, diagram, name).item())


def vector_in_si(given: Vector, unit: str | None, option: str) -> list[float]:
    """The numbers given to an option. Their brackets may be left out."""
    text = as_text(given).strip()
    if "(" not in text and "[" not in text:
        text = f"[{text}]"
    return list(map(float, _evaluated(text, Quantity(unit, scalar=False), option, None).ravel()))


def _evaluated(
    given: float | str, quantity: Quantity, option: str, diagram: Diagram | None, name: str = ""
) -> Array:
    scope, slots = (diagram.scope, diagram.slots) if diagram else (Scope(), Slots())
    slots = replace(slots, warnings=InputWarnings())
    node = option_node(option, as_text(given).strip())
    value = evaluate_fixed(parse(node), scope, slots, None)
    check_fit(value, quantity, name or option, node.place, slots.warnings)
    # No result has a place for an option's warning, and the option is soon retyped.
    for doubt in slots.warnings:
        raise InputError(doubt.cause, doubt.place, doubt.hint)
    return slots.evaluate(value.expr)


def seconds(given: Seconds | None, option: str, diagram: Diagram | None = None) -> float | None:
    """The time given to an option, if any was."""
    if given is None:
        return None
    cause, hint = f"`{option}` must be a time", "write `0.02` or `20 ms`"
    try:
        time = in_si(given, "s", option, diagram)
    except InputError as error:
        try:
            time = float(given)  # any number that Python reads, such as a Decimal
        except (ValueError, TypeError):
            raise InputError(f"{cause}: {error.cause}", error.place, error.hint or hint) from None
    if not math.isfinite(time):
        raise InputError(f"{cause}, not `{given}`", None, hint)
    return time
