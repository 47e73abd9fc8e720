"""Finds each number that a diagram's files give, with the name and the place that it has there."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hybridsim.blocks.units import si_label

from ...diagram.documents import read_document
from ...diagram.errors import InputError
from ...diagram.evaluate import Evaluator
from ...diagram.load import KEYS, Diagram
from ...diagram.named_values import natural_shape
from ...diagram.nodes import Node
from ...diagram.scope import Scope
from ...diagram.slots import Array
from ...diagram.syntax import parse
from .quantities import PlainNumber, plain_number, si_text

_MOST_FIELD_ELEMENTS = 36  # of a block's key; more are a table, which is edited in the file
_SETTINGS = ("step", "duration")


@dataclass(frozen=True)
class WrittenValue:
    """One number in a file, under the dotted name that its slot has or would have.

    A formula of constants, such as `zeros(3)`, gives one for each `index` into its `whole`.
    `unit` is in SI. `--set` cannot name a value that is `inside_file` of a subsystem.
    """

    name: str
    node: Node
    written: PlainNumber
    unit: str
    has_slot: bool
    inside_file: bool
    whole: Array | None = None
    index: tuple[int, ...] = ()


@dataclass(frozen=True)
class Definition:
    """A parameter, a model or a block as it is written. Its formulas read names at `level`."""

    name: str
    node: Node
    level: NameLevel
    inside_file: bool


@dataclass
class NameLevel:
    """What the names mean in a diagram, or in one of its subsystems."""

    scope: Scope
    parameters: dict[str, Definition] = field(default_factory=dict)
    models: dict[str, Definition] = field(default_factory=dict)


class WrittenValues:
    """The numbers of a diagram by name. `blocks` and `subsystems` go by their paths."""

    def __init__(self, diagram: Diagram) -> None:
        self._diagram, self._bodies = diagram, dict[str, Node]()
        self.by_name: dict[str, WrittenValue] = {}
        self._within: dict[str, list[WrittenValue]] = {}
        self.blocks: dict[str, Definition] = {}
        self.subsystems: dict[str, tuple[Node, NameLevel]] = {}
        self.top = NameLevel(diagram.scope)
        self._walk(diagram.document, self.top, "", "", "", inside_file=False)
        self.settings = [
            value
            for name in _SETTINGS
            if name not in self.top.parameters
            for value in self.within(
                Definition(name, diagram.document.mapping("")[name], self.top, False)
            )
        ]

    def within(self, definition: Definition) -> list[WrittenValue]:
        """The numbers of a scalar or a list. They can be edited once this has found them."""
        if definition.name not in self._within:
            scalars = list(_scalars(definition.name, definition.node))
            scalars = scalars if len(scalars) <= _MOST_FIELD_ELEMENTS else []
            found = [v for name, node in scalars for v in self._numbers(name, node, definition)]
            self.by_name |= {value.name: value for value in found}
            self._within[definition.name] = found
        return self._within[definition.name]

    def everything(self) -> list[WrittenValue]:
        """All numbers in the parameters, the models and the blocks, at every level."""
        levels = [self.top, *(level for _, level in self.subsystems.values())]
        definitions = [d for level in levels for d in level.parameters.values()]
        records = [model for level in levels for model in level.models.values()]
        records += [block for path, block in self.blocks.items() if path not in self.subsystems]
        for record in {record.name: record for record in records}.values():
            for key, node in keys_of(record.node):
                definitions.append(replace(record, name=f"{record.name}.{key}", node=node))
        return [value for definition in definitions for value in self.within(definition)]

    def _walk(
        self, body: Node, level: NameLevel, own: str, keys: str, paths: str, inside_file: bool
    ) -> None:
        """`own` starts the names of its parameters, `keys` all others, and `paths` its blocks'."""
        for name, node in body.section("parameters").items():
            level.parameters.setdefault(name, Definition(own + name, node, level, inside_file))
        for name, node in body.section("models").items():
            level.models[name] = Definition(f"{keys}models.{name}", node, level, inside_file)
        for name, node in body.section("blocks").items():
            block = Definition(f"{keys}blocks.{name}", node, level, inside_file)
            self.blocks[paths + name] = block
            if scope := level.scope.subsystems.get(name):
                self._subsystem(block, NameLevel(scope, models=dict(level.models)), paths + name)

    def _subsystem(self, block: Definition, inner: NameLevel, path: str) -> None:
        keys, outer, kind = f"{block.name}.", block.level, block.node.mapping("")["type"]
        if kind.value == "subsystem":
            own = block.node.section("parameters")
            inner.parameters = {k: v for k, v in outer.parameters.items() if k not in own}
            self._walk(block.node, inner, f"{keys}parameters.", keys, f"{path}.", block.inside_file)
            self.subsystems[path] = block.node, inner
            return
        body = self._body(kind)
        for name, default in body.section("parameters").items():
            given = block.node.get(name)
            node, level = (given, outer) if given else (default, inner)
            inner.parameters[name] = Definition(keys + name, node, level, block.inside_file)
        self._walk(body, inner, keys, keys, f"{path}.", inside_file=True)
        self.subsystems[path] = body, inner

    def _body(self, kind: Node) -> Node:
        sources = self._diagram.sources
        source = sources.open(kind.text("`type`"), kind.place)
        if source.name not in self._bodies:
            self._bodies[source.name] = read_document(source, sources, [*KEYS, "inputs", "outputs"])
        return self._bodies[source.name]

    def _numbers(self, name: str, node: Node, owner: Definition) -> Iterator[WrittenValue]:
        scope = owner.level.scope
        try:
            term = parse(node)
            if not all(scope.is_constant(used.value) for used in term.names()):
                return
            if plain := plain_number(node.text("")):
                yield self._value(name, node, plain, owner)
                return
            value = Evaluator(scope.parameter_value).value(term)
        except InputError:
            return  # it is text
        if isinstance(value.expr, str) or not 0 < value.expr.numel() <= _MOST_FIELD_ELEMENTS:
            return
        whole = natural_shape(self._diagram.slots.evaluate(value.expr))
        for index in np.ndindex(*whole.shape):
            number = plain_number(si_text(float(whole[index]), value.label or ""))
            assert number
            element = ".".join([name, *map(str, index)])
            yield self._value(element, node, number, owner, whole=whole, index=index)

    def _value(
        self, name: str, node: Node, written: PlainNumber, owner: Definition, **element: Any
    ) -> WrittenValue:
        found = self._diagram.find(name)
        has_slot = bool(found and found.indices is not None and found.value.size == 1)
        unit = (found and found.unit) or (si_label(written.unit.powers) if written.unit else "")
        return WrittenValue(name, node, written, unit, has_slot, owner.inside_file, **element)


def keys_of(node: Node, prefix: str = "") -> Iterator[tuple[str, Node]]:
    """The scalars and the lists of scalars in a mapping, by their dotted keys."""
    if isinstance(node.value, dict):
        for key, inner in node.value.items():
            yield from keys_of(inner, f"{prefix}{key}.")
    elif any(isinstance(item.value, dict) for item in node.items()):
        for index, item in enumerate(node.items()):
            yield from keys_of(item, f"{prefix}{index}.")
    else:
        yield prefix.removesuffix("."), node


def _scalars(name: str, node: Node) -> Iterator[tuple[str, Node]]:
    if isinstance(node.value, list):
        for index, item in enumerate(node.value):
            yield from _scalars(f"{name}.{index}", item)
    elif isinstance(node.value, str):
        yield name, node
