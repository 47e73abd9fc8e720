"""Evaluates a diagram's `log`, `metrics`, `requirements` and `stop_when`."""

import math
from collections.abc import Callable, Iterable, Mapping

import casadi as ca

from hybridsim.blocks.symbolic import SCALAR, Expr, all_of, describe, stack
from hybridsim.blocks.tracing import StateVariable, Timing
from hybridsim.blocks.units import TABLE, parse_unit, si_label

from ..diagram import limits
from ..diagram.dimensions import Dimensions, as_known
from ..diagram.errors import InputError, unknown
from ..diagram.evaluate import Evaluator, Value
from ..diagram.functions import FUNCTIONS
from ..diagram.slots import ELEMENT_COST
from ..diagram.syntax import COMPARISONS, Term
from .margins import margin
from .reducers import REDUCERS, SAME, Reduction, Tally, integral
from .wiring import Wiring


def verdict(evaluator: Callable[[Callable[[Value], Value]], Evaluator], term: Term) -> Expr:
    """Whether a requirement is met. It is not if a metric that it reads is NaN.

    `evaluator(note)` must pass each metric that it looks up through `note`.
    """
    read: list[Expr] = []

    def note(value: Value) -> Value:
        read.append(value.expr)
        return value

    value = evaluator(note).number(term)
    _require_condition(value, term, "a requirement")
    return ca.logic_and(all_of(value.expr != 0), all_of(stack(read) <= math.inf))


def _is_comparison(term: Term) -> bool:
    if term.kind == "call":
        return term.value in ("any", "all")
    return term.kind == "chain" and term.value[0].text in (*COMPARISONS, "and", "or")


def _times_seconds(label: str | None) -> str | None:
    unit = parse_unit(label) if label else None
    return si_label(unit.times(TABLE["s"]).powers) if unit else None


def _require_condition(value: Value, term: Term, what: str) -> None:
    arithmetic = term.kind == "chain" and not _is_comparison(term)
    if arithmetic or value.unit:
        raise InputError(f"{what} must be a condition", term.place, "compare it, as in `x < 5`")


def _condition(at_step: Evaluator, term: Term, what: str) -> Expr:
    value = at_step.number(term)
    _require_condition(value, term, what)
    if value.expr.shape != SCALAR:
        cause = f"{what} must be one condition, not {describe(value.expr.shape)}"
        raise InputError(cause, term.place, "wrap it in `any(...)` or `all(...)`")
    return value.expr


def is_reducer(call: Term) -> bool:
    """With several arguments, `max` and `min` compare them instead."""
    plain = sum(part.kind != "keyword" for part in call.parts)
    return call.value in REDUCERS and not (call.value in FUNCTIONS and plain > 1)


def reduced(term: Term, at_step: Evaluator, timing: Timing) -> tuple[Value, Reduction]:
    """The result of a call such as `max(x)`, whose arguments `at_step` evaluates."""
    plain = [part for part in term.parts if part.kind != "keyword"]
    keywords = [part for part in term.parts if part.kind == "keyword"]
    for keyword in keywords:
        if keyword.value != "when":
            raise unknown("keyword", keyword.value, ["when"], keyword.place)
    if len(plain) != 1 or len(keywords) > 1:
        raise InputError(f"`{term.value}` takes one signal, and may take `when=`", term.place)
    counts = _condition(at_step, keywords[0].parts[0], "`when`") if keywords else ca.SX(1)
    tally, value = Tally(timing, counts), at_step.number(plain[0])
    at_step.work.add(ELEMENT_COST * value.expr.numel(), term.place)
    reducer, unit = REDUCERS[term.value]
    result = reducer(tally, value.expr)
    reduction = Reduction(term.value, value.expr, counts, tally.states, result)
    if reducer is integral:
        unit = "s" if _is_comparison(plain[0]) else _times_seconds(value.known_unit)
    elif unit != SAME:
        return Value(result, unit), reduction
    unit = value.known_unit if unit == SAME else unit
    derived = bool(value.derived_unit and not value.unit)
    return as_known(Value(result), unit, derived), reduction


class Observations:
    """What a run reports, as expressions.

    Reducers read log names and signals. Around them, metrics read each other and parameters.
    """

    def __init__(self, wiring: Wiring) -> None:
        self.wiring, self.diagram = wiring, wiring.diagram
        self.states: list[StateVariable] = []
        self.reductions: list[Reduction] = []
        self.log: dict[str, Value] = {}
        for name, logged in self.diagram.log.items():
            value = wiring.evaluate(logged.wire)
            self.log[name] = Value(value.expr, logged.unit) if logged.unit else value
        slots = self.diagram.slots
        self.dimensions = Dimensions(slots.warnings, self.diagram.scope.has)
        self._at_step = Evaluator(
            self._signal, None, slots.work, self.dimensions, wiring.clock, slots
        )
        self._known: dict[str, Value] = {}
        self._pending: list[str] = []
        self.metrics: Mapping[str, Value] = {n: self._metric(n) for n in self.diagram.metrics}
        self.requirements = {
            name: verdict(lambda note: _MetricEvaluator(self, note), term)
            for name, term in self.diagram.requirements.items()
        }
        stop = self.diagram.stop_when
        self.stop = ca.SX(0) if stop is None else _condition(self._at_step, stop, "`stop_when`")

    def margins(self) -> Expr:
        """By how much each requirement is met."""
        evaluator = Evaluator(self.outside_reducer, slots=self.diagram.slots.copy())
        return stack(margin(evaluator, term) for term in self.diagram.requirements.values())

    def reduce(self, term: Term) -> Value:
        value, reduction = reduced(term, self._at_step, self.wiring.timing)
        self.states += reduction.states
        self.reductions.append(reduction)
        return value

    def outside_reducer(self, term: Term) -> Value:
        name, scope = term.value, self.diagram.scope
        if name in self.diagram.metrics and name not in self._pending[-1:]:
            return self._metric(name)
        if (value := scope.parameter(name)) is not None:
            return value
        if name in self.log or name == "t" or name.split(".")[0] in scope.signal_names:
            hint = f"reduce it over the run, as in `max({name})` or `final({name})`"
            raise InputError(f"`{name}` is a signal, where one number belongs", term.place, hint)
        choices = [*self.diagram.metrics, *scope.parameters]
        raise unknown("metric or parameter", name, choices, term.place)

    def _signal(self, term: Term) -> Value:
        scope, first = self.diagram.scope, term.value.split(".")[0]
        if term.value in self.log:
            return self.log[term.value]
        if first != "t" and first not in scope.signal_names and scope.parameter(first) is None:
            if first in self.diagram.metrics:
                raise InputError(
                    f"the metric `{first}` has no value until the run ends", term.place
                )
            raise unknown("signal or parameter", first, [*self.log, *scope.names()], term.place)
        return self.wiring.lookup(term, scope)

    def _metric(self, name: str) -> Value:
        term = self.diagram.metrics[name]
        if name in self._known:
            return self._known[name]
        if name in self._pending or len(self._pending) > limits.NESTING:
            chain = " -> ".join([*self._pending, name])
            raise InputError(f"these metrics are defined by one another: {chain}", term.place)
        self._pending.append(name)
        value = self._known[name] = _MetricEvaluator(self, lambda value: value).number(term)
        self._pending.pop()
        if value.expr.shape != SCALAR:
            cause = f"a metric is one number, and `{name}` is {describe(value.expr.shape)}"
            raise InputError(cause, term.place, "take an element with `[0]`, or its `norm(...)`")
        return value


class _MetricEvaluator(Evaluator):
    """Evaluates a metric or a requirement, in which `max(x)` reduces a signal over the run."""

    def __init__(self, observations: Observations, note: Callable[[Value], Value]) -> None:
        clock, slots = observations.wiring.clock, observations.diagram.slots
        super().__init__(self._lookup, None, None, observations.dimensions, clock, slots)
        self.observations, self.note = observations, note

    def call(self, term: Term) -> Value:
        if not is_reducer(term):
            return super().call(term)
        return self.note(self.observations.reduce(term))

    def function_names(self) -> Iterable[str]:
        return [*FUNCTIONS, *REDUCERS]

    def _lookup(self, term: Term) -> Value:
        value = self.observations.outside_reducer(term)
        return value if isinstance(value.expr, str) else self.note(value)
