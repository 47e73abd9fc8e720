"""The elastic force: minus the exact gradient of the stored energy, so that contact adds none."""

import casadi as ca

from ...symbolic import Expr, stack
from .nearest import Probe, pull
from .pairs import WIDTH, Coupling, SpotList, Spots
from .scene import TINY, Scene, length


def wrench(scene: Scene, at: Expr, force: Expr, torque: Expr = 0) -> Expr:
    """A force and a torque at a point, as a force and a moment about the body's origin."""
    return stack([force, torque + ca.cross(at - scene.body.origin, force)])


def elastic_wrench(
    scene: Scene, spot: Spots, probe: Probe, side: Expr, loaded: SpotList, count: Expr
) -> Expr:
    """One pair's part, per unit of stiffness. The loads are optimal, and so count as constants.

    The main term is the load along the normal. The rest is the chain rule through C and through
    the place of a sliding probe.
    """
    midpoint, normal = spot.midpoints.T, spot.normals.T
    on_midpoint, on_normal = _through_coupling(scene, spot, loaded, count)

    def across(motion: Expr) -> Expr:
        """How `apart` changes as the probe moves: the nearest point follows within its feature."""
        way = probe.along
        off_edge = motion - ca.dot(motion, way) / (ca.sumsqr(way) + TINY) * way
        return ca.if_else(probe.in_face, ca.dot(motion, normal) * normal, off_edge)

    turning = side * on_normal - (probe.radii[0] - probe.radii[1]) / 2 * on_midpoint
    turning = (turning - ca.dot(turning, normal) * normal) * (1 / length(probe.apart))
    on_apart = side * spot.amounts * normal + turning - on_midpoint / 2
    on_probe = on_midpoint + across(on_apart)

    track, sideways = probe.track, across(probe.track)
    slide = -ca.dot(on_probe, track) / (ca.dot(track, sideways) + pull(scene.skin))
    force, torque = side * on_probe + slide * sideways, slide * ca.cross(track, probe.apart)
    # Where the probe is on the other solid, it is the feature that moves with the body.
    carried = (side < 0) * wrench(scene, midpoint, on_midpoint, ca.cross(normal, on_normal))
    return wrench(scene, probe.at, force, torque) + carried


def _through_coupling(
    scene: Scene, spot: Spots, loaded: SpotList, count: Expr
) -> tuple[Expr, Expr]:
    """The gradient of ½ λ·C·λ by one pair's midpoint and by its normal."""
    r = scene.r
    sums, per_patch = r.variable(ca.SX.zeros(WIDTH, 6)), r.variable(1 / scene.patch)
    with r.for_(0, count, WIDTH) as first:
        others = loaded.load(first, WIDTH)
        coupling = Coupling.between(spot, others, per_patch)
        by_midpoint = ca.diag(others.amounts * coupling.by_squared_distance) @ coupling.apart
        by_normal = ca.diag(others.amounts * coupling.by_facing) @ others.normals
        r.set(sums, sums + ca.horzcat(by_midpoint, by_normal))
    total = spot.amounts * ca.sum1(sums).T
    return r.variable(2 * per_patch**2 * total[:3]), r.variable(total[3:] / 2)
