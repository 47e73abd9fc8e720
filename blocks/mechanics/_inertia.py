"""A body's mass distribution as one 4x4 matrix, ∫ [r; 1] [r; 1]ᵀ dm.

It holds the second moments, the first moments and the mass. Those of two bodies add, and a
homogeneous matrix T takes one to another frame as T P Tᵀ.
"""

from collections.abc import Iterator
from typing import Annotated, Any, TypeAlias

import casadi as ca

from ..fields import BlockError, Check, quantity
from ..symbolic import Expr, dense, describe, spread

Inertias: TypeAlias = Annotated[Any, quantity("kg·m²", scalar=False)]

_SLACK = 1e-3  # of the trace: what the rounding of a thin rod's or plate's figures can explain


def inertia_tensor(value: Any, field: str) -> Expr:
    """A field that holds one moment for all axes, three principal ones, or the 3x3 tensor."""
    value = spread(value, 3)
    if value.shape not in ((3, 1), (3, 3)):
        cause = f"`{field}` must be one number, three, or a 3x3 matrix, not {describe(value.shape)}"
        raise BlockError(cause, field=field)
    return dense(ca.diag(value)) if value.size2() == 1 else value


def mirrored(matrix: Expr) -> Expr:
    """A symmetric matrix from its upper half, so that the lower is never computed."""
    return ca.triu2symm(ca.triu(matrix))


def distribution(mass: Expr, centre: Expr, tensor: Expr) -> Expr:
    second = _second_moments(tensor) + mass * centre @ centre.T
    return mirrored(ca.blockcat([[second, mass * centre], [mass * centre.T, mass]]))


def moved(frame: Expr, body: Expr) -> Expr:
    return mirrored(frame @ body @ frame.T)


def spatial(body: Expr) -> Expr:
    """The 6x6 matrix from a velocity to a momentum, both linear and then angular."""
    second, lever = body[:3, :3], ca.skew(body[:3, 3])
    own = ca.diag(second)
    moments = ca.diag(own[[1, 2, 0]] + own[[2, 0, 1]]) - second * (1 - ca.DM.eye(3))
    return ca.blockcat([[body[3, 3] * ca.SX.eye(3), lever.T], [lever, moments]])


def is_possible(tensor: Expr) -> Expr:
    """Whether a real body can have it: no principal moment exceeds the sum of the other two."""
    slack = _SLACK * ca.trace(tensor) + 1e-30
    s = _second_moments(tensor) + slack * ca.SX.eye(3)
    return ca.logic_and(ca.logic_and(s[0, 0] > 0, ca.det(s[:2, :2]) > 0), ca.det(s) > 0)


def inertia_checks(value: Any, field: str) -> Iterator[Check]:
    tensor = inertia_tensor(value, field)
    symmetric = ca.norm_inf(tensor - tensor.T) <= 1e-9 * ca.norm_inf(tensor)
    yield Check(symmetric, f"`{field}` must be symmetric")
    yield Check(ca.mmin(ca.diag(tensor)) >= 0, f"`{field}` must have no negative moment")
    yield Check(is_possible(tensor), impossible(f"`{field}`"), fatal=False)


def impossible(what: str) -> str:
    return (
        f"{what} is impossible for a real body: "
        "one principal moment exceeds the sum of the other two"
    )


def _second_moments(tensor: Expr) -> Expr:
    return ca.trace(tensor) / 2 * ca.SX.eye(3) - tensor
