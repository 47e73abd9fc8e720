"""Follows units through products, quotients and functions, and checks where they meet."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from hybridsim.blocks.symbolic import SCALAR, Expr
from hybridsim.blocks.units import TABLE, conflict, parse_unit, product_label, same_dimension

from .errors import InputError, InputWarnings, Place
from .value import Value

# The factors of formulas such as k x² / 2 and 2 π f. Any other may have a unit, as 9.81 does.
_PURE_FACTORS = (0.5, 1, 2, 4, math.pi, 2 * math.pi, 4 * math.pi)


@dataclass(frozen=True)
class Dimensions:
    """The rules for the units of one kind of expression, and where their warnings go.

    `fixed` is for expressions of parameters. Beside a signal, as in `2 * t`, every bare number
    may have a unit.
    """

    warnings: InputWarnings = field(default_factory=InputWarnings)
    is_name: Callable[[str], bool] = lambda name: False
    fixed: bool = False

    def product(self, expr: Expr, a: Value, b: Value, exponent: int = 1) -> Value:
        """The product of two values, or with an exponent of −1 their quotient."""
        first, second = self._as_factor(a, b), self._as_factor(b, a)
        unit = product_label([(first, 1), (second, exponent)])
        if unit == "1" and not (a.known_unit or b.known_unit):
            return Value(expr, pure=not expr.is_constant())
        # Scaling `1/2 mm` does not settle what it means.
        divisor = a.divisor if second == "1" else None
        if first == "1" and exponent == 1:
            divisor = b.divisor
        return Value(expr, derived_unit=unit, divisor=divisor, doubts=a.doubts + b.doubts)

    def power(self, expr: Expr, base: Value, exponent: float | None) -> Value:
        if base.pure:
            return Value(expr, pure=True)
        if exponent is None:
            return Value(expr)
        return Value(expr, derived_unit=product_label([(base.known_unit, exponent)]))

    def shared(self, expr: Expr, values: Sequence[Value], place: Place) -> Value:
        """The result of values that are added, compared or chosen from. A bare number fits any."""
        units = [value.unit for value in values if value.unit]
        for other in units[1:]:
            if conflict(units[0], other):
                raise InputError(f"a value in {units[0]} does not fit one in {other}", place)
        known = sorted((v for v in values if v.known_unit), key=lambda v: not v.unit)
        model = next((value for value in known if not value.divisor), None)
        if model is None:
            model = next((value for value in values if value.divisor), Value(expr))
            pure = all(value.pure for value in values)
            return Value(expr, derived_unit=model.derived_unit, pure=pure, divisor=model.divisor)
        for value in values:
            if value is not model:
                self.check(value, model.known_unit, "what it meets", place)
        if len(known) > 1 and same_dimension(known[0].known_unit, known[1].known_unit):
            self._settle(model)
        return Value(expr, model.unit, derived_unit=model.derived_unit, doubts=model.doubts)

    def check(self, value: Value, unit: str | None, what: str, place: Place) -> None:
        """Hold a value to the unit of `what`, its use. Written units are the caller's to refuse."""
        if same_dimension(value.known_unit, unit) and not _fits_as_a_whole(value, unit):
            self._settle(value)
        elif value.divisor and _fits_as_a_whole(value, unit):
            divisor = value.divisor
            cause = f"{divisor.cause}, and {what} is in {unit}"
            if divisor.of_numbers:
                raise InputError(cause, divisor.place, divisor.hint)
            self.warnings.add(cause, divisor.place, divisor.hint)
        elif not value.doubts and conflict(value.derived_unit, unit):
            found = "has no unit" if value.derived_unit == "1" else f"is in {value.derived_unit}"
            wanted = "has none" if unit == "1" else f"is in {unit}"
            hint = "its number in SI is used. Check the formula, and give each factor its unit"
            self.warnings.add(f"a value {found}, but {what} {wanted}", place, hint)

    def _settle(self, value: Value) -> None:
        for doubt in value.doubts:
            self.warnings.withdraw(doubt)

    def _as_factor(self, value: Value, other: Value) -> str | None:
        if value.known_unit:
            return value.known_unit
        if value.pure:
            return "1"
        if not value.expr.is_constant():
            return None
        if other.expr.is_constant():
            return "1"
        usual = value.expr.shape == SCALAR and abs(float(value.expr)) in _PURE_FACTORS
        return "1" if self.fixed and usual else None


def as_known(value: Value, unit: str | None, derived: bool) -> Value:
    """A value with a unit of the same standing as that from which it follows."""
    return replace(value, derived_unit=unit) if derived else replace(value, unit=unit)


def _fits_as_a_whole(value: Value, unit: str | None) -> bool:
    """Whether a quotient would have a unit, had its divisor's unit been meant for all of it."""
    wanted = parse_unit(unit) if unit else None
    whole = parse_unit(value.divisor.unit) if value.divisor else None
    if wanted is None or whole is None:
        return False
    # Radians count here, or `1/2 rev` would fit any ratio.
    has_dimension = whole.powers[:3] != TABLE["1"].powers[:3]
    return whole.powers[:3] == wanted.powers[:3] if has_dimension else whole.powers == wanted.powers
