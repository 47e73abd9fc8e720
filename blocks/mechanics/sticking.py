"""Friction that sticks: a spring and a damper along the surface, whose force has a limit."""

import casadi as ca

from ..symbolic import Expr


def tangential(vector: Expr, normal: Expr) -> Expr:
    return vector - ca.dot(vector, normal) * normal


def sticking(
    stretch: Expr, velocity: Expr, normal: Expr, stiffness: Expr, damping: Expr, limit: Expr
) -> tuple[Expr, Expr]:
    """The friction on the moving point, and the stretch that the spring keeps after any slip."""
    stretch = tangential(stretch, normal)
    wanted = stiffness * stretch + damping * tangential(velocity, normal)
    return -_capped(wanted, limit), _capped(stretch, limit / stiffness)


def _capped(vector: Expr, most: Expr) -> Expr:
    length = ca.sqrt(ca.sumsqr(vector) + 1e-300)
    return ca.if_else(length > most, most / length, 1) * vector
