"""The operators and functions of expressions. They raise `SizeError` where sizes do not fit."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal

import casadi as ca

from hybridsim.blocks import rotations, symbolic
from hybridsim.blocks.mechanics import poses
from hybridsim.blocks.mechanics.spaces import SixAxes
from hybridsim.blocks.symbolic import SCALAR, Expr, Shape, describe, fold, spread

from . import limits


class SizeError(ValueError):
    """Sizes that do not fit. `guess` is the result's shape, had a scalar operand been a vector."""

    def __init__(self, message: str, guess: Shape = SCALAR) -> None:
        super().__init__(message)
        self.guess = guess


@dataclass(frozen=True)
class Function:
    """A function of expressions. `unit` says how its unit follows from those of its arguments."""

    apply: Callable[..., Expr]
    fewest: int = 1
    most: int = 1
    unit: Literal["same", "product", "quotient", "root", "pure"] | None = None
    attitudes_taken: int = 0  # so many of its first arguments are quaternions or poses
    gives_attitude: bool = False
    takes_sizes: bool = False


def elementwise(apply: Callable[..., Expr]) -> Callable[..., Expr]:
    """Apply a function element by element. Only scalars broadcast."""

    def checked(*values: Expr) -> Expr:
        shapes = list(dict.fromkeys(v.shape for v in values if v.shape != SCALAR))
        if len(shapes) > 1:
            raise SizeError(f"{describe(shapes[0])} does not fit {describe(shapes[1])}")
        return apply(*(spread(v, shapes[0]) for v in values)) if shapes else apply(*values)

    return checked


def product(a: Expr, b: Expr) -> Expr:
    """The matrix product. A vector on the left is a row, so two vectors give their dot product."""
    if a.size2() == b.size1():
        _check_size(a.size1() * b.size2())
        return a @ b
    if a.size2() == 1 and a.size1() == b.size1():
        return b.T @ a
    guess = (a.size1(), 1) if b.shape == SCALAR else SCALAR
    raise SizeError(f"`@` cannot multiply {describe(a.shape)} by {describe(b.shape)}", guess)


def listing(items: list[Expr]) -> Expr:
    """Scalars make a vector, and vectors of one length make the rows of a matrix."""
    shapes = {item.shape for item in items}
    if len(shapes) != 1 or items[0].size2() != 1:
        raise SizeError(
            "a list holds scalars, or vectors of one length; `concat(a, b)` joins others",
            (max(len(items), 1), 1),
        )
    _check_size(len(items) * items[0].numel())
    return ca.hcat(items).T


def select(value: Expr, indices: list[Any]) -> Expr:
    """Indexing and slicing. One row of a matrix is a vector."""
    if not 0 < len(indices) <= 2:
        raise SizeError("a value takes one index, or a row and a column")
    chosen = []
    for index, size in zip([*indices, slice(None)], value.shape, strict=False):
        picked = range(size)[index] if isinstance(index, slice) or -size <= index < size else []
        chosen.append([picked] if isinstance(picked, int) else list(picked))
        beyond = isinstance(index, slice) and (index.stop or 0) > size
        if beyond or not chosen[-1]:
            small = beyond and index.stop <= limits.SIGNAL_ELEMENTS
            wanted = len(range(index.stop)[index]) if small else 1
            cause = f"the index is outside {describe(value.shape)}; indices count from 0"
            raise SizeError(cause, (max(wanted, 1), 1))
    part = value[chosen[0], chosen[1]]
    return part.T if isinstance(indices[0], int) else part


def _check_size(elements: int) -> None:
    if elements > limits.SIGNAL_ELEMENTS:
        raise SizeError(f"a value is over the limit of {limits.SIGNAL_ELEMENTS} elements")


def _extreme(pick: Callable[[Expr, Expr], Expr]) -> Function:
    def apply(*values: Expr) -> Expr:
        return fold(pick, values[0]) if len(values) == 1 else reduce(elementwise(pick), values)

    return Function(apply, 1, 100, unit="same")


def _filled(make: Callable[..., Expr], most: int) -> Function:
    def apply(*sizes: Expr) -> Expr:
        numbers = [int(float(size)) for size in sizes]
        if min(numbers) < 1:
            raise SizeError(f"a size must be at least 1, not {min(numbers)}")
        _check_size(numbers[0] * (numbers[-1] if len(sizes) == most else 1))
        return make(*numbers)

    return Function(apply, 1, most, takes_sizes=True)


def _concat(*values: Expr) -> Expr:
    _check_size(sum(value.numel() for value in values))
    return symbolic.stack(value.T for value in values)


def _cross(a: Expr, b: Expr) -> Expr:
    if not a.shape == b.shape == (3, 1):
        raise SizeError("`cross` takes two vectors of 3", (3, 1))
    return ca.cross(a, b)


def _diag(value: Expr) -> Expr:
    if value.size2() not in (1, value.size1()):
        raise SizeError("`diag` takes a vector or a square matrix")
    _check_size(value.size1() ** 2)
    return ca.diag(value)


def _solve(a: Expr, b: Expr) -> Expr:
    if not a.size1() == a.size2() == b.size1():
        raise SizeError(f"cannot solve {describe(a.shape)} for {describe(b.shape)}", (a.size1(), 1))
    return ca.solve(a, b)


def _spatial(name: str, apply: Callable[..., Expr], result: int, *kinds: str) -> Function:
    """A function of vectors, quaternions and poses. A pose serves as its own quaternion."""
    sizes = {"a vector of 3": (3,), "a quaternion or a pose": (4, 7), "a pose": (3, 7)}

    def checked(*values: Expr) -> Expr:
        given = []
        for value, kind in zip(values, kinds, strict=True):
            if value.size2() != 1 or value.size1() not in sizes[kind]:
                cause = f"`{name}` takes {' and '.join(kinds)}, not {describe(value.shape)}"
                raise SizeError(cause, (result, 1))
            if kind == "a pose":
                value = poses.as_pose(value, name)
            given.append(value[-4:] if kind == "a quaternion or a pose" else value)
        return apply(*given)

    attitudes = sum(kind != "a vector of 3" for kind in kinds)
    return Function(checked, len(kinds), len(kinds), None, attitudes, result in (4, 7))


def _rpy(*angles: Expr) -> Expr:
    if (column := symbolic.stack(angles)).numel() != 3:
        raise SizeError("`rpy` takes three angles: roll, pitch and yaw", (4, 1))
    return rotations.from_rpy(column)


def operations(function: Callable[..., Expr], arguments: list[Any]) -> int:
    """About how many operations a call adds, besides one for each element of its result."""
    if function is product:
        return int(arguments[0].numel() * arguments[1].size2())
    if function is _solve:
        return int(2 * arguments[0].size1() * sum(value.numel() for value in arguments))
    return int(arguments[0].numel()) if isinstance(arguments[0], ca.SX) else 0


OPERATORS: dict[str, Callable[..., Expr]] = {
    symbol: elementwise(apply)
    for symbol, apply in {
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "/": operator.truediv,
        "**": operator.pow,
        "^": operator.pow,
        "<": operator.lt,
        "<=": operator.le,
        ">": operator.gt,
        ">=": operator.ge,
        "==": operator.eq,
        "!=": operator.ne,
        "and": ca.logic_and,
        "or": ca.logic_or,
    }.items()
} | {"@": product}

_PURE = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sign"
FUNCTIONS = {name: Function(getattr(ca, name), unit="pure") for name in _PURE.split()} | {
    "sqrt": Function(ca.sqrt, unit="root"),
    "floor": Function(ca.floor),
    "ceil": Function(ca.ceil),
    "abs": Function(ca.fabs, unit="same"),
    "round": Function(lambda x: ca.floor(x + 0.5)),
    "atan2": Function(elementwise(ca.atan2), 2, 2, "pure"),
    "hypot": Function(elementwise(ca.hypot), 2, 2, unit="same"),
    "mod": Function(elementwise(lambda a, b: a - b * ca.floor(a / b)), 2, 2, unit="same"),
    "clip": Function(elementwise(symbolic.clip), 3, 3, unit="same"),
    "max": _extreme(symbolic.maximum),
    "min": _extreme(symbolic.minimum),
    "sum": Function(lambda x: fold(operator.add, x), unit="same"),
    "any": Function(lambda x: symbolic.any_of(x != 0), unit="pure"),
    "all": Function(lambda x: symbolic.all_of(x != 0), unit="pure"),
    "norm": Function(symbolic.norm, unit="same"),
    "dot": Function(elementwise(ca.dot), 2, 2, "product"),
    "cross": Function(_cross, 2, 2, "product"),
    "concat": Function(_concat, 1, 100),
    "transpose": Function(lambda x: x.T, unit="same"),
    "diag": Function(_diag, unit="same"),
    "solve": Function(_solve, 2, 2, "quotient"),
    "zeros": _filled(ca.SX.zeros, 2),
    "ones": _filled(ca.SX.ones, 2),
    "eye": _filled(ca.SX.eye, 1),
}
FUNCTIONS |= {"rpy": Function(_rpy, 1, 3, gives_attitude=True)} | {
    entry[0]: _spatial(*entry)
    for entry in (
        ("quaternion", rotations.from_vector, 4, "a vector of 3"),
        ("rotation_vector", rotations.to_vector, 3, "a quaternion or a pose"),
        ("rotate", rotations.rotate, 3, "a quaternion or a pose", "a vector of 3"),
        ("compose", poses.compose, 7, "a pose", "a pose"),
        ("invert_pose", poses.inverse, 7, "a pose"),
        ("pose_difference", SixAxes().difference, 6, "a pose", "a pose"),
    )
}
