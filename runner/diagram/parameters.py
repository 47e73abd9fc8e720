"""The `parameters` of a diagram or a subsystem."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from hybridsim.blocks.units import conflict

from .dimensions import Dimensions
from .errors import InputError, nearest
from .evaluate import CONSTANTS, Evaluator, Value
from .misreadings import accept_customary
from .nodes import Node
from .scope import Scope, check_name
from .slots import ELEMENT_COST, Slots
from .syntax import Term, parse
from .tokens import NAME


def evaluate_fixed(
    term: Term, scope: Scope, slots: Slots, slot_name: str | None, is_signal: bool = False
) -> Value:
    """A value that is fixed during a run. One written as plain numbers becomes a slot.

    `is_signal` is for a constant in the place of a signal, where `20 N/m` may well be a formula.
    """
    dimensions = Dimensions(slots.warnings, scope.has, fixed=True)
    value = Evaluator(scope.parameter_value, None, slots.work, dimensions, slots=slots).value(term)
    if not is_signal:
        accept_customary(term, value, dimensions)
    if isinstance(value.expr, str) or not all(scope.is_constant(n.value) for n in term.names()):
        return value
    slots.work.add(ELEMENT_COST * value.expr.numel(), term.place)
    if np.isnan(np.array(value.expr.nonzeros(), float)).any():
        raise InputError("this is not a number (NaN)", term.place)
    if slot_name is None:
        return value
    return replace(value, expr=slots.add(slot_name, value.expr, value.unit))


def define_parameters(
    written: Mapping[str, Node], scope: Scope, slots: Slots, prefix: str = ""
) -> None:
    """Add parameters to a scope, each after those that it uses. One already there is kept."""
    for name, node in written.items():
        check_name(name, "a parameter", node.label_place)
    scope.announced.update(written)
    known = {*written, *scope.names()}
    terms = {name: _parse(node, known) for name, node in written.items()}
    uses = {name: [n.value for n in t.names() if n.value in terms] for name, t in terms.items()}
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1]
        cause = "these parameters are defined by one another: " + " -> ".join(cycle)
        raise InputError(cause, written[cycle[0]].place) from None
    for name in order:
        if name not in scope.parameters:
            value = evaluate_fixed(terms[name], scope, slots, prefix + name)
            node = written[name]
            scope.parameters[name] = as_declared(value, name, node, node.replaced, slots)
    ordered = {name: scope.parameters[name] for name in written}
    scope.parameters = ordered | scope.parameters


def given_value(node: Node, scope: Scope, slots: Slots, slot_name: str | None) -> Value:
    """A value that a subsystem's block gives to one of its parameters."""
    return evaluate_fixed(_parse(node, set(scope.names())), scope, slots, slot_name)


def as_declared(value: Value, name: str, node: Node, earlier: Node | None, slots: Slots) -> Value:
    """A parameter's new value, checked against the kind and unit of those that it replaces."""
    _check_replaced_elements(name, node, slots)
    for declared in _plain_numbers(earlier):
        if isinstance(value.expr, str):
            cause = f"`{name}` is a number, and `{value.expr}` is no number and no parameter"
            raise InputError(cause, node.place, nearest(value.expr, CONSTANTS))
        if conflict(declared.unit, value.unit):
            raise InputError(f"`{name}` is in {declared.unit}, not in {value.unit}", node.place)
        if not declared.divisor:
            Dimensions(slots.warnings).check(value, declared.known_unit, f"`{name}`", node.place)
        if declared.unit:
            hertz = None if declared.unit == "rad/s" and not declared.hertz else value.hertz
            value = Value(value.expr, declared.unit, hertz)
    return value


def _check_replaced_elements(name: str, node: Node, slots: Slots) -> None:
    """An element that was set on its own must keep its unit too."""
    for index, item in enumerate(node.value if isinstance(node.value, list) else ()):
        if item.replaced and (new := next(_plain_numbers(replace(item, replaced=None)), None)):
            as_declared(new, f"{name}[{index}]", item, item.replaced, slots)
        else:
            _check_replaced_elements(f"{name}[{index}]", item, slots)


def _plain_numbers(node: Node | None) -> Iterator[Value]:
    while node is not None:
        try:
            value = Evaluator(Scope().parameter_value).value(parse(node))
        except InputError:
            pass  # text, or an expression of other parameters: it says nothing about a unit
        else:
            if not isinstance(value.expr, str):
                yield value
        node = node.replaced


def _parse(node: Node, known: set[str]) -> Term:
    """Words and paths are text. What starts as a number, or uses a known name, is an expression."""
    text = node.value
    if not isinstance(text, str) or re.match(r"\s*([-+−–]|\.?\d|\.inf|\[|\()", text, re.I):
        return parse(node)
    uses_names = any(word in known or word in CONSTANTS for word in NAME.findall(text))
    if re.search(r"[*^+<>@]|\w[(\[]| [-/] ", text):
        return parse(node)
    if uses_names and not re.search(r"\w\.[A-Za-z]", text):
        try:
            return parse(node)
        except InputError:
            pass  # a sentence that happens to hold a parameter's name
    return Term("text", node.place, text)
