"""Builds a block or a model from its YAML, as its declaration says."""

import math
import operator
import re
import types
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import casadi as ca
from pydantic import ValidationError

from hybridsim.blocks import registry
from hybridsim.blocks.fields import BlockError, Bounds, Check, File, Formula, Quantity, Record
from hybridsim.blocks.mechanics.model import Model
from hybridsim.blocks.symbolic import SCALAR, Expr, all_of, describe
from hybridsim.blocks.units import conflict

from . import limits
from .dimensions import Dimensions
from .errors import InputError, InputWarnings, Place, Source, nearest, unknown
from .nodes import Node
from .parameters import evaluate_fixed
from .scope import Scope, Wire, WiredField
from .slots import PlacedCheck, Slots
from .sources import Sources
from .syntax import parse
from .value import Value, refuse_hertz

Kind = TypeVar("Kind", bound=Record)

# Blocks of other simulators, which are expressions here.
_AS_EXPRESSION = {
    name: value
    for names, value in (
        ("constant const", "2.5"),
        ("gain amplifier scale", "2.5 * x"),
        ("sum add adder summer summation", "a + b"),
        ("subtract difference", "a - b"),
        ("product multiply multiplier", "a * b"),
        ("divide", "a / b"),
        ("abs", "abs(x)"),
        ("sign", "sign(x)"),
        ("sqrt", "sqrt(x)"),
        ("switch", "a if x > 0 else b"),
        ("compare comparator", "a > b"),
        ("mux concat", '"concat(a, b)"'),
        ("demux selector", '"x[0]"'),
        ("clock time", "t"),
        ("function fcn math", "sin(x)"),
    )
    for name in names.split()
}


@contextmanager
def blamed_on(node: Node, name: str) -> Iterator[None]:
    """Give the errors of a block's or a model's own code a place in the user's file."""
    try:
        yield
    except BlockError as error:
        raise _placed(error, node, name) from None
    except ValidationError as error:
        first = error.errors()[0]
        if isinstance(cause := first.get("ctx", {}).get("error"), BlockError):
            raise _placed(cause, node, name) from None
        place = node.place_of(".".join(map(str, first["loc"])))
        raise InputError(f"`{name}`: {first['msg']}", place) from None
    except InputError:
        raise
    except Exception as error:
        # CasADi says "Dimension mismatch" on the last line of a long trace.
        detail = str(error).strip().split("\n")[-1]
        detail = re.sub(r"^.*\.[ch]pp:\d+:\s*", "", detail)
        what = type(error).__name__
        if isinstance(error, RuntimeError) and "mismatch" in str(error).lower():
            what = "the sizes of its inputs and parameters do not fit"
        raise InputError(f"`{name}`: {what}: {detail}", node.label_place) from error


@contextmanager
def placed_errors() -> Iterator[None]:
    """Turn the errors of the file readers into bad input, at their line."""
    try:
        yield
    except BlockError as error:
        raise placed_in_file(error) from None


def placed_in_file(error: BlockError) -> InputError:
    return InputError(str(error), _place_in_file(error), error.hint)


def _placed(error: BlockError, node: Node, name: str) -> InputError:
    if place := _place_in_file(error):
        return InputError(str(error), place, error.hint)
    return InputError(f"`{name}`: {error}", node.place_of(error.field), error.hint)


def _place_in_file(error: BlockError) -> Place | None:
    if error.at is None:
        return None
    file, line, column = error.at
    return Place(Source(file.name, b"" if file.outside else file.data), line, column)


def check_fit(
    value: Value, quantity: Quantity, name: str, place: Place, warnings: InputWarnings
) -> None:
    """Refuse a value whose kind, size or unit is not that of its field."""
    if isinstance(value.expr, str):
        raise InputError(f"`{name}` must be a number, not the text `{value.expr}`", place)
    if quantity.unit == "s" and value.hertz and value.hertz.value[0] > 0:
        number, written = value.hertz.value
        rate = f"{number:g} {value.hertz.unit_text}"
        hint = f"the period of {rate} is `{2e3 * math.pi / (number * written.factor):.12g} ms`"
        raise InputError(f"`{name}` is a time, and {rate} is a frequency", place, hint)
    if quantity.unit != "rad/s":
        refuse_hertz(value, place)
    for unit in (value.unit or "").split(", "):
        if conflict(unit, quantity.unit):
            raise InputError(f"`{name}` is in {quantity.unit}, but this value is in {unit}", place)
    Dimensions(warnings).check(value, quantity.unit, f"`{name}`", place)
    if quantity.scalar and value.expr.shape != SCALAR:
        raise InputError(f"`{name}` must be a scalar, not {describe(value.expr.shape)}", place)


def find_type(node: Node, base: type[Kind], what: str) -> type[Kind]:
    node.mapping(f"a {what}")
    written = node.get("type")
    if written is None:
        hint = f"add `type: ...`; `hybridsim blocks` lists the {what} types"
        raise InputError(f"this {what} has no `type`", node.label_place, hint)
    name = written.text("`type`")
    if (kind := registry.find(name, base)) is None:
        if base is not Model and (written_as := _AS_EXPRESSION.get(name.lower())):
            hint = f"write `{{type: expression, value: {written_as}}}`, or put that in an `input`"
            raise InputError(f"unknown block type `{name}`", written.place, hint)
        raise unknown(f"{what} type", name, registry.all_types(base), written.place)
    return kind


@dataclass
class RecordReader:
    """Reads YAML into blocks and models, and gathers the fields that read signals in `wired`."""

    scope: Scope
    slots: Slots
    sources: Sources
    wired: list[WiredField] = field(default_factory=list)

    def record(self, kind: type[Kind], node: Node, path: str, others: Collection[str] = ()) -> Kind:
        """A block, a model or a group of fields. `others` are keys that the caller reads."""
        name = path.split(".")[-1]
        entries = node.mapping(f"`{name}`", [*kind.model_fields, *others])
        values: dict[str, Any] = {}
        for key, declared in kind.model_fields.items():
            mark = next((m for m in declared.metadata if isinstance(m, Quantity)), Quantity())
            if key in entries and mark.arguments is not None:
                symbols = {name: ca.SX.sym(name, values["coordinates"]) for name in mark.arguments}
                values[key] = self._formula(mark, symbols, entries[key], f"{path}.{key}")
            elif key in entries:
                values[key] = self.convert(
                    declared.annotation, declared.metadata, entries[key], f"{path}.{key}"
                )
            elif declared.is_required():
                hint = f"`{key}`: {declared.description}" if declared.description else None
                raise InputError(f"`{name}` needs `{key}`", node.label_place, hint)
        with blamed_on(node, name):
            record = kind.model_validate(values)
            for check in record.checks():
                place = node.place_of(check.field) if check.field else node.label_place
                self.slots.checks.append(PlacedCheck(check, place))
            for doubt in record.load_warnings():
                warning = _placed(doubt, node, name)
                self.slots.warnings.add(warning.cause, warning.place, warning.hint)
        return record

    def model(self, node: Node, path: str) -> Model:
        if isinstance(node.value, dict):
            return self.record(find_type(node, Model, "model"), node, path, ["type"])
        name, models = self.text(node, path), self.scope.all_models()
        if name not in models:
            hint = nearest(name, models) or "define it under `models:`, above its first use"
            raise InputError(f"unknown model `{name}`", node.place, hint)
        return models[name]

    def text(self, node: Node, path: str) -> str:
        """Text as written, or the value of the text parameter that it names."""
        written = node.text(f"`{path.split('.')[-1]}`")
        value = self.scope.parameter(written)
        return value.expr if value is not None and isinstance(value.expr, str) else written

    def convert(self, kind: Any, marks: Sequence[Any], node: Node, path: str) -> Any:
        origin, arguments = get_origin(kind), get_args(kind)
        if origin is Annotated:
            return self.convert(arguments[0], [*marks, *arguments[1:]], node, path)
        if origin in (Union, types.UnionType):
            return self.convert(self._union_member(arguments, node), marks, node, path)
        if origin is list and arguments[0] is float and (vector := self._named_vector(node)):
            return vector
        if origin in (list, tuple):
            items = enumerate(node.items())
            return [self.convert(arguments[0], marks, item, f"{path}.{i}") for i, item in items]
        if origin is dict:
            entries = node.mapping(f"`{path.split('.')[-1]}`").items()
            return {k: self.convert(arguments[1], marks, v, f"{path}.{k}") for k, v in entries}
        if origin is Literal:
            choices = {str(choice): choice for choice in arguments}
            if (choice := self.text(node, path)) not in choices:
                raise unknown(path.split(".")[-1], choice, choices, node.place)
            return choices[choice]
        return self._single(kind, marks, node, path)

    def _named_vector(self, node: Node) -> list[float] | None:
        """The elements of the parameter that stands in the place of a list of plain numbers."""
        value = self.scope.parameter(node.value) if isinstance(node.value, str) else None
        if value is None or not isinstance(value.expr, ca.SX) or value.expr.numel() < 2:
            return None
        return [self.slots.decide(element) for element in value.expr.elements()]

    def _single(self, kind: Any, marks: Sequence[Any], node: Node, path: str) -> Any:
        quantity = next((mark for mark in marks if isinstance(mark, Quantity)), None)
        bounds = next((mark for mark in marks if isinstance(mark, Bounds)), Bounds())
        if kind in (int, float, bool):
            return self._structural(kind, quantity or Quantity(), bounds, node, path)
        if quantity is not None:
            return self._quantity(quantity, bounds, node, path)
        if kind is str:
            return self.text(node, path)
        if kind is File:
            named = self.scope.parameter(node.text("a path"))
            place = named.written_at if named and named.written_at else node.place
            source = self.sources.open(self.text(node, path), place, limits.DATA_BYTES)
            return File(source.name, source.data, source.name in self.sources.outside)
        if _is_a(kind, Model):
            return self.model(node, path)
        if _is_a(kind, Record):
            return self.record(kind, node, path)
        return self._untyped(node, path)

    def _union_member(self, members: Sequence[Any], node: Node) -> Any:
        """The member of a union that is written the way this node is."""

        def fits(member: Any) -> bool:
            if get_origin(member) is Literal:
                return node.value in [str(choice) for choice in get_args(member)]
            if get_origin(member) is dict or _is_a(member, Record):
                return isinstance(node.value, dict)
            if get_origin(member) in (list, tuple):
                return isinstance(node.value, list)
            return isinstance(node.value, str if member is str else str | list)

        members = [member for member in members if member is not type(None)]
        return next((member for member in members if fits(member)), members[0])

    def _quantity(self, quantity: Quantity, bounds: Bounds, node: Node, path: str) -> Any:
        term, name = parse(node), path.split(".")[-1]
        fixed = all(self.scope.parameter(n.value) is not None for n in term.names())
        if quantity.reads != "parameters" and not fixed:
            self.wired.append(WiredField(Wire(term, self.scope), quantity, path))
            return self.wired[-1]
        value = evaluate_fixed(term, self.scope, self.slots, path, quantity.reads == "signals")
        if quantity.reads == "condition" and value.unit:
            hint = f"write a comparison, such as `t >= {node.value}`"
            raise InputError(f"`{name}` must be a condition", node.place, hint)
        check_fit(value, quantity, name, node.place, self.slots.warnings)
        self.slots.checks.append(_within(value.expr, quantity, bounds, name, node))
        return value.expr

    def _formula(
        self, quantity: Quantity, symbols: dict[str, Expr], node: Node, path: str
    ) -> Formula:
        term, key = parse(node), path.split(".")[-1]
        for name in term.names():
            is_parameter = self.scope.parameter(name.value) is not None
            if name.value in symbols and is_parameter:
                cause = f"`{name.value}` is both a parameter and the model's own `{name.value}`"
                raise InputError(cause, name.place, "rename the parameter")
            if name.value in ("q", "v") and name.value not in symbols and not is_parameter:
                raise InputError(f"`{key}` cannot depend on `{name.value}`", name.place)
        if not any(name.value in symbols for name in term.names()):
            fixed = self._quantity(quantity, Bounds(), node, path)
            return Formula(tuple(symbols.values()), fixed, path)
        own = {name: Value(symbol) for name, symbol in symbols.items()}
        value = evaluate_fixed(term, Scope(self.scope, True, own), self.slots, None)
        check_fit(value, quantity, key, node.place, self.slots.warnings)
        return Formula(tuple(symbols.values()), value.expr, path)

    def _structural(
        self, kind: type, quantity: Quantity, bounds: Bounds, node: Node, path: str
    ) -> Any:
        """A number that shapes the equations, so that another value needs another build."""
        name, text = path.split(".")[-1], node.value
        if kind is bool and isinstance(text, str) and self.scope.parameter(text) is None:
            if text.lower() not in ("true", "false"):
                raise InputError(f"`{name}` must be `true` or `false`", node.place)
            return text.lower() == "true"
        value = evaluate_fixed(parse(node), self.scope, self.slots, None)
        check_fit(value, quantity, name, node.place, self.slots.warnings)
        number = self.slots.decide(value.expr)
        bounded = _within(value.expr, quantity, bounds, name, node)
        if not self.slots.evaluate(bounded.check.holds).item():
            raise bounded.error([number])
        if kind is int and not number.is_integer():
            raise InputError(f"`{name}` must be a whole number, not {number:g}", node.place)
        return kind(number)

    def _untyped(self, node: Node, path: str) -> Any:
        """For a plain Python object: numbers where the text is one, and otherwise the text."""
        if isinstance(node.value, dict):
            return {key: self._untyped(item, f"{path}.{key}") for key, item in node.value.items()}
        if isinstance(node.value, list):
            return [self._untyped(item, path) for item in node.value]
        try:
            return self._structural(float, Quantity(infinite=True), Bounds(), node, path)
        except InputError:
            return self.text(node, path)


def _is_a(kind: Any, base: type) -> bool:
    return isinstance(kind, type) and issubclass(kind, base)


def _within(value: Expr, quantity: Quantity, bounds: Bounds, name: str, node: Node) -> PlacedCheck:
    size = ca.fabs(value)
    tests = [size <= math.inf if quantity.infinite else size < math.inf]
    wanted = []
    for limit, words, compare in (
        (bounds.gt, "above", operator.gt),
        (bounds.ge, "at least", operator.ge),
        (bounds.le, "at most", operator.le),
    ):
        if limit is not None:
            tests.append(compare(value, limit))
            wanted.append(f" {words} {limit:g}")
    what = ("a number" if quantity.infinite else "a finite number") + " and".join(wanted)
    message = f"`{name}` must be {what}, not ".replace("{", "{{").replace("}", "}}") + "{0:g}"
    return PlacedCheck(Check(all_of(ca.vcat(tests)), message, (value,)), node.place)
