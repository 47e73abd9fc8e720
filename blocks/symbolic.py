"""Small tools on CasADi expressions, shared by the blocks and the compiler."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import casadi as ca

Expr: TypeAlias = Any
"""A CasADi `SX` matrix. A vector is a column, and a scalar is 1 by 1."""

Shape: TypeAlias = tuple[int, int]
SCALAR: Shape = (1, 1)
MOST_ELEMENTS = 10_000  # of one signal or state

CONDITIONAL = "when_"
"""Name prefix of a Function whose outputs are zero unless its first input is true."""

COUNTED = "for_each"
"""Name of a Function that calls another many times, which machine code does in a counted loop."""
_FEWEST_TURNS = 16  # of a counted loop


def dense(value: Any) -> Expr:
    """A number, a list or an expression as an `SX` with every element present."""
    if not isinstance(value, ca.SX):
        value = ca.SX(ca.DM(value))
    return value if value.is_dense() else ca.densify(value)


def as_shape(size: int | Shape) -> Shape:
    return (size, 1) if isinstance(size, int) else size


def describe(shape: Shape) -> str:
    if shape == SCALAR:
        return "a scalar"
    return f"a vector of {shape[0]}" if shape[1] == 1 else f"a {shape[0]}x{shape[1]} matrix"


def spread(value: Any, size: int | Shape) -> Expr:
    """Repeat a scalar to fill a shape. Anything else is returned as it is."""
    value, shape = dense(value), as_shape(size)
    return ca.repmat(value, *shape) if value.shape == SCALAR and shape != SCALAR else value


def stack(values: Iterable[Expr]) -> Expr:
    """All elements in one column. Matrices go in column by column."""
    columns = [ca.vec(v) if v.size2() != 1 else v for v in map(dense, values)]
    return ca.vcat(columns) if columns else ca.SX(0, 1)


def unstack(column: Expr, like: Sequence[Expr]) -> list[Expr]:
    """Undo `stack`."""
    offsets = [0]
    for value in like:
        offsets.append(offsets[-1] + value.numel())
    pieces = ca.vertsplit(column, offsets) if like else []
    return [ca.reshape(piece, value.shape) for piece, value in zip(pieces, like, strict=True)]


def free_symbols(expression: Expr, besides: Expr | None = None) -> Expr:
    known = set() if besides is None else {s.element_hash() for s in besides.elements()}
    return stack(s for s in ca.symvar(expression) if s.element_hash() not in known)


def maximum(a: Any, b: Any) -> Expr:
    """The larger of two, element by element. Unlike `casadi.fmax` it passes NaN on."""
    a, b = dense(a), dense(b)
    return _pick(a, b, a < b, b <= a)


def minimum(a: Any, b: Any) -> Expr:
    """The smaller of two, element by element. Unlike `casadi.fmin` it passes NaN on."""
    a, b = dense(a), dense(b)
    return _pick(a, b, b < a, a <= b)


def _pick(a: Expr, b: Expr, b_wins: Expr, a_wins: Expr) -> Expr:
    if b.is_constant() and b.is_regular():
        return ca.if_else(b_wins, b, a)
    if a.is_constant() and a.is_regular():
        return ca.if_else(a_wins, a, b)
    # With a NaN neither side wins, so both terms stay and their sum is NaN.
    return ca.if_else(b_wins, 0, a) + ca.if_else(a_wins, 0, b)


def clip(value: Any, lower: Any, upper: Any) -> Expr:
    """Keep a value between two limits, element by element."""
    return ca.if_else(value < lower, lower, ca.if_else(value > upper, upper, value))


def fold(combine: Callable[[Expr, Expr], Expr], values: Expr) -> Expr:
    """Combine all elements in pairs, which keeps the chain of operations short."""
    column = ca.vec(dense(values))
    while (size := column.numel()) > 1:
        half = size // 2
        column = stack([combine(column[:half], column[half : 2 * half]), column[2 * half :, 0]])
    return column


def any_of(conditions: Expr) -> Expr:
    return fold(ca.logic_or, conditions) if conditions.numel() else ca.SX(0)


def all_of(conditions: Expr) -> Expr:
    return fold(ca.logic_and, conditions) if conditions.numel() else ca.SX(1)


def norm(vector: Expr) -> Expr:
    """The Euclidean length, with a derivative that is zero instead of NaN at the origin."""
    square = ca.sumsqr(vector)
    return ca.if_else(square == 0, 0, ca.sqrt(ca.if_else(square == 0, 1, square)))


def conditional(body: Callable[[Expr], Expr], size: int) -> Callable[[Expr, Expr], Expr]:
    """Turn `body` into `f(condition, argument)`: its value if the condition holds, or zeros.

    Machine code skips the work while the condition is false. Argument and value are columns.
    """
    flag, argument = ca.SX.sym("flag"), ca.SX.sym("argument", size)
    value = ca.cse(dense(body(argument)))
    captured = free_symbols(value, besides=argument)
    function = ca.Function(
        CONDITIONAL + "true",
        [flag, argument, captured],
        [dense(ca.if_else(flag, value, 0))],
        {"never_inline": True},
    )
    return lambda condition, given: function(dense(condition), dense(given), captured)


def when(condition: Expr, body: Callable[[Expr], Expr], argument: Expr) -> Expr:
    """Compute `body(argument)` only if the condition holds, and give zeros otherwise."""
    return conditional(body, argument.numel())(condition, argument)


def iterate(
    improve: Callable[[Expr], Expr], unfinished: Callable[[Expr], Expr], value: Expr, rounds: int
) -> Expr:
    """Improve a value while it is unfinished, at most `rounds ** 2` times.

    Two nested levels keep the code short, and a finished value is left exactly as it is.
    """

    def repeated(body: Callable[[Expr], Expr]) -> Callable[[Expr], Expr]:
        call = conditional(body, value.numel())

        def repeat(current: Expr) -> Expr:
            for _ in range(rounds):
                going = unfinished(current)
                current = ca.if_else(going, call(going, current), current)
            return current

        return repeat

    return repeated(repeated(improve))(value)


def for_each(
    body: Callable[[Expr], Expr], columns: Expr, combine: Callable[[Expr, Expr], Expr], start: Expr
) -> Expr:
    """`combine(start, results)`, where `results` has each `body(column)`, side by side.

    With many columns the body is traced once, and becomes a loop. What it computes without its
    column is done before the loop. `combine` may read only its arguments.
    """
    if columns.size2() < _FEWEST_TURNS:
        return combine(start, ca.hcat([body(column) for column in ca.horzsplit(columns)]))
    column = ca.SX.sym("column", columns.size1())
    value = dense(body(column))
    value, shared, shared_values = hoist(value, free_symbols(value, besides=column))
    turn = ca.Function("turn", [column, shared], [dense(value)], {"never_inline": True})
    each, first = ca.SX.sym("each", *columns.shape), ca.SX.sym("start", *start.shape)
    combined = combine(first, ca.hcat([turn(one, shared) for one in ca.horzsplit(each)]))
    loop = ca.Function(COUNTED, [each, first, shared], [dense(combined)], {"never_inline": True})
    return loop(dense(columns), dense(start), shared_values)


def hoist(expression: Expr, symbols: Expr) -> tuple[Expr, Expr, Expr]:
    """Take out what depends on `symbols` alone. Gives the rest, its new symbols, their values."""
    rest, names, parts = ca.extract_parametric(
        ca.cse(expression), symbols, {"extract_trivial": True}
    )
    names, parts = stack(names), stack(parts)
    # After a call of a Function, CasADi writes later parts in terms of earlier names.
    while names.numel() and ca.depends_on(parts, names):
        parts = ca.substitute(parts, names, parts)
    return rest, names, parts


def derivative_along(function: Callable[[Expr], Expr], at: Expr, direction: Expr) -> Expr:
    """The rate of change of `function(x)` at a point, as x moves in a direction."""
    point = ca.SX.sym("point", at.numel())
    value = ca.SX(function(point))
    rate = ca.jtimes(ca.vec(value), point, dense(direction))
    return ca.reshape(ca.substitute(rate, point, dense(at)), value.shape)


class Factored:
    """A symmetric positive definite matrix as L D Lᵀ, for solving without an inverse."""

    def __init__(self, matrix: Expr) -> None:
        symmetric = ca.triu2symm(ca.triu(ca.sparsify(ca.SX(matrix))))
        size, self._order = symmetric.size1(), symmetric.sparsity().amd()
        # CasADi's own `ldl` divides for every element, and multiplies twice for every term.
        rest = ca.tril(symmetric[self._order, self._order])
        pivots, columns = [], []
        for k in range(size):
            pivot, below = dense(rest[0, 0]), rest[1:, 0]
            scaled = below * _reciprocal(pivot)
            rest = rest[1:, 1:] - ca.tril(scaled @ below.T)
            pivots.append(pivot)
            columns.append(ca.vertcat(ca.SX(k, 1), 1, scaled))
        self.pivots, self._lower = stack(pivots), ca.hcat(columns)
        self._reciprocals = ca.diag(_reciprocal(self.pivots))

    def solve(self, right: Expr) -> Expr:
        """A⁻¹ X."""
        restore = sorted(range(len(self._order)), key=self._order.__getitem__)
        return ca.solve(self._lower.T, self._reciprocals @ self._forward(right))[restore, :]

    def inverse_between(self, sides: Expr) -> Expr:
        """Xᵀ A⁻¹ X, which needs only the first half of a solution."""
        half = self._forward(sides)
        return ca.triu2symm(ca.triu(half.T @ (self._reciprocals @ half)))

    def _forward(self, right: Expr) -> Expr:
        return ca.solve(self._lower, ca.sparsify(ca.SX(right))[self._order, :])


def _reciprocal(values: Expr) -> Expr:
    """1 / x, in a form that CasADi does not turn back into a division wherever it is a factor."""
    return 2 / (2 * values)
