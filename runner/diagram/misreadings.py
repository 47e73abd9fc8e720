"""Finds what is written so that it can be read in two ways, such as `1/2 mm` and `[1 -2]`."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from hybridsim.blocks.symbolic import SCALAR
from hybridsim.blocks.units import is_customary, si_label

from .dimensions import Dimensions
from .errors import InputError
from .syntax import Term
from .tokens import Token
from .value import UnitInDivisor, Value

_OPERATOR = re.compile(r"\s*(?:/|(?<!\*)\*(?!\*))\s*")
_POWER = re.compile(r"(\^|\*\*)-?\d$")


def unit_that_is_a_name(number: Term, rules: Dimensions) -> tuple[InputError, ...]:
    """Warn of `20 N/m` beside a parameter `m`. The unit is what is read."""
    text = number.unit_text
    starts = [0, *(operator.end() for operator in _OPERATOR.finditer(text))]
    for start in starts:
        names = [_POWER.sub("", word) for word in _OPERATOR.split(text[start:])]
        if all(map(rules.is_name, names)):
            break
    else:
        return ()
    written = f"{number.value[0]:g}"
    if start:
        unit = text[:start].rstrip(" */")
        product = f"({written} {unit}){text[len(unit) :]}"
    else:
        product = f"{written} * {text}"
    cause = f"in `{written} {text}`, `{names[0]}` is read as a unit, and not as your `{names[0]}`"
    hint = f"for yours, write `{product}`. For the unit, rename yours or write a bare SI number"
    return (rules.warnings.add(cause, number.place, hint),)


def accept_customary(term: Term, value: Value, rules: Dimensions) -> None:
    """Where a plain quantity belongs, `800 N/m` is a stiffness even beside a mass `m`."""
    if all(is_customary(number.unit_text) for number in _plain_quantities(term)):
        for doubt in value.doubts:
            if any(doubt.place == number.place for number in _plain_quantities(term)):
                rules.warnings.withdraw(doubt)


def _plain_quantities(term: Term) -> list[Term]:
    if term.kind in ("list", "unary"):
        return [number for part in term.parts for number in _plain_quantities(part)]
    return [term] if term.kind == "number" and term.unit_text else []


def unit_in_divisor(quotient: Value, dividend: Value, divisor: Term, rules: Dimensions) -> Value:
    """`1/2 mm` is 1/(2 mm), though half a millimetre is likelier. Its use may show which."""
    if divisor.kind != "number" or divisor.grouped or not divisor.unit_text or dividend.known_unit:
        return quotient
    number, unit = divisor.value
    if unit.factor == 1:
        return Value(quotient.expr)  # both readings give this number
    text, label = f"{number:g} {divisor.unit_text}", si_label(unit.powers)
    if not (dividend.expr.is_constant() and dividend.expr.shape == SCALAR and number):
        cause = f"this divides by `{text}`, unit and all"
        hint = f"for a part of so many {divisor.unit_text}, write `... / {number:g} * 1 "
        hint += f"{divisor.unit_text}`. To divide, write `... / ({text})`"
        return replace(quotient, divisor=UnitInDivisor(divisor.place, label, cause, hint, False))
    above = float(dividend.expr)
    whole, inverse = f"{above / number:.6g} {divisor.unit_text}", quotient.derived_unit
    cause = f"`{above:g}/{text}` could mean {whole} or {float(quotient.expr):.6g}"
    cause += "" if inverse in (None, "1") else f" {inverse}"
    hint = f"write `{whole}` for the first, or `{above:g}/({text})` for the second"
    doubt = rules.warnings.add(f"{cause}, and is read as the second", divisor.place, hint)
    found = UnitInDivisor(divisor.place, label, cause, hint, True)
    return replace(quotient, divisor=found, doubts=(*quotient.doubts, doubt))


def refuse_unit_in_exponent(exponent: Term) -> None:
    """`10^3 mm` would be 10^0.003."""
    while exponent.kind == "unary" and not exponent.grouped:
        exponent = exponent.parts[0]
    if exponent.kind != "number" or exponent.grouped or not exponent.unit_text:
        return
    if (unit := exponent.value[1]).factor != 1 and any(unit.powers):
        text = exponent.unit_text
        hint = f"for a value in {text}, write it as `1e3 {text}` or `10^3 * 1 {text}`"
        raise InputError(f"`{text}` would be the unit of the exponent", exponent.place, hint)


def unit_on_last_only(parts: Sequence[Term], rules: Dimensions) -> None:
    """Warn of `1 + 2 mm` and `[10, 20, 30 deg]`, whose bare numbers are in SI."""
    numbers = [part.parts[0] if part.kind == "unary" else part for part in parts]
    if len(numbers) < 2 or any(number.kind != "number" for number in numbers):
        return
    *bare, last = numbers
    written, unit = last.value
    if unit is None or unit.factor == 1 or not any(unit.powers) or any(n.unit_text for n in bare):
        return
    if not 0 < written < math.inf:
        return
    for term in bare:
        number = term.value[0]
        # `[0.1, 0, 5 mm]` is likely as meant: its 0.1 is nearer to 0.005 than to 5.
        if number > 0 and _ratio(number, written) < _ratio(number, written * unit.factor):
            cause = f"`{number:g}` is read in {si_label(unit.powers)}, not in {last.unit_text}"
            rules.warnings.add(cause, term.place, "give each number its unit")
            return


def _ratio(a: float, b: float) -> float:
    return max(a / b, b / a)


def missing_commas(items: Sequence[Term], rules: Dimensions) -> None:
    """Warn of `[1 -0.5]`, which is one number here and two in MATLAB."""
    for item in items:
        if item.kind != "chain" or item.grouped:
            continue
        operators: list[Token] = item.value
        if signs := [operator for operator in operators if operator.like_a_sign]:
            cause = f"`{signs[0].text}` is read as an operator here, so that this is one element"
            hint = f"for several, write commas: {signs[0].with_commas}. For one, put a space on "
            rules.warnings.add(cause, signs[0].place, hint + "both sides of the sign")
