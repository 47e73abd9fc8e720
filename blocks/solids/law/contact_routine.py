"""One evaluation of the contact, stage by stage."""

from collections.abc import Mapping
from functools import lru_cache

import casadi as ca
import numpy as np

from ...routine import Routine
from ...statements import RoutineArray
from ...symbolic import Expr, stack
from .elastic import elastic_wrench, wrench
from .friction import Friction
from .loads import Loads
from .pairs import Pairs, SpotList
from .scene import Scene, padded_tables, table_size

MOST_LOADED, MOST_PAIRS, MOST_NEAR = 512, 2**14, 2**18
LISTED_POINTS = 8


def contact_routine(tables: Mapping[str, np.ndarray]) -> Routine:
    """The routine for two cores. `Scene` says what it takes.

    It returns the wrench on the body, the stored energy, the depth, the number of loaded pairs,
    the most loaded of them, the fault, and for a check of the step the sum of each pair's share
    times its `_stiffness`.
    """
    return _for_size(table_size(tables)).with_tables(*padded_tables(tables))


@lru_cache(maxsize=4)
def _for_size(size: int) -> Routine:
    r = Routine()
    scene = Scene(r, size)
    most_loaded = min(size, MOST_LOADED)
    pairs = Pairs(scene, min(8 * size, MOST_PAIRS), min(64 * size, MOST_NEAR))

    loaded, members = SpotList(scene, most_loaded), r.scratch(most_loaded, 2)  # pair, load
    count = r.integer(0)
    with Loads(scene, pairs, most_loaded).each() as (number, pair, load):
        spot = pairs.spots.load(pair)
        loaded.store(number, spot.midpoints, spot.normals, load)
        r.store(members, number, [pair, load])
        r.set(count, number + 1)
    loaded.end_at(count)

    friction, total, energy = (
        Friction(scene, most_loaded),
        r.variable(ca.SX.zeros(6)),
        r.variable(0),
    )
    stiffness = r.variable(ca.SX.zeros(6, 6))
    with r.for_(count) as number:
        pair, spot = r.integer(r.load(members, number, 0)), loaded.load(number)
        depth = pairs.spots.load(pair).amounts
        share = r.variable(spot.amounts / depth)
        elastic = elastic_wrench(scene, spot, *pairs.probe(pair), loaded, count)
        damped = friction.force(number, pairs.key(pair), spot, depth, share)
        r.set(total, total + scene.stiffness * elastic + wrench(scene, spot.midpoints.T, damped))
        r.set(energy, energy + spot.amounts * depth)
        with r.if_(ca.logic_and(r.first, scene.checks_step)):
            own = _stiffness(scene, spot.midpoints.T, spot.normals.T)
            r.set(stiffness, stiffness + share * own)
    with r.if_(r.first):
        friction.move_anchors(count * (scene.friction > 0))

    stored = scene.stiffness * (energy + friction.stretched) / 2
    listed = _most_loaded(scene, loaded, members, count)
    r.returns(total, stored, pairs.depth, count, listed, scene.fault(), stiffness)
    return r


def _stiffness(scene: Scene, midpoint: Expr, normal: Expr) -> Expr:
    """The 6 by 6 stiffness of a unit spring along a normal. With friction it acts every way."""
    pushes = ca.hcat([wrench(scene, midpoint, way) for way in ca.horzsplit(ca.SX.eye(3))])
    ways = ca.if_else(scene.friction > 0, ca.SX.eye(3), normal @ normal.T)
    return ca.triu2symm(ca.triu(pushes @ ways @ pushes.T))


def _most_loaded(scene: Scene, loaded: SpotList, members: RoutineArray, count: Expr) -> Expr:
    """A column with the midpoint and the load of each, the largest first, and then zeros."""
    r = scene.r
    listed = r.scratch(LISTED_POINTS, 4)
    for place in range(LISTED_POINTS):
        r.store(listed, place, ca.SX.zeros(4))
    with r.for_(ca.fmin(count, LISTED_POINTS)) as place:
        largest, found = r.variable(0), r.integer(0)
        with r.for_(count) as number:
            load = r.load(members, number, 1)
            with r.if_(load > largest):
                r.set([largest, found], [load, number])
        r.store(members, found, 0, 1)
        r.store(listed, place, stack([loaded.load(found).midpoints, largest]))
    return ca.hcat([r.load(listed, place) for place in range(LISTED_POINTS)])
