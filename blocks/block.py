"""The contract of a block."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar

from .fields import Period, Record, parameter
from .ports import Input, Output, Port, State

if TYPE_CHECKING:
    from .tracing import Signals


@dataclass(frozen=True)
class Equations:
    """What a block states, each entry under the name of its port or state.

    `rates` are time derivatives. `updates` are the values of discrete states at the block's next
    sample. `corrections` replace continuous states after each step.
    """

    outputs: Mapping[str, Any] = field(default_factory=dict)
    rates: Mapping[str, Any] = field(default_factory=dict)
    updates: Mapping[str, Any] = field(default_factory=dict)
    corrections: Mapping[str, Any] = field(default_factory=dict)


class Block(Record):
    """An immutable value that declares parameters, ports and states, and states its equations."""

    period: Period | None = parameter(
        "Hold inputs and outputs for this long, a whole number of steps. 0 means continuous.",
        None,
        ge=0,
    )

    holds_itself: ClassVar[bool] = False
    """True if `period` is only a clock, and the block calls `Signals.hold` where it samples."""

    @property
    def always_sampled(self) -> bool:
        """True if the block is sampled even without a `period` of its own."""
        return False

    def input_ports(self) -> Mapping[str, Input]:
        return declared_inputs(type(self))

    def output_ports(self) -> Mapping[str, Output]:
        return declared_outputs(type(self))

    def equations(self, s: Signals) -> Equations:
        raise NotImplementedError(f"{type(self).__name__} has no `equations` method")


@cache
def declared_ports(kind: type) -> dict[str, Port]:
    """Every port and state of a block class, by attribute, in the order of declaration."""
    return {
        attribute: value
        for base in reversed(kind.__mro__)
        for attribute, value in vars(base).items()
        if isinstance(value, Port)
    }


@cache
def declared_inputs(kind: type) -> dict[str, Input]:
    return {p.name: p for p in declared_ports(kind).values() if isinstance(p, Input)}


@cache
def declared_outputs(kind: type) -> dict[str, Output]:
    return {
        port.name: port
        for port in declared_ports(kind).values()
        if isinstance(port, Output) and (not isinstance(port, State) or port.output)
    }
