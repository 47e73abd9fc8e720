"""Writes a program's attributes as JSON and bytes, and reads them back.

Plain data, arrays and Functions are stored, and so are our own objects, attribute by attribute.
A part of the diagram is stored as a reference, and is read back as that part of the diagram that
is loaded then. Symbols and everything else are left out, and a `StandIn` traces for them.
"""

import contextlib
import dataclasses
import importlib
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any, TypeAlias

import casadi as ca
import numpy as np

from hybridsim.blocks.fields import Check

from ...compiler.dynamics import Dynamics
from ...compiler.program import Program
from ...compiler.routines.calls import RoutineSite
from ...compiler.start import Start
from ...compiler.system import System
from ...compiler.wiring import Wiring
from ...diagram.errors import Place, Source
from ...diagram.load import Diagram
from ...diagram.nodes import Node
from ...diagram.scope import BlockUse, Scope
from ...diagram.slots import Slot, Slots
from ...diagram.sources import Sources
from ..mapped import CASADI
from .stand_in import StandIn

Tree: TypeAlias = Any
"""JSON: a number, a text or None as it is, and otherwise a list that starts with its kind."""

_SYMBOLIC = (Program, System, Dynamics, Start, Wiring, RoutineSite)
_OF_THE_DIAGRAM = (Diagram, BlockUse, Scope, Slots, Slot, Node, Place, Source, Sources)
_PLAIN = ("SXFunction", "MXFunction", "Switch")  # unlike a callback, these hold no Python
_MOST_ARRAY_BYTES = 20 * 10**6


class NotStorable(Exception):
    """A value cannot be stored, and so must come from a trace."""


class Encoding:
    """Turns values into trees and back. The trees point into `blobs` for their bulk."""

    def __init__(self, diagram: Diagram, blobs: list[bytes]) -> None:
        self.diagram, self.blobs = diagram, blobs

    def encode(self, value: Any) -> Tree:
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if id(value) in self._numbers_of_parts:
            return ["part", self._numbers_of_parts[id(value)]]
        if kind in (list, tuple):
            return [kind.__name__, *map(self.encode, value)]
        if kind is set and all(type(item) is str for item in value):
            return ["set", *sorted(value)]
        if kind is dict:
            return ["dict", *([self._key(key), self.encode(item)] for key, item in value.items())]
        if kind is np.ndarray and value.dtype.kind in "fiub" and value.nbytes < _MOST_ARRAY_BYTES:
            return ["array", value.dtype.str, value.shape, self._blob(value.tobytes())]
        if kind is ca.Function and all(f.class_name() in _PLAIN for f in _with_callees(value)):
            return ["function", self._blob(value.serialize().encode())]
        if _is_stored_by_attribute(kind):
            names = _attribute_names(value)
            stored = self.encode_all({name: getattr(value, name) for name in names})
            return ["object", kind.__module__, kind.__name__, stored, len(stored) == len(names)]
        raise NotStorable

    def encode_all(self, attributes: dict[str, Any]) -> dict[str, Tree]:
        """Those of some attributes that can be stored."""
        trees = {}
        for name, value in attributes.items():
            with contextlib.suppress(NotStorable):
                trees[name] = self.encode(value)
        return trees

    def decode(self, tree: Tree, original: Callable[[], Any]) -> Any:
        """The value of a tree. `original` traces for the same value, if some of it was left out."""
        match tree:
            case ["part", number]:
                return self._parts[number]
            case ["list" | "tuple" as kind, *items]:
                values = [self.decode(v, partial(_item, original, i)) for i, v in enumerate(items)]
                return values if kind == "list" else tuple(values)
            case ["set", *names]:
                return set(names)
            case ["dict", *pairs]:
                items = [(self.decode(key, original), value) for key, value in pairs]
                return {k: self.decode(v, partial(_item, original, k)) for k, v in items}
            case ["array", dtype, shape, number]:
                return np.frombuffer(self.blobs[number], dtype).reshape(shape).copy()
            case ["function", number]:
                with CASADI:
                    return ca.Function.deserialize(self.blobs[number].decode())
            case ["object", module, name, trees, is_whole]:
                kind = getattr(importlib.import_module(module), name)
                known = self.decoders(trees, original)
                return _made(kind, known) if is_whole else StandIn(kind, known, original)
        return tree

    def decoders(
        self, trees: dict[str, Tree], original: Callable[[], Any]
    ) -> dict[str, Callable[[], Any]]:
        """For each stored attribute of an object, a function that gives its value."""
        return {
            name: partial(self.decode, tree, partial(_attribute, original, name))
            for name, tree in trees.items()
        }

    def _key(self, key: Hashable) -> Tree:
        tree = self.encode(key)
        if isinstance(tree, list) and tree[0] == "object" and not tree[-1]:
            raise NotStorable  # a stand-in would not be equal to it
        return tree

    def _blob(self, data: bytes) -> int:
        self.blobs.append(data)
        return len(self.blobs) - 1

    @cached_property
    def _parts(self) -> list[Any]:
        """What a program may refer to. Diagrams with one key have these in the same order."""
        uses, slots = self.diagram.blocks.values(), self.diagram.slots
        places = (use.node.label_place for use in uses)
        return [self.diagram, *uses, *places, *slots.checks, *slots.warnings]

    @cached_property
    def _numbers_of_parts(self) -> dict[int, int]:
        return {id(part): number for number, part in enumerate(self._parts)}


def _is_stored_by_attribute(kind: type) -> bool:
    """Whether it is a plain class of the runner's, whose attributes are all that it has."""
    is_ours = kind.__module__.startswith("hybridsim.runner.") or kind is Check
    is_plain = all(base.__module__.startswith("hybridsim.") for base in kind.__mro__[:-1])
    has_name = kind.__qualname__ == kind.__name__
    return is_ours and is_plain and has_name and kind not in _SYMBOLIC + _OF_THE_DIAGRAM


def _attribute_names(value: Any) -> list[str]:
    if hasattr(value, "__dict__") and type(value) is value.__class__:
        return list(vars(value))
    if dataclasses.is_dataclass(value):
        return [field.name for field in dataclasses.fields(value)]
    raise NotStorable


def _made(kind: type, attributes: dict[str, Callable[[], Any]]) -> Any:
    made: Any = object.__new__(kind)
    for name, value in attributes.items():
        object.__setattr__(made, name, value())  # it may be frozen
    return made


def _with_callees(function: ca.Function) -> list[ca.Function]:
    return [function, *function.find_functions()]


def _item(whole: Callable[[], Any], key: Any) -> Any:
    return whole()[key]


def _attribute(whole: Callable[[], Any], name: str) -> Any:
    return getattr(whole(), name)
