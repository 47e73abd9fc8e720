"""What every stage of the routine reads: its inputs and the tables of the two cores."""

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ...routine import Routine
from ...statements import RoutineArray
from ...symbolic import Expr, stack

TINY = 1e-300  # keeps a quotient or the derivative of a root finite at zero
_FEATURES = {"points": 4, "pieces": 6, "triangles": 13, "rays": 8}  # the width of each table

# Why a run cannot go on. The first of them is kept.
TOO_DEEP, TOO_FAST, TOO_MANY, CORES_CROSS = 1, 2, 3, 4


@dataclass(frozen=True)
class RigidFrame:
    """A frame's origin and axes."""

    origin: Expr
    rotation: Expr

    @classmethod
    def of(cls, numbers: Expr) -> "RigidFrame":
        return cls(numbers[:3], ca.reshape(numbers[3:12], 3, 3))

    @property
    def numbers(self) -> Expr:
        return stack([self.origin, self.rotation])

    def outward(self, point: Expr) -> Expr:
        """A point that is given in this frame, as seen from outside."""
        return self.origin + self.rotation @ point

    def inward(self, point: Expr) -> Expr:
        return self.rotation.T @ (point - self.origin)

    def inverse(self) -> "RigidFrame":
        return RigidFrame(-self.rotation.T @ self.origin, self.rotation.T)


def table_size(tables: Mapping[str, np.ndarray]) -> int:
    """A power of two, so that parts of about one size share their routine and its machine code."""
    return 2 ** max(255, *(len(tables[name]) - 1 for name in _FEATURES)).bit_length()


def padded_tables(tables: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    """The values for the tables that `Scene` declares."""
    size = table_size(tables)
    rows = dict.fromkeys(_FEATURES, size) | {"nodes": 6 * size, "sides": 2}
    padded = [np.pad(tables[x], ((0, count - len(tables[x])), (0, 0))) for x, count in rows.items()]
    return [*padded, np.array([[*tables["lengths"][:2], len(tables["rays"])]])]


class Scene:
    """Declares the inputs, in the order of the call, and the tables of `tables.py`."""

    def __init__(self, r: Routine, size: int) -> None:
        self.r = r
        self.body, self.velocity = RigidFrame(r.input(3), r.input(3, 3)), r.input(6)
        self.stiffness, self.damping, self.friction, self.checks_step = r.input(4).elements()
        self.resumes = r.input(1)  # after a pause, so that nothing is known of the last tick
        self.points, self.pieces, self.triangles, self.rays = (
            r.table(np.zeros((size, width))) for width in _FEATURES.values()
        )
        self.nodes, self.sides = r.table(np.zeros((6 * size, 8))), r.table(np.zeros((2, 7)))
        self.skin, self.patch, self.ray_count = r.load(r.table(np.zeros((1, 3))), 0).elements()
        self._fault = r.memory(1)

    def fail(self, fault: int) -> None:
        with self.r.if_(self.fault() == 0):
            self.r.store(self._fault, 0, fault)

    def fault(self) -> Expr:
        return self.r.load(self._fault, 0)

    def seen_from_other(self, side: Expr) -> RigidFrame:
        """The frame of one side, in that of the other."""
        numbers = self.r.variable(self.body.numbers)
        with self.r.if_(side):
            self.r.set(numbers, self.body.inverse().numbers)
        return RigidFrame.of(numbers)

    def travel(self, since: RigidFrame) -> Expr:
        """A bound on how much any distance between the cores has changed since a placement."""
        r, now = self.r, self.body
        turn = ca.sqrt(ca.sumsqr(now.rotation - since.rotation) / 2)
        own, other = r.load(self.sides, 0, 3, 4), r.load(self.sides, 1, 3, 4)
        of_own = ca.norm_2(now.outward(own[:3]) - since.outward(own[:3])) + turn * own[3]
        of_other = ca.norm_2(now.inward(other[:3]) - since.inward(other[:3])) + turn * other[3]
        return r.variable(ca.fmin(of_own, of_other))


def length(vector: Expr) -> Expr:
    return ca.sqrt(ca.sumsqr(vector) + TINY)


def integers(r: Routine, array: RoutineArray, row: Expr, column: int, count: int) -> list[Expr]:
    return r.integer(r.load(array, row, column, count)).elements()
