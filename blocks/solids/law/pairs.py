"""The pairs of points at which the skins overlap, and how they give way together."""

from dataclasses import dataclass

import casadi as ca

from ...statements import RoutineArray
from ...symbolic import Expr, maximum, stack
from .nearest import OTHERS_POINT, Probe
from .scene import TINY, TOO_DEEP, TOO_MANY, Scene
from .search import NearList

WIDTH = 4
"""The inner loops take this many pairs at once, which the compiler turns into vector code."""

DEEPEST = 1.5  # skins


@dataclass(frozen=True)
class Spots:
    """Midpoints and unit normals, with a row for each pair, and one more number for each."""

    midpoints: Expr
    normals: Expr
    amounts: Expr


class SpotList:
    """Stores `Spots` coordinate by coordinate, so that neighbours can be loaded together."""

    def __init__(self, scene: Scene, most: int) -> None:
        self._r = scene.r
        self._array: RoutineArray = scene.r.scratch(7, most + WIDTH)

    def store(self, index: Expr, midpoint: Expr, normal: Expr, amount: Expr) -> None:
        for row, value in enumerate(self._r.variable([midpoint, normal, amount]).elements()):
            self._r.store(self._array, row, value, index)

    def end_at(self, count: Expr) -> None:
        """Fill up the last group with zeros."""
        for row in range(self._array.rows):
            self._r.store(self._array, row, ca.SX.zeros(WIDTH), count)

    def load(self, index: Expr, count: int = 1) -> Spots:
        columns = [self._r.load(self._array, row, index, count) for row in range(7)]
        return Spots(ca.hcat(columns[:3]), ca.hcat(columns[3:6]), columns[6])


@dataclass(frozen=True)
class Coupling:
    """C between one spot and each of several: how far the skin gives there for a unit load."""

    apart: Expr  # from each of the others
    distance: Expr  # in patches
    facing: Expr

    @classmethod
    def between(cls, spot: Spots, others: Spots, per_patch: Expr) -> "Coupling":
        apart = ca.repmat(spot.midpoints, others.midpoints.size1(), 1) - others.midpoints
        distance = ca.sqrt(ca.sum2(apart**2) + TINY) * per_patch
        return cls(apart, distance, (1 + others.normals @ spot.normals.T) / 2)

    @property
    def value(self) -> Expr:
        return (self._rest**2 * self.facing) ** 2 * (1 + 4 * self.distance)

    @property
    def by_squared_distance(self) -> Expr:
        return -10 * self._rest**3 * self.facing**2

    @property
    def by_facing(self) -> Expr:
        return 2 * self._rest**4 * (1 + 4 * self.distance) * self.facing

    @property
    def _rest(self) -> Expr:
        return maximum(1 - self.distance, 0)


class Pairs:
    """Measures the near features. `spots` holds the depths, and normals that push the body."""

    def __init__(self, scene: Scene, most: int, most_near: int) -> None:
        r = self._r = scene.r
        self.most, self.spots = most, SpotList(scene, most)
        self._probes, self._keys = r.scratch(most, Probe.SIZE + 1), r.scratch(most)
        self.count, self.depth = r.integer(0), r.variable(0)
        with NearList(scene, most_near).each_touching() as (key, kind, probe):
            with r.if_(self.count == most):
                scene.fail(TOO_MANY)
                r.break_()
            side = ca.if_else(kind == OTHERS_POINT, -1, 1)
            unit = probe.apart * (1 / (ca.norm_2(probe.apart) + TINY))
            midpoint = probe.at - probe.apart / 2 - (probe.radii[0] - probe.radii[1]) / 2 * unit
            depth = r.variable(2 * scene.skin - probe.distance)
            self.spots.store(self.count, midpoint, side * unit, depth)
            r.store(self._probes, self.count, stack([probe.numbers, side]))
            r.store(self._keys, self.count, key)
            r.set([self.count, self.depth], [self.count + 1, ca.fmax(self.depth, depth)])
        self.spots.end_at(self.count)
        with r.if_(self.depth > DEEPEST * scene.skin):
            scene.fail(TOO_DEEP)

    def key(self, index: Expr) -> Expr:
        """What names a pair from call to call. It rises with the index."""
        return self._r.load(self._keys, index)

    def probe(self, index: Expr) -> tuple[Probe, Expr]:
        """With 1 if the probe is on the body, and -1 if it is on the other solid."""
        numbers = self._r.load(self._probes, index)
        return Probe.of(numbers), numbers[-1]
