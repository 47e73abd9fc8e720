"""A probe on one core, and the nearest point of a feature of the other."""

from dataclasses import dataclass

import casadi as ca

from ...routine import Routine
from ...symbolic import Expr, clip, stack
from .scene import TINY, Scene

# The probe is a point of the body, a point of the other solid, or slides on a piece of the body.
OWN_POINT, OTHERS_POINT, SLIDING = 0, 1, 2


@dataclass(frozen=True)
class Probe:
    """`apart` leads from the nearest point to the probe, which is `at`.

    That point lies in a face, or else `along` an edge, which is zero at a corner. `track` is the
    piece on which the probe can slide, or zero. `radii` are those of two spheres, or zero.
    """

    at: Expr
    apart: Expr
    along: Expr
    track: Expr
    in_face: Expr
    radii: Expr

    SIZE = 15

    @classmethod
    def of(cls, numbers: Expr) -> "Probe":
        return cls(*ca.vertsplit(numbers[: cls.SIZE], [0, 3, 6, 9, 12, 13, 15]))

    @property
    def numbers(self) -> Expr:
        return stack([self.at, self.apart, self.along, self.track, self.in_face, self.radii])

    @property
    def distance(self) -> Expr:
        """Between the two cores."""
        return ca.norm_2(self.apart) - self.radii[0] - self.radii[1]


def pull(skin: Expr) -> Expr:
    """The weight that draws a sliding probe to the middle of its piece."""
    return skin**2 / 16


def located(scene: Scene, kind: Expr, own: Expr, feature: Expr) -> Probe:
    """The probe of a point or a piece against a triangle or a piece, each given by its row."""
    r, body = scene.r, scene.body
    probe = Probe.of(r.variable(ca.SX.zeros(Probe.SIZE)))
    with r.if_(kind == SLIDING):
        piece, other = r.load(scene.pieces, own), r.load(scene.pieces, feature)
        start, way = ca.vertsplit(
            r.variable([body.outward(piece[:3]), body.rotation @ piece[3:]]), 3
        )
        t = _sliding_fraction(start - other[:3], way, other[3:], pull(scene.skin))
        r.set([probe.at, probe.track], [start + t * way, _strictly_inside(t) * way])
        r.set([probe.apart, probe.along], _from_segment(probe.at, other[:3], other[3:]))
    with r.else_():
        point, triangle = r.load(scene.points, own), r.load(scene.triangles, feature)
        r.set(probe.radii, [point[3], triangle[12]])
        with r.if_(kind == OWN_POINT):
            r.set(probe.at, body.outward(point[:3]))
        with r.else_():
            r.set(probe.at, body.inward(point[:3]))
        _from_triangle(r, probe, ca.vertsplit(triangle[:9], 3), triangle[9:12])
        with r.if_(kind == OTHERS_POINT):
            turned = [body.rotation @ probe.apart, body.rotation @ probe.along]
            r.set([probe.at, probe.apart, probe.along], [point[:3], *turned])
    return probe


def _strictly_inside(fraction: Expr) -> Expr:
    return ca.logic_and(fraction > 0, fraction < 1)


def _from_segment(point: Expr, start: Expr, way: Expr) -> list[Expr]:
    """The vector from the nearest point of a segment, and its way if that point is no end."""
    fraction = ca.dot(point - start, way) / (ca.sumsqr(way) + TINY)
    return [point - start - clip(fraction, 0, 1) * way, _strictly_inside(fraction) * way]


def _from_triangle(r: Routine, probe: Probe, corners: list[Expr], normal: Expr) -> None:
    r.set([probe.in_face, probe.apart], [1, ca.dot(probe.at - corners[0], normal) * normal])
    for start, end in zip(corners, [*corners[1:], corners[0]], strict=True):
        with r.if_(ca.dot(ca.cross(end - start, probe.at - start), normal) <= 0):
            edge = r.variable(_from_segment(probe.at, start, end - start))
            with r.if_(ca.logic_or(probe.in_face, ca.sumsqr(edge[:3]) < ca.sumsqr(probe.apart))):
                r.set([probe.apart, probe.along, probe.in_face], [edge, 0])


def _sliding_fraction(offset: Expr, way: Expr, other: Expr, weight: Expr) -> Expr:
    """The t in [0, 1] that minimises distance² + weight (t − ½)² to another segment.

    The second term makes t unique and continuous where the two are parallel.
    """
    ee, ff, ef = ca.sumsqr(way) + weight, ca.sumsqr(other), ca.dot(way, other)
    ew, fw = ca.dot(way, offset) - weight / 2, ca.dot(other, offset)
    t = clip((ef * fw - ff * ew) / (ee * ff - ef * ef), 0, 1)
    on_other = clip((ef * t + fw) / ff, 0, 1)
    return clip((ef * on_other - ew) / ee, 0, 1)
