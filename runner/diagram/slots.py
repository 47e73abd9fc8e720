"""The numbers that a built diagram takes at run time, and the conditions on them."""

from dataclasses import dataclass, field, replace
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from hybridsim.blocks.fields import Check
from hybridsim.blocks.symbolic import Expr, dense, stack

from . import limits
from .errors import InputError, InputWarnings, Place

Array = NDArray[np.float64]
ELEMENT_COST = 10  # a named element, of a slot or a signal, takes as long as this many operations


@dataclass(frozen=True)
class Slot:
    """A parameter, or a number written in a block under its dotted path.

    It starts at `offset` in the vector of all slots. A matrix goes in column by column.
    """

    name: str
    symbol: Expr
    value: Array
    unit: str | None
    offset: int

    @property
    def span(self) -> slice:
        return slice(self.offset, self.offset + self.value.size)


@dataclass(frozen=True)
class PlacedCheck:
    check: Check
    place: Place

    def error(self, values: list[Any]) -> InputError:
        shown = [float(v.item()) if v.size == 1 else _Numbers(v) for v in map(np.asarray, values)]
        message = self.check.message.format(*shown) if shown else self.check.message
        return InputError(message, self.place)


class _Numbers:
    def __init__(self, values: Array) -> None:
        self.values = values

    def __format__(self, spec: str) -> str:
        return "[" + ", ".join(format(v, spec) for v in self.values.ravel()) + "]"


@dataclass
class Work:
    """Counts operations before they are built, since a short expression can stand for very many."""

    operations: int = 0

    def add(self, operations: int, place: Place) -> None:
        self.operations += operations
        if self.operations > limits.OPERATIONS:
            limit = f"the limit of {limits.OPERATIONS:,} operations"
            raise InputError(f"here the diagram's expressions pass {limit}", place)


@dataclass
class Slots:
    """All numbers of a diagram that can change without a new build.

    `decisions` are the expressions whose present values shaped the diagram. A compiled program has
    these and its blocks' own, and other values fit it exactly if they leave each as it is.
    """

    by_name: dict[str, Slot] = field(default_factory=dict)
    decisions: list[Expr] = field(default_factory=list)
    checks: list[PlacedCheck] = field(default_factory=list)
    work: Work = field(default_factory=Work)
    warnings: InputWarnings = field(default_factory=InputWarnings)
    _numbers: dict[int, float] = field(default_factory=dict)

    def copy(self) -> "Slots":
        """The same slots, to which a build adds decisions, work and warnings of its own."""
        work, warnings = replace(self.work), InputWarnings(self.warnings)
        return replace(self, decisions=list(self.decisions), work=work, warnings=warnings)

    def with_values(self, values: Array) -> "Slots":
        """The same symbols with other numbers, given for all slots in one vector."""
        by_name = dict(self.by_name)
        changed = (values.view(np.uint64) != self.values.view(np.uint64)).tolist()  # -0 is not 0
        for name, slot in self.by_name.items():
            if any(changed[slot.span]):
                value = values[slot.span].reshape(slot.value.shape, order="F").copy()
                by_name[name] = replace(slot, value=value)
        numbers = dict(zip(self._numbers, values.tolist(), strict=True))
        return replace(self.copy(), by_name=by_name, _numbers=numbers)

    def add(self, name: str, constant: Expr, unit: str | None) -> Expr:
        value = np.array(constant.nonzeros(), float).reshape(constant.shape, order="F")
        symbol = ca.SX.sym(name, *constant.shape)
        self.by_name[name] = Slot(name, symbol, value, unit, len(self._numbers))
        hashes = (element.element_hash() for element in symbol.elements())
        self._numbers.update(zip(hashes, value.ravel("F"), strict=True))
        return symbol

    @property
    def symbols(self) -> Expr:
        return stack(slot.symbol for slot in self.by_name.values())

    @property
    def values(self) -> Array:
        return np.array(list(self._numbers.values()), float)

    def evaluate(self, expression: Expr) -> Array:
        """The present value of an expression of parameters."""
        expression = dense(expression)
        symbols = ca.symvar(expression)
        try:
            numbers = [self._numbers[symbol.element_hash()] for symbol in symbols]
        except KeyError:
            raise ValueError(
                "only an expression of parameters has a value before the run"
            ) from None
        return ca.Function("value", [stack(symbols)], [expression])(numbers).full()

    def is_fixed(self, expression: Expr) -> bool:
        """Whether an expression reads nothing but parameters."""
        return all(symbol.element_hash() in self._numbers for symbol in ca.symvar(expression))

    def decide(self, expression: Expr) -> float:
        expression = dense(expression)
        if expression.is_constant():
            return float(expression)
        value = self.evaluate(expression).item()
        self.decisions.append(expression)
        return value

    def verify(self) -> None:
        """Raise for the first fatal check that fails."""
        holding = self.evaluate(stack(placed.check.holds for placed in self.checks)).ravel()
        for placed, holds in zip(self.checks, holding, strict=True):
            if not holds and placed.check.fatal:
                raise placed.error([self.evaluate(value) for value in placed.check.values])
