"""The names that an expression may use, in a diagram or in one of its subsystems."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import casadi as ca

from hybridsim.blocks import Block
from hybridsim.blocks.fields import Quantity
from hybridsim.blocks.mechanics.model import Model

from .errors import InputError, Place, nearest, unknown
from .evaluate import CONSTANTS, Value
from .nodes import Node
from .syntax import Term
from .tokens import KEYWORDS, NAME


@dataclass(frozen=True, slots=True)
class SignalName:
    block: str
    port: str


TIME = SignalName("", "t")


@dataclass(frozen=True)
class Wire:
    """An expression of signals, with the scope in which it was written."""

    term: Term
    scope: Scope = field(repr=False)

    def reads(self) -> list[SignalName]:
        found = (self.scope.resolve(name) for name in self.term.names())
        return list(dict.fromkeys(f for f in found if isinstance(f, SignalName) and f != TIME))

    def signal(self) -> SignalName | None:
        """The output that it names, if it is only that name."""
        return next(iter(self.reads()), None) if self.term.kind == "name" else None


@dataclass(frozen=True)
class WiredField:
    """Stands in a block's field until the signals that it reads are known."""

    wire: Wire
    quantity: Quantity
    path: str


@dataclass(frozen=True)
class Enabling:
    """What switches a block: its own condition, and that of the subsystems around it."""

    when: Any  # a `WiredField` that is also among the block's `fields`, or a fixed value
    outer: SignalName | None
    outputs: Literal["hold", "zero"]


@dataclass(frozen=True)
class BlockUse:
    """One block in the flattened diagram. A subsystem's ports are blocks that pass a signal on.

    `clock` is the number of steps between its samples: its own, its subsystem's, or None.
    """

    path: str
    type: str
    block: Block
    inputs: dict[str, Wire]
    fields: list[WiredField]
    node: Node = field(repr=False)
    clock: int | None = None
    holds_inputs: bool = False
    holds_outputs: bool = False
    subsystem_port: Literal["input", "output"] | None = None
    enabling: Enabling | None = None

    @property
    def wires(self) -> list[Wire]:
        """All that it reads: its inputs, and then the fields that name signals."""
        return [*self.inputs.values(), *(wired.wire for wired in self.fields)]

    def signal_name(self, port: str) -> str:
        """The way in which a diagram names one of its outputs."""
        name = self.path.replace(":", ".")
        return name if port == self.main_output else f"{name}.{port}"

    @property
    def main_output(self) -> str | None:
        """The output for which its bare name stands."""
        ports = self.block.output_ports()
        return next((name for name, port in ports.items() if port.main or len(ports) == 1), None)


@dataclass
class Scope:
    """The names at one level. Parameters and models may come from `outer`, signals only by port."""

    outer: Scope | None = None
    sees_outer_parameters: bool = False
    parameters: dict[str, Value] = field(default_factory=dict)
    models: dict[str, Model] = field(default_factory=dict)
    blocks: dict[str, BlockUse] = field(default_factory=dict)
    subsystems: dict[str, Scope] = field(default_factory=dict)
    outputs: dict[str, BlockUse] = field(default_factory=dict)
    signal_names: set[str] = field(default_factory=set)
    announced: set[str] = field(default_factory=set)  # parameters, before they have their values

    def parameter(self, name: str) -> Value | None:
        if name in self.parameters:
            return self.parameters[name]
        if name in self.signal_names:
            return None
        if self.outer and self.sees_outer_parameters:
            return self.outer.parameter(name)
        return Value(ca.SX(CONSTANTS[name])) if name in CONSTANTS else None

    def has(self, name: str) -> bool:
        """Whether a name is that of a signal, or of a parameter that is a number."""
        if name in self.parameters:
            return not isinstance(self.parameters[name].expr, str)
        if name in self.signal_names or name in self.announced:
            return True
        outer = self.outer if self.sees_outer_parameters else None
        return bool(outer and outer.has(name) and name not in outer.signal_names)

    def is_constant(self, name: str) -> bool:
        value = self.parameter(name)
        return name in CONSTANTS and value is not None and value.expr.is_constant()

    def parameter_value(self, term: Term) -> Value:
        """Look up a name for a field that is fixed during a run, and so cannot read a signal."""
        if (value := self.parameter(term.value)) is not None:
            return value
        if term.value == "t" or term.value.split(".")[0] in self.signal_names:
            cause = f"`{term.value}` is a signal, but this value is fixed during a run"
            raise InputError(cause, term.place, "use a number or an expression of parameters")
        raise unknown("parameter", term.value, self._parameter_names(), term.place)

    def resolve(self, term: Term) -> Value | SignalName:
        if (value := self.parameter(term.value)) is not None:
            return value
        if term.value == "t":
            return TIME
        first, *rest = term.value.split(".")
        if first not in self.signal_names:
            raise unknown("signal or parameter", first, self.names(), term.place)
        return self._signal(first, rest, term.place)

    def names(self) -> Iterator[str]:
        yield from self.signal_names
        yield from self._parameter_names()

    def all_models(self) -> dict[str, Model]:
        return (self.outer.all_models() if self.outer else {}) | self.models

    def _parameter_names(self) -> Iterator[str]:
        yield from self.parameters
        if self.outer and self.sees_outer_parameters:
            yield from self.outer._parameter_names()

    def _signal(self, name: str, rest: list[str], place: Place) -> SignalName:
        if inner := self.subsystems.get(name):
            if rest and rest[0] not in inner.outputs and rest[0] in inner.signal_names:
                return inner._signal(rest[0], rest[1:], place)
            return SignalName(inner.outputs[_port(name, rest, inner.outputs, place)].path, "output")
        use = self.blocks[name]
        if not rest and use.main_output:
            return SignalName(use.path, use.main_output)
        return SignalName(use.path, _port(name, rest, dict(use.block.output_ports()), place))


def _port(block: str, rest: list[str], ports: dict, place: Place) -> str:
    if not rest and len(ports) == 1:
        return next(iter(ports))
    if not rest:
        hint = "name one: " + ", ".join(f"{block}.{port}" for port in ports) if ports else None
        raise InputError(f"`{block}` has {len(ports)} outputs", place, hint)
    if (port := ".".join(rest)) not in ports:
        hint = nearest(port, ports)
        raise InputError(f"`{block}` has no output `{port}`", place.shifted(len(block) + 1), hint)
    return port


def check_name(name: str, what: str, place: Place) -> None:
    if not NAME.fullmatch(name):
        hint = "use letters, digits and underscores, and do not start with a digit"
        raise InputError(f"`{name}` cannot be the name of {what}", place, hint)
    if name in (*KEYWORDS, "t"):
        raise InputError(f"`{name}` has a meaning in expressions", place, "choose another name")
