"""Follows attitudes through an expression, so that q and −q give the same result."""

from hybridsim.blocks.symbolic import SCALAR, Expr

from .syntax import Term
from .tokens import Token
from .value import Value

_QUATERNION_OF_POSE = (slice(3, None), slice(3, 7), slice(-4, None))


def can_be_attitude(expr: Expr) -> bool:
    """Whether a value has the size of a quaternion, or of a pose, which ends in one."""
    return expr.shape in ((4, 1), (7, 1))


def picks_quaternion(index: Term) -> bool:
    return len(index.parts) == 2 and index.parts[1].value in _QUATERNION_OF_POSE


def blends_attitudes(a: Value, operator: Token, b: Value, chain: Term) -> bool:
    """Whether two attitudes are subtracted or averaged. In `-a + b`, the sign is meant."""
    if not (a.attitude and b.attitude and a.expr.shape == b.expr.shape):
        return False
    return operator.text == "-" or (operator.text == "+" and not any(map(_negated, chain.parts)))


def _negated(term: Term) -> bool:
    is_product = term.kind == "chain" and term.value[0].text in ("*", "/")
    return any(map(_negated, term.parts)) if is_product else term.kind == "unary"


def scales_attitude(a: Value, operator: Token, b: Value) -> bool:
    if operator.text == "*" and b.attitude and a.expr.shape == SCALAR:
        return True
    return operator.text in ("*", "/") and a.attitude and b.expr.shape == SCALAR
