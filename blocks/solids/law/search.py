"""Lists the features that are near each other, and watches that the cores never cross."""

from collections.abc import Iterator
from contextlib import contextmanager

import casadi as ca

from ...symbolic import Expr, all_of, clip
from .nearest import OTHERS_POINT, SLIDING, Probe, located
from .scene import CORES_CROSS, TOO_FAST, TOO_MANY, RigidFrame, Scene, integers

_MARGIN = 1.0  # skins by which the body may move before the next search
_SLACK = 1 / 64  # skins; more than a sliding probe's distance exceeds that between its pieces
_MOST_TRAVEL = 1e6  # skins; a search resets the sum, before its round-off nears the slack
_KEY = 2**22  # more than the nodes of all trees


class NearList:
    """The pairs of features that could touch before the body has moved by a margin.

    It is a cache, and no result depends on when it was made: the pairs that touch always come in
    the order of their keys. Each row also says how far the body must travel before that pair can
    touch, so that most are not measured at all.
    """

    def __init__(self, scene: Scene, most: int) -> None:
        r = scene.r
        self._scene, self._rows = scene, r.scratch(most, 4)  # kind, two features, key
        self._due = r.scratch(most)  # the travel at which a row must be measured again
        self._searched, self._latest = r.scratch(1, 12), r.scratch(1, 12)
        self._totals = r.scratch(1, 3)  # 1 if the list is whole, its rows, the travel since
        self._at_last_tick = r.memory(1, 13)  # the body's placement, and 1 once there is one

    @contextmanager
    def each_touching(self) -> Iterator[tuple[Expr, Expr, Probe]]:
        """A loop over the key, the kind and the probe of each pair whose skins overlap."""
        scene, r = self._scene, self._scene.r
        count, travelled = self._updated()
        with r.for_(count) as row, r.if_(r.load(self._due, row) <= travelled):
            kind, own, feature = integers(r, self._rows, row, 0, 3)
            probe = located(scene, kind, own, feature)
            with r.if_(self._gap(row, probe, travelled) < 0):
                yield r.load(self._rows, row, 3), kind, probe

    def _gap(self, row: Expr, probe: Probe, travelled: Expr) -> Expr:
        scene, r = self._scene, self._scene.r
        gap = r.variable(probe.distance - 2 * scene.skin)
        r.store(self._due, row, travelled + gap - _SLACK * scene.skin)
        return gap

    def _updated(self) -> tuple[Expr, Expr]:
        scene, r = self._scene, self._scene.r
        is_whole, count, travelled = r.load(self._totals, 0).elements()
        with r.if_(ca.logic_and(r.first, scene.resumes)):
            r.store(self._at_last_tick, 0, 0, 12)
        before, stride = r.load(self._at_last_tick, 0), r.variable(0)
        with r.if_(r.first):
            with r.if_(before[12]):
                r.set(stride, scene.travel(RigidFrame.of(before)))
            with r.else_():
                _refuse_crossing(scene)
            r.store(self._at_last_tick, 0, [scene.body.numbers, 1])

        r.set(travelled, travelled + scene.travel(RigidFrame.of(r.load(self._latest, 0))))
        r.store(self._latest, 0, scene.body.numbers)
        is_stale = r.variable(ca.logic_or(is_whole * before[12] != 1, stride > scene.skin))
        with r.if_(ca.logic_not(travelled < _MARGIN * scene.skin)):
            moved = scene.travel(RigidFrame.of(r.load(self._searched, 0)))
            holds = ca.logic_and(
                moved < _MARGIN * scene.skin, travelled < _MOST_TRAVEL * scene.skin
            )
            with r.if_(ca.logic_not(holds)):
                r.set(is_stale, 1)
        with r.if_(is_stale):
            found = self._search(RigidFrame.of(before), stride)
            r.set([is_whole, count, travelled], [found < self._rows.rows, found, 0])
            r.store(self._searched, 0, scene.body.numbers)
        r.store(self._totals, 0, [is_whole, count, travelled])
        return count, travelled

    def _search(self, before: RigidFrame, stride: Expr) -> Expr:
        """Fill the list. After a long `stride`, also look for what the body may have passed."""
        scene, r = self._scene, self._scene.r
        count, listed = r.integer(0), r.variable((2 + _MARGIN + _SLACK) * scene.skin)
        reach = r.variable(ca.fmax(listed, (2 + _SLACK) * scene.skin + stride))
        with r.for_(3) as kind:
            side = r.integer(kind == OTHERS_POINT)
            probes = r.load(scene.sides, side, kind == SLIDING)
            features = r.load(scene.sides, 1 - side, 2 - (kind == SLIDING))
            with (
                r.if_(ca.logic_and(probes >= 0, features >= 0)),
                _each_near(scene, side, probes, features, reach) as (own, feature, key),
            ):
                probe = located(scene, kind, own, feature)
                # A sphere's centre is always the probe, but for the other solid's of two spheres.
                is_twice = ca.logic_and(probe.radii[1] > 0, ca.logic_or(probe.radii[0] == 0, side))
                with r.if_(ca.logic_or(is_twice, ca.logic_not(probe.distance < reach))):
                    r.continue_()
                with r.if_(stride > scene.skin):
                    was_at = before.outward(scene.body.inward(probe.at))
                    with r.if_(ca.norm_2(probe.at - was_at) > scene.skin):
                        scene.fail(TOO_FAST)
                        r.set(reach, listed)
                with r.if_(count == self._rows.rows):
                    scene.fail(TOO_MANY)
                    r.set(reach, -ca.inf)
                with r.else_(), r.if_(probe.distance < listed):
                    r.store(self._rows, count, [kind, own, feature, kind * _KEY**2 + key])
                    self._gap(count, probe, 0)
                    r.set(count, count + 1)
        return count


@contextmanager
def _each_leaf(scene: Scene, root: Expr, centre: Expr, half: Expr) -> Iterator[tuple[Expr, Expr]]:
    """A loop over the node and the feature of each leaf of a tree whose box meets a given box."""
    r = scene.r
    following = r.integer(root)
    end = r.integer(r.load(scene.nodes, following, 6))
    with r.while_(following < end):
        node = r.integer(following)
        box = r.load(scene.nodes, node)
        with r.if_(all_of(ca.fabs(box[:3] - centre) <= box[3:6] + half)):
            r.set(following, node + 1)
            with r.if_(box[7] >= 0):
                yield node, r.integer(box[7])
        with r.else_():
            r.set(following, box[6])


@contextmanager
def _each_near(
    scene: Scene, side: Expr, probes: Expr, features: Expr, reach: Expr
) -> Iterator[tuple[Expr, Expr, Expr]]:
    """A loop over the leaves of two trees whose boxes are within reach, with a rising key."""
    r, frame = scene.r, scene.seen_from_other(side)
    node = r.integer(probes)
    end = r.integer(r.load(scene.nodes, node, 6))
    with r.while_(node < end):
        box = r.load(scene.nodes, node)
        centre = r.variable(frame.outward(box[:3]))
        half = r.variable(ca.fabs(frame.rotation) @ box[3:6] + reach)
        following = r.integer(box[6])
        with _each_leaf(scene, features, centre, half) as (leaf, feature):
            with r.if_(box[7] < 0):  # something is near this group, so look at its members
                r.set(following, node + 1)
                r.break_()
            yield r.integer(box[7]), feature, node * _KEY + leaf
        r.set(node, following)


def _refuse_crossing(scene: Scene) -> None:
    """Distances cannot tell inside from outside, so the first call makes sure that all is outside.

    No piece may pierce a triangle, and a ray from each shell must pierce an even number.
    """
    r = scene.r
    with r.for_(scene.ray_count) as row:
        ray = r.load(scene.rays, row)
        side, is_endless = r.integer(ray[6]), ray[7]
        frame, other = scene.seen_from_other(side), r.load(scene.sides, 1 - side)
        start = r.variable(frame.outward(ray[:3]))
        beyond = ca.norm_2(start - other[3:6]) + 2 * other[6]
        way = r.variable(ca.if_else(is_endless, beyond * ray[3:6], frame.rotation @ ray[3:6]))
        middle, half, pierced = (
            r.variable(start + way / 2),
            r.variable(ca.fabs(way) / 2),
            r.variable(0),
        )
        with _each_leaf(scene, other[2], middle, half) as (_, feature):
            triangle = r.load(scene.triangles, feature)
            r.set(pierced, pierced + _pierces(start, way, triangle))
            with r.if_(ca.norm_2(start - triangle[:3]) < triangle[12]):  # inside a sphere
                scene.fail(CORES_CROSS)
        with r.if_(ca.if_else(is_endless, pierced - 2 * ca.floor(pierced / 2), pierced)):
            scene.fail(CORES_CROSS)


def _pierces(start: Expr, way: Expr, triangle: Expr) -> Expr:
    a, b, c = (corner - start for corner in ca.vertsplit(triangle[:9], 3))
    normal = triangle[9:12]
    height, rise = ca.dot(a, normal), ca.dot(way, normal)
    turns = ca.vcat([rise * ca.dot(way, ca.cross(p, q)) for p, q in ((a, b), (b, c), (c, a))])
    fraction = height / rise
    return ca.logic_and(all_of(turns >= 0), clip(fraction, 0, 1) == fraction)
