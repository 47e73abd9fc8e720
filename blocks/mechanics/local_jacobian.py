"""A tip's Jacobian in the frame in which it needs the least arithmetic."""

from dataclasses import dataclass
from typing import Self

import casadi as ca

from ..symbolic import Expr


@dataclass(frozen=True)
class LocalJacobian:
    """Writes J as T S, where S gives the tip body's motion in a local frame, and T takes that to
    the tip and to world axes.

    Seen from the middle of an arm, many elements of S vanish. J⁺ x and J̄ x are the same in any
    frame, so they are solved there. T = `turn` (I + `lever`), where `lever` squared is zero.
    """

    matrix: Expr  # S
    turn: Expr
    lever: Expr

    @classmethod
    def at_tip(cls, jacobian: Expr) -> Self:
        """With T = I."""
        axes = jacobian.size1()
        return cls(ca.sparsify(ca.SX(jacobian)), ca.SX.eye(axes), ca.SX(axes, axes))

    def to_tip(self, motions: Expr) -> Expr:
        """T x."""
        return self.turn @ (motions + self.lever @ motions)

    def from_tip(self, motions: Expr) -> Expr:
        """T⁻¹ x."""
        turned = self.turn.T @ motions
        return turned - self.lever @ turned

    def load_from_tip(self, loads: Expr) -> Expr:
        """Tᵀ f."""
        turned = self.turn.T @ loads
        return turned + self.lever.T @ turned

    def load_to_tip(self, loads: Expr) -> Expr:
        """T⁻ᵀ f."""
        return self.turn @ (loads - self.lever.T @ loads)
