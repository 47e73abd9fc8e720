"""How a block or a model declares its parameters.

A field annotated with a `quantity` is a run-time input: the block sees a symbol, and a new value
needs no rebuild. A field of a plain type (`int`, `float`, `bool`, `str`, `Literal`) is structural:
the block sees the value itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias

import casadi as ca
from pydantic import BaseModel, ConfigDict, Field

from .ports import Port
from .roles import ActsAs, Effect, Role, require_choice
from .symbolic import MOST_ELEMENTS, SCALAR, Expr, Shape, as_shape, dense, describe, spread, stack


@dataclass(frozen=True)
class File:
    """A file that a block reads. A diagram gives its path, and the log keeps a copy.

    It is `outside` if it lies outside the diagram's folder. Errors then do not quote its lines.
    """

    name: str
    data: bytes
    outside: bool = False


class BlockError(ValueError):
    """Raised by a block or a model whose settings cannot work.

    The runner points at `field`, a dotted path into the block, or `at` a line and column of a file.
    """

    def __init__(
        self,
        message: str,
        *,
        field: str | None = None,
        hint: str | None = None,
        at: tuple[File, int, int] | None = None,
    ) -> None:
        super().__init__(message)
        self.field, self.hint, self.at = field, hint, at


@dataclass(frozen=True)
class Quantity:
    """Marks a numeric field.

    `reads` says what its expression may name: parameters alone, signals too, or signals as they
    stand at t = 0. With `arguments` the field is a `Formula` of them, and each is a vector with an
    element for each of the model's `coordinates`.
    """

    unit: str | None = None
    scalar: bool = True
    infinite: bool = False
    reads: Literal["parameters", "signals", "condition", "start"] = "parameters"
    arguments: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False)
class Formula:
    """An expression of parameters and of some symbols, which is called as a function of those."""

    arguments: tuple[Expr, ...]
    value: Expr
    path: str  # of its key in the diagram

    def __call__(self, *given: Expr) -> Expr:
        return ca.substitute(self.value, stack(self.arguments), stack(given))


def quantity(unit: str | None = None, *, scalar: bool = True, infinite: bool = False) -> Quantity:
    """For `Annotated[Any, quantity("N/m")]`: a number whose unit, if given, must fit this one."""
    return Quantity(unit, scalar, infinite)


Number: TypeAlias = Annotated[Any, Quantity()]
Numbers: TypeAlias = Annotated[Any, Quantity(scalar=False)]
Limit: TypeAlias = Annotated[Any, Quantity(scalar=False, infinite=True)]
Duration: TypeAlias = Annotated[Any, Quantity("s")]
Length: TypeAlias = Annotated[Any, Quantity("m")]
Lengths: TypeAlias = Annotated[Any, Quantity("m", scalar=False)]
Mass: TypeAlias = Annotated[Any, Quantity("kg")]
Inertia: TypeAlias = Annotated[Any, Quantity("kg·m²")]
Stiffness: TypeAlias = Annotated[Any, Quantity("N/m")]
Damping: TypeAlias = Annotated[Any, Quantity("N·s/m")]
RotaryStiffness: TypeAlias = Annotated[Any, Quantity("N·m/rad")]
RotaryDamping: TypeAlias = Annotated[Any, Quantity("N·m·s/rad")]
AngularFrequency: TypeAlias = Annotated[Any, Quantity("rad/s")]
Bandwidth: TypeAlias = Annotated[Any, Quantity("rad/s", infinite=True)]
Period: TypeAlias = Annotated[float, Quantity("s")]
Wire: TypeAlias = Annotated[Any, Quantity(scalar=False, reads="signals")]
WiredLimit: TypeAlias = Annotated[Any, Quantity(scalar=False, infinite=True, reads="signals")]
Condition: TypeAlias = Annotated[Any, Quantity(reads="condition")]
Initial: TypeAlias = Annotated[Any, Quantity(scalar=False, reads="start")]


@dataclass(frozen=True)
class Bounds:
    gt: float | None = None
    ge: float | None = None
    le: float | None = None


@dataclass(frozen=True)
class Check:
    """A condition that must hold. `{0:g}`, `{1:g}` in the message stand for the values."""

    holds: Expr
    message: str
    values: tuple[Expr, ...] = ()
    fatal: bool = True
    first: bool = False  # its failure spoils other checks, so it is reported before them
    field: str | None = None  # the key of a record at which its message points


def parameter(
    description: str,
    default: Any = ...,
    *,
    gt: float | None = None,
    ge: float | None = None,
    le: float | None = None,
    acts_as: Effect | None = None,
) -> Any:
    """Declare a parameter. Without a default it is required.

    `acts_as` tells analysis what the number does, and so whether advice may change it.
    """
    field: Any = Field(default, description=description)
    field.metadata.append(Bounds(gt, ge, le))
    if acts_as is not None:
        require_choice(acts_as, Effect, "`acts_as`")
        field.metadata.append(ActsAs(acts_as))
    return field


class Record(BaseModel):
    """An immutable group of declared parameters: a block, a model, or a mapping inside one."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        defer_build=True,
        arbitrary_types_allowed=True,
        ignored_types=(Port, Role),
        protected_namespaces=(),
    )

    def checks(self) -> Iterator[Check]:
        """Conditions between the parameters, beyond the bounds of each."""
        return iter(())

    def load_warnings(self) -> Iterator[BlockError]:
        """Doubts about the settings or the files, which hold for any values of the numbers."""
        return iter(())


def require_small(elements: int, what: str) -> None:
    """Refuse to build something too large, whose size is a product of two of the user's."""
    if elements > MOST_ELEMENTS:
        raise BlockError(f"{what} are over the limit of {MOST_ELEMENTS} elements")


def sized(value: Any, size: int | Shape, field: str) -> Expr:
    """A field's value in the shape that the block needs. A scalar is repeated."""
    filled = spread(dense(value), size)
    if filled.shape != as_shape(size):
        wanted = describe(as_shape(size))
        raise BlockError(f"`{field}` must be {wanted}, not {describe(filled.shape)}", field=field)
    return filled


def require_one_size(**values: Any) -> None:
    """Refuse values that cannot be combined element by element. Scalars and None fit any size."""
    shapes = [(name, dense(value).shape) for name, value in values.items() if value is not None]
    shapes = [(name, shape) for name, shape in shapes if shape != SCALAR]
    for name, shape in shapes[1:]:
        first, wanted = shapes[0]
        if shape != wanted:
            raise BlockError(
                f"`{name}` is {describe(shape)}, but `{first}` is {describe(wanted)}",
                field=name,
                hint="give one number, or one for each element",
            )
