"""The three ways to keep a model's tip on a moving pose, and what they need at the start."""

from typing import Literal, TypeAlias

import casadi as ca

from ..fields import BlockError
from ..mechanics.model import Model
from ..mechanics.posture import Posture
from ..mechanics.spaces import SixAxes
from ..symbolic import Expr, iterate, norm, stack
from ..tracing import Signals

Law: TypeAlias = Literal["pseudoinverse", "transpose", "newton_raphson"]


SINGULAR_TARGET = (
    "the target starts in a singular posture, where its tip cannot move along every axis; "
    "bend it away from there with the model's `home` or the block's `initial.q`"
)
_APART = 0.1  # in m and rad: tips this far apart at the start were never placed at each other


def require_freedoms(model: Model) -> None:
    moving = len(set(ca.SX(model.jacobian(ca.SX.sym("q", model.coordinates))).sparsity().get_col()))
    if moving < model.space.axes:
        raise BlockError(
            f"only {moving} of the target's freedoms move its tip, which has "
            f"{model.space.axes} axes",
            field="model",
            hint="choose a `tip` further along the arm, or add freedoms: more joints, "
            "`base: free` or a `mount`",
        )


def require_together(s: Signals, model: Model, gap: Expr) -> None:
    if isinstance(model.space, SixAxes):
        s.require(
            ca.logic_not(norm(gap) > _APART),
            "the rig's tip and the target's start {0:.3g} m and {1:.3g} rad apart; give both "
            "models the same `worksite`, or the simulator `initial: {{pose: rig.pose}}`",
            norm(gap[:3]),
            norm(gap[3:]),
        )


def closing_velocity(law: Law, posture: Posture, gap: Expr, gain: Expr) -> Expr:
    """The joint velocity with which a CLIK law closes a gap."""
    if law == "transpose":
        return posture.jacobian.T @ (gain * gap)
    if law == "pseudoinverse":
        return posture.least_motion(gain * gap)
    return ca.SX.zeros(posture.model.freedoms)


def project(model: Model, q: Expr, pose: Expr, tolerance: Expr, rounds: int = 3) -> Expr:
    """Newton-Raphson: q ← q + J⁺ Φ until ‖Φ‖ < tolerance, at most `rounds ** 2` times."""
    size = model.coordinates

    def with_gap(at: Expr, goal: Expr) -> Expr:
        return stack([at, goal, ca.sumsqr(model.space.difference(goal, model.pose(at)))])

    def improve(packed: Expr) -> Expr:
        posture, goal = Posture(model, packed[:size]), packed[size:-1]
        motion = posture.least_motion(model.space.difference(goal, posture.pose))
        return with_gap(model.displaced(posture.q, motion), goal)

    start = with_gap(q, pose)
    return iterate(improve, lambda packed: packed[-1] > tolerance**2, start, rounds)[:size]
