"""The three ways to keep a model's tip on a moving pose."""

from typing import Literal, TypeAlias

import casadi as ca

from ..mechanics.model import Model
from ..mechanics.posture import Posture
from ..symbolic import Expr, iterate, stack

Law: TypeAlias = Literal["pseudoinverse", "transpose", "newton_raphson"]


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
        moved = posture.q + model.q_rate(posture.q, motion)
        valid = model.normalised(moved)
        return with_gap(moved if valid is None else valid, goal)

    start = with_gap(q, pose)
    return iterate(improve, lambda packed: packed[-1] > tolerance**2, start, rounds)[:size]
