"""Turns a parsed expression into a CasADi expression, and carries its unit where that is known."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import casadi as ca

from hybridsim.blocks.rotations import same_side
from hybridsim.blocks.symbolic import SCALAR, Expr, dense
from hybridsim.blocks.units import Unit, si_label

from . import misreadings, ticks
from .attitudes import blends_attitudes, can_be_attitude, picks_quaternion, scales_attitude
from .dimensions import Dimensions, as_known
from .errors import InputError, Place, unknown
from .functions import FUNCTIONS, OPERATORS, SizeError, elementwise, listing, operations, select
from .slots import Slots, Work
from .syntax import COMPARISONS, Term
from .tokens import Token
from .value import Value as Value
from .value import refuse_hertz

CONSTANTS = {"pi": math.pi, "inf": math.inf, "true": 1.0, "false": 0.0, "True": 1.0, "False": 0.0}
_REDUCERS = ("mean", "rms", "final", "integral", "first_time", "growth_rate")


def in_si(number: float, unit: Unit) -> float:
    # Dividing by 1000 gives the nearest double to 9 mm; multiplying by 0.001 does not.
    divisor = 1 / unit.factor
    exact = divisor > 1 and math.isclose(divisor, round(divisor), rel_tol=1e-15)
    return number / round(divisor) if exact else number * unit.factor


class Evaluator:
    """Evaluates terms, asking `lookup` for the value of each name.

    With a list of `size_errors`, one is noted there and evaluation goes on with a guess, so that
    sizes can be inferred around a cycle. With a `clock`, conditions on time are exact at its ticks.
    With `slots`, sizes and indices may come from parameters, which is recorded as a decision.
    """

    def __init__(
        self,
        lookup: Callable[[Term], Value],
        size_errors: list[InputError] | None = None,
        work: Work | None = None,
        dimensions: Dimensions | None = None,
        clock: ticks.Ticks | None = None,
        slots: Slots | None = None,
    ) -> None:
        self.lookup, self.size_errors, self.work = lookup, size_errors, work or Work()
        self.dimensions, self.clock, self.slots = (
            dimensions or Dimensions(),
            clock,
            slots or Slots(),
        )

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
        apply, arguments = function.apply, [value.expr for value in values]
        if function.takes_sizes:
            arguments = [
                ca.SX(float(self._whole(*pair, "a size")))
                for pair in zip(values, term.parts, strict=True)
            ]
        if term.value in ticks.ROUNDED and (error := self._round_off(values[0])) is not None:
            apply, arguments = elementwise(partial(ticks.rounded, term.value)), [error, *arguments]
        expr = self._apply(apply, arguments, term.place)
        if function.gives_attitude or (term.value == "concat" and values[-1].attitude):
            return Value(expr, attitude=can_be_attitude(expr))
        match function.unit:
            case "same":
                return self.dimensions.shared(expr, values, term.place)
            case "product" | "quotient":
                first, second = values if function.unit == "product" else values[::-1]
                exponent = 1 if function.unit == "product" else -1
                return self.dimensions.product(expr, first, second, exponent)
            case "root":
                return self.dimensions.power(expr, values[0], 0.5)
        return Value(expr, pure=function.unit == "pure" and not expr.is_constant())

    def function_names(self) -> Iterable[str]:
        return FUNCTIONS

    def _call(self, term: Term) -> Value:
        return self.call(term)

    def _round_off(self, *values: Value) -> Expr | None:
        return self.clock.round_off(*values) if self.clock else None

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
        si = in_si(number, unit)
        doubts = misreadings.unit_that_is_a_name(term, self.dimensions)
        return Value(ca.SX(si), si_label(unit.powers), term if unit.hertz else None, doubts=doubts)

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
        known = ", ".join(dict.fromkeys(item.known_unit for item in items if item.known_unit))
        misreadings.missing_commas(term.parts, self.dimensions)
        misreadings.unit_on_last_only(term.parts, self.dimensions)
        return Value(
            expr,
            unit or None,
            next((item.hertz for item in items if item.hertz), None),
            derived_unit=None if unit else known or None,
            divisor=next((item.divisor for item in items if item.divisor), None),
            doubts=tuple(doubt for item in items for doubt in item.doubts),
        )

    def _index(self, term: Term) -> Value:
        base, indices = (
            self.number(term.parts[0]),
            [self._position(part) for part in term.parts[1:]],
        )
        unit = base.known_unit
        if indices and unit and "," in unit:
            unit = _unit_of_part(base, indices[0])
        part = Value(self._apply(select, [base.expr, indices], term.place), pure=base.pure)
        part = replace(part, attitude=base.attitude and picks_quaternion(term))
        return as_known(part, unit, derived=not base.unit)

    def _position(self, term: Term) -> int | slice:
        """An index or a slice, with the expressions in it worked out."""

        def worked_out(bound: Any) -> Any:
            is_term = isinstance(bound, Term)
            return self._whole(self.number(bound), bound, "an index") if is_term else bound

        if not isinstance(term.value, slice):
            return worked_out(term.value)
        start, stop, stride = map(worked_out, (term.value.start, term.value.stop, term.value.step))
        if stride == 0:
            raise InputError("the stride of a slice cannot be 0", term.place)
        return slice(start, stop, stride)

    def _whole(self, value: Value, term: Term, what: str) -> int:
        if not self.slots.is_fixed(value.expr):
            hint = "use a whole number or an expression of parameters"
            raise InputError(f"{what} must be known before the run", term.place, hint)
        if value.expr.shape != SCALAR or value.unit:
            raise InputError(f"{what} must be one whole number, without a unit", term.place)
        if not (number := self.slots.decide(value.expr)).is_integer():
            raise InputError(f"{what} must be a whole number, not {number:g}", term.place)
        return int(number)

    def _unary(self, term: Term) -> Value:
        if term.value == "not":
            return Value(ca.logic_not(self.number(term.parts[0]).expr), pure=True)
        value = self._numeric(self.value(term.parts[0]), term.parts[0], allow_hertz=True)
        return replace(value, expr=-value.expr) if term.value == "-" else value

    def _choice(self, term: Term) -> Value:
        values = [self.number(part) for part in term.parts]
        expr = self._apply(elementwise(ca.if_else), [v.expr for v in values], term.place)
        chosen = self.dimensions.shared(expr, values[1:], term.place)
        return replace(chosen, attitude=values[1].attitude or values[2].attitude)

    def _chain(self, term: Term) -> Value:
        values = [self.value(part) for part in term.parts]
        if term.value[0].text in ("==", "!=") and [type(v.expr) for v in values] == [str, str]:
            same = values[0].expr == values[1].expr
            return Value(ca.SX(float(same == (term.value[0].text == "=="))))
        values = [self._numeric(*pair) for pair in zip(values, term.parts, strict=True)]
        if term.value[0].text in COMPARISONS:
            for part, value in zip(term.parts, values, strict=True):
                misreadings.accept_customary(part, value, self.dimensions)
            tests = map(self._comparison, term.value, values, values[1:])
            return reduce(partial(self._binary, Token("symbol", "and", term.place)), tests)
        if term.value[0].text in ("+", "-"):
            misreadings.unit_on_last_only(term.parts, self.dimensions)
        result = values[0]
        for operator, right, written in zip(term.value, values[1:], term.parts[1:], strict=True):
            if blends_attitudes(result, operator, right, term):
                right = replace(right, expr=same_side(right.expr, result.expr))
            left, result = result, self._binary(operator, result, right)
            if scales_attitude(left, operator, right):
                result = replace(result, attitude=True)
            if operator.text == "/":
                result = misreadings.unit_in_divisor(result, left, written, self.dimensions)
            elif operator.text in ("^", "**"):
                misreadings.refuse_unit_in_exponent(written)
        return result

    def _comparison(self, operator: Token, a: Value, b: Value) -> Value:
        apply, arguments = OPERATORS[operator.text], [a.expr, b.expr]
        if (error := self._round_off(a, b)) is not None:
            apply, arguments = (
                elementwise(partial(ticks.compare, operator.text)),
                [*arguments, error],
            )
        expr = self._apply(apply, arguments, operator.place)
        self.dimensions.shared(expr, [a, b], operator.place)
        return Value(expr, pure=True)

    def _binary(self, operator: Token, a: Value, b: Value) -> Value:
        expr = self._apply(OPERATORS[operator.text], [a.expr, b.expr], operator.place)
        if operator.text in ("+", "-"):
            return self.dimensions.shared(expr, [a, b], operator.place)
        if operator.text in ("*", "@", "/"):
            return self.dimensions.product(expr, a, b, -1 if operator.text == "/" else 1)
        if operator.text in ("^", "**"):
            written = b.expr.shape == SCALAR and b.expr.is_constant() and not b.known_unit
            return self.dimensions.power(expr, a, float(b.expr) if written else None)
        return Value(expr, pure=True)


def _unit_of_part(value: Value, index: int | slice) -> str | None:
    """A six-axis vector has one unit for its first three elements, and one for the others."""
    units, (size, columns) = str(value.known_unit).split(", "), value.expr.shape
    if len(units) != 2 or columns != 1 or size not in (6, 7):
        return None
    picked = range(size)[index] if isinstance(index, slice) else [index % size]
    halves = {i >= 3 for i in picked}
    return units[halves.pop()] if len(halves) == 1 else value.known_unit
