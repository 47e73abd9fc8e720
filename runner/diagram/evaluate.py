"""Turns a parsed expression into a CasADi expression, and carries its unit where that is known."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import casadi as ca

from hybridsim.blocks.symbolic import Expr, dense
from hybridsim.blocks.units import conflict, si_label

from .errors import InputError, Place, unknown
from .functions import FUNCTIONS, OPERATORS, SizeError, elementwise, listing, operations, select
from .slots import Work
from .syntax import COMPARISONS, Term
from .tokens import Token

CONSTANTS = {"pi": math.pi, "inf": math.inf, "true": 1.0, "false": 0.0, "True": 1.0, "False": 0.0}
_REDUCERS = ("mean", "rms", "final", "integral", "first_time", "growth_rate")


@dataclass(frozen=True, slots=True)
class Value:
    """What an expression evaluates to, in SI."""

    expr: Expr  # a str for text
    unit: str | None = None
    hertz: Term | None = None  # the number in it that was written in Hz, and is kept in rad/s
    written_at: Place | None = None  # of text, since a path is relative to the file that holds it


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


class Evaluator:
    """Evaluates terms, asking `lookup` for the value of each name.

    With a list of `size_errors`, one is noted there and evaluation goes on with a guess, so that
    sizes can be inferred around a cycle.
    """

    def __init__(
        self,
        lookup: Callable[[Term], Value],
        size_errors: list[InputError] | None = None,
        work: Work | None = None,
    ) -> None:
        self.lookup, self.size_errors, self.work = lookup, size_errors, work or Work()

    def value(self, term: Term) -> Value:
        """The value of a term, which may be text or in Hz."""
        return getattr(self, "_" + term.kind)(term)

    def number(self, term: Term) -> Value:
        return self._numeric(self.value(term), term)

    def call(self, term: Term) -> Value:
        function = FUNCTIONS.get(term.value)
        if function is None and term.value in _REDUCERS:
            cause = f"`{term.value}` reduces a signal over a whole run, and cannot be used here"
            hint = "it belongs in a diagram's `metrics`, outside other reducers"
            raise InputError(cause, term.place, hint)
        if function is None:
            raise unknown("function", term.value, self.function_names(), term.place)
        if not function.fewest <= len(term.parts) <= function.most:
            count = f"{function.fewest}{'' if function.most == function.fewest else ' or more'}"
            cause = f"`{term.value}` takes {count} argument(s), not {len(term.parts)}"
            raise InputError(cause, term.place)
        values = [self.number(part) for part in term.parts]
        unit = _shared_unit(values, term.place) if function.keeps_unit else None
        return Value(self._apply(function.apply, [v.expr for v in values], term.place), unit)

    def function_names(self) -> Iterable[str]:
        return FUNCTIONS

    def _call(self, term: Term) -> Value:
        return self.call(term)

    def _numeric(self, value: Value, term: Term, allow_hertz: bool = False) -> Value:
        if isinstance(value.expr, str):
            what = f"`{term.value}` is the text" if term.kind == "name" else "this is the text"
            raise InputError(f"{what} `{value.expr}`, where a number belongs", term.place)
        if not allow_hertz:
            refuse_hertz(value, term.place)
        return value

    def _apply(self, function: Callable[..., Expr], arguments: list[Expr], place: Place) -> Expr:
        self.work.add(operations(function, arguments), place)
        try:
            result = dense(function(*arguments))
        except SizeError as error:
            if self.size_errors is None:
                raise InputError(str(error), place) from None
            self.size_errors.append(InputError(str(error), place))
            return ca.SX.sym("unknown", *error.guess)
        self.work.add(result.numel(), place)
        return result

    def _number(self, term: Term) -> Value:
        number, unit = term.value
        if unit is None:
            return Value(ca.SX(number))
        # Dividing by 1000 gives the nearest double to 9 mm; multiplying by 0.001 does not.
        divisor = 1 / unit.factor
        exact = divisor > 1 and math.isclose(divisor, round(divisor), rel_tol=1e-15)
        si = number / round(divisor) if exact else number * unit.factor
        return Value(ca.SX(si), si_label(unit.powers), term if unit.hertz else None)

    def _text(self, term: Term) -> Value:
        return Value(term.value, written_at=term.place)

    def _name(self, term: Term) -> Value:
        return self.lookup(term)

    def _keyword(self, term: Term) -> Value:
        raise InputError(f"`{term.value}=` does not belong here", term.place)

    def _list(self, term: Term) -> Value:
        items = [self._numeric(self.value(part), part, allow_hertz=True) for part in term.parts]
        expr = self._apply(listing, [[item.expr for item in items]], term.place)
        unit = ", ".join(dict.fromkeys(item.unit for item in items if item.unit))
        return Value(expr, unit or None, next((item.hertz for item in items if item.hertz), None))

    def _index(self, term: Term) -> Value:
        base, indices = self.number(term.parts[0]), [part.value for part in term.parts[1:]]
        unit = base.unit
        if indices and unit and "," in unit:
            unit = _unit_of_part(base, indices[0])
        return Value(self._apply(select, [base.expr, indices], term.place), unit)

    def _unary(self, term: Term) -> Value:
        if term.value == "not":
            return Value(ca.logic_not(self.number(term.parts[0]).expr))
        value = self._numeric(self.value(term.parts[0]), term.parts[0], allow_hertz=True)
        return replace(value, expr=-value.expr) if term.value == "-" else value

    def _choice(self, term: Term) -> Value:
        values = [self.number(part) for part in term.parts]
        expr = self._apply(elementwise(ca.if_else), [v.expr for v in values], term.place)
        return Value(expr, _shared_unit(values[1:], term.place))

    def _chain(self, term: Term) -> Value:
        values = [self.value(part) for part in term.parts]
        if term.value[0].text in ("==", "!=") and [type(v.expr) for v in values] == [str, str]:
            same = values[0].expr == values[1].expr
            return Value(ca.SX(float(same == (term.value[0].text == "=="))))
        values = [self._numeric(*pair) for pair in zip(values, term.parts, strict=True)]
        if term.value[0].text in COMPARISONS:
            tests = map(self._binary, term.value, values, values[1:])
            both = Token("symbol", "and", term.place)
            values, operators = list(tests), [both] * (len(term.value) - 1)
        else:
            operators = term.value
        result = values[0]
        for operator, right in zip(operators, values[1:], strict=True):
            result = self._binary(operator, result, right)
        return result

    def _binary(self, operator: Token, a: Value, b: Value) -> Value:
        expr = self._apply(OPERATORS[operator.text], [a.expr, b.expr], operator.place)
        if operator.text not in ("+", "-", *COMPARISONS):
            return Value(expr)
        unit = _shared_unit([a, b], operator.place)
        return Value(expr, None if operator.text in COMPARISONS else unit)


def _unit_of_part(value: Value, index: int | slice) -> str | None:
    """A six-axis vector has one unit for its first three elements, and one for the others."""
    units, (size, columns) = str(value.unit).split(", "), value.expr.shape
    if len(units) != 2 or columns != 1 or size not in (6, 7):
        return None
    picked = range(size)[index] if isinstance(index, slice) else [index % size]
    halves = {i >= 3 for i in picked}
    return units[halves.pop()] if len(halves) == 1 else value.unit


def _shared_unit(values: list[Value], place: Place) -> str | None:
    """The unit of values that are added or compared. A bare number fits any."""
    units = [value.unit for value in values if value.unit]
    for other in units[1:]:
        if conflict(units[0], other):
            raise InputError(f"a value in {units[0]} does not fit one in {other}", place)
    return units[0] if units else None
