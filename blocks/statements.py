"""The statements of a routine, and the arrays that they read and write."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from .symbolic import Expr

ArrayKind: TypeAlias = Literal["inputs", "outputs", "table", "memory", "scratch"]


@dataclass(frozen=True, eq=False)
class RoutineArray:
    """A matrix of doubles that a routine indexes as it runs. It is stored row by row."""

    kind: ArrayKind
    rows: int
    width: int

    @property
    def size(self) -> int:
        return self.rows * self.width


@dataclass(frozen=True)
class Set:
    """All values are computed before any variable changes."""

    variables: Expr
    values: Expr


@dataclass(frozen=True)
class LoadValues:
    """Sets variables to neighbouring elements of one row."""

    variables: Expr
    array: RoutineArray
    row: Expr
    column: Expr


@dataclass(frozen=True)
class StoreValues:
    """Writes neighbouring elements of one row."""

    values: Expr
    array: RoutineArray
    row: Expr
    column: Expr


@dataclass(frozen=True)
class If:
    condition: Expr
    body: list[Statement] = field(default_factory=list)
    otherwise: list[Statement] = field(default_factory=list)


@dataclass(frozen=True)
class While:
    condition: Expr
    body: list[Statement] = field(default_factory=list)


@dataclass(frozen=True)
class Jump:
    """Leaves the innermost loop, or goes on to its next round."""

    keyword: Literal["break", "continue"]


Statement: TypeAlias = Set | LoadValues | StoreValues | If | While | Jump


def flattened(statements: Sequence[Statement]) -> Iterator[Statement]:
    """Each statement, followed by those inside it."""
    for statement in statements:
        yield statement
        if isinstance(statement, If | While):
            yield from flattened(statement.body)
        if isinstance(statement, If):
            yield from flattened(statement.otherwise)


def expressions_of(statement: Statement) -> list[Expr]:
    """What a statement computes when it is reached."""
    match statement:
        case Set():
            return [statement.values]
        case LoadValues():
            return [statement.row, statement.column]
        case StoreValues():
            return [statement.row, statement.column, statement.values]
        case If() | While():
            return [statement.condition]
    return []
