"""The contract of a block."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar

from pydantic import model_validator

from .fields import BlockError, Period, Record, parameter
from .ports import Input, Output, Port, State
from .roles import declared_role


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

    zero_when_disabled: ClassVar[bool] = False
    """True if its outputs should by default be zero, not held, while it is not `enabled`."""

    @property
    def always_sampled(self) -> bool:
        """True if the block is sampled even without a `period` of its own."""
        return False

    def input_ports(self) -> Mapping[str, Input]:
        return declared_inputs(type(self))

    def output_ports(self) -> Mapping[str, Output]:
        return declared_outputs(type(self))

    def equations(self, s: Any) -> Equations:
        raise NotImplementedError(f"{type(self).__name__} has no `equations` method")

    @model_validator(mode="after")
    def _has_the_members_of_its_role(self) -> Block:
        if (role := declared_role(type(self))) is None:
            return self
        ports = {*self.input_ports(), *self.output_ports()}
        for member in role.needed:
            name = role.names[member]
            if name not in ports and not hasattr(self, name):
                raise BlockError(
                    f"its role `{role.purpose}` needs `{name}`, which {type(self).__name__} lacks",
                    hint=f'declare it, or give its name: `Role("{role.purpose}", {member}="NAME")`',
                )
        return self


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
