"""Damping, and friction that sticks: a capped spring between two anchors, one on each solid."""

from dataclasses import dataclass

import casadi as ca

from ...mechanics.sticking import sticking, tangential
from ...symbolic import Expr, clip
from .pairs import Coupling, Spots
from .scene import TINY, Scene

_SIZE = 11  # of an anchor's row


@dataclass(frozen=True)
class _Anchor:
    key: Expr
    on_body: Expr
    on_other: Expr
    normal: Expr
    share: Expr

    @classmethod
    def of(cls, numbers: Expr) -> "_Anchor":
        return cls(*ca.vertsplit(numbers, [0, 1, 4, 7, 10, _SIZE]))

    def stretch(self, scene: Scene) -> Expr:
        return scene.body.outward(self.on_body) - self.on_other


class Friction:
    """Keeps the anchors, which move once a tick. Pairs must come in the order of their keys."""

    def __init__(self, scene: Scene, most: int) -> None:
        r = scene.r
        self._scene, self._anchors, self._totals = scene, r.memory(most, _SIZE), r.memory(1, 2)
        self._next = r.scratch(most, _SIZE)  # key, midpoint, stretch, normal, share
        with r.if_(ca.logic_and(r.first, scene.resumes)):
            r.store(self._totals, 0, [0, 0])
        count, self._credit = r.load(self._totals, 0).elements()
        self._count, self._cursor = r.integer(count), r.integer(0)
        self.stretched = r.variable(0)
        """Σ s |z|², which is twice the springs' energy per unit of stiffness."""

    def force(self, number: Expr, key: Expr, spot: Spots, depth: Expr, share: Expr) -> Expr:
        """What one loaded pair adds at its midpoint."""
        scene, r = self._scene, self._scene.r
        midpoint, normal = spot.midpoints.T, spot.normals.T
        motion = scene.velocity[:3] + ca.cross(scene.velocity[3:], midpoint - scene.body.origin)
        spring = scene.stiffness * depth
        damper = r.variable(clip(-scene.damping * ca.dot(motion, normal), -spring, spring))
        force = r.variable(damper * normal)
        with r.if_(scene.friction > 0):
            limit = scene.friction * (spring + damper)
            recalled = self._recalled(key, spot)
            slip = sticking(recalled, motion, normal, scene.stiffness, scene.damping, limit)
            friction, stretch = ca.vertsplit(r.variable(slip), 3)
            r.set(force, force + friction)
            r.set(self.stretched, self.stretched + share * ca.sumsqr(stretch))
            r.store(self._next, number, [key, midpoint, stretch, normal, share])
        return share * force

    def move_anchors(self, count: Expr) -> None:
        """Move the anchors to the pairs, and shorten the springs if they would gain energy by it.

        What they lost earlier may come back, up to what they hold. Without this credit a stuck
        part would creep under vibration.
        """
        scene, r, after = self._scene, self._scene.r, self.stretched
        before = r.variable(self._credit)
        with r.for_(self._count) as row:
            anchor = _Anchor.of(r.load(self._anchors, row))
            held = ca.sumsqr(tangential(anchor.stretch(scene), anchor.normal))
            r.set(before, before + anchor.share * held)
        keep = r.variable(1)
        with r.if_(after > before):
            r.set(keep, ca.sqrt(before / after))
        with r.for_(count) as row:
            key, midpoint, stretch, rest = ca.vertsplit(
                r.load(self._next, row), [0, 1, 4, 7, _SIZE]
            )
            ends = scene.body.inward(midpoint), midpoint - keep * stretch
            r.store(self._anchors, row, [key, *ends, rest])
        r.store(self._totals, 0, [count, clip(before - after, 0, after)])

    def _recalled(self, key: Expr, spot: Spots) -> Expr:
        """The stretch of a pair's own anchors, or else the mean of its neighbours'."""
        scene, r = self._scene, self._scene.r
        stretch, is_known = r.variable(ca.SX.zeros(3)), r.variable(0)
        with r.while_(self._cursor < self._count):
            anchor = _Anchor.of(r.load(self._anchors, self._cursor))
            with r.if_(anchor.key == key):
                r.set([stretch, is_known], [anchor.stretch(scene), 1])
            with r.if_(anchor.key >= key):
                r.break_()
            r.set(self._cursor, self._cursor + 1)
        with r.if_(is_known == 0):
            total = r.variable(TINY)
            with r.for_(self._count) as row:
                anchor = _Anchor.of(r.load(self._anchors, row))
                there = Spots(anchor.on_other.T, anchor.normal.T, anchor.share)
                weight = anchor.share * Coupling.between(spot, there, 1 / scene.patch).value
                r.set([stretch, total], [stretch + weight * anchor.stretch(scene), total + weight])
            r.set(stretch, stretch / total)
        return stretch
