"""Finds an arm's elbow, from which follows how much further the arm can stretch."""

from dataclasses import dataclass
from itertools import combinations

import casadi as ca
import numpy as np

from ..symbolic import Expr, dense
from ._recursions import Kinematics
from .assembly import Assembly
from .poses import ORIGIN

_TRIALS = 4  # random postures, in which a distance shows which joints it depends on


@dataclass(frozen=True)
class Elbow:
    """The bodies whose origins are the shoulder and the wrist, and their greatest distance."""

    shoulder: int
    wrist: int
    span: float


def find_elbow(arm: Assembly) -> Elbow | None:
    """The joint that alone sets the distance of two others, and changes it the most.

    The square of such a distance is A + B cos q + C sin q, so four angles give its range.
    """
    path, size = arm.tree.path(arm.tip_body), arm.tree.size
    q = ca.SX.sym("q", size)
    origins = Kinematics(arm.tree, dense(ORIGIN), False, q, arm.tip_body, dense(ORIGIN)).origins()
    points = ca.Function("origins", [q], [dense(ca.hcat([origins[body] for body in path]))])
    postures = np.random.default_rng(0).uniform(-3, 3, (_TRIALS, size))
    postures[:, len(arm.tree.joints) :] = 0  # flexible links are straight
    widest, found = 1e-9, None
    for place, body in enumerate(path):
        segment = arm.tree.segments[body]
        if segment.slides or segment.gearing != 1 or segment.index >= len(arm.tree.joints):
            continue
        turned = np.repeat(postures[:, None], 4, axis=1)
        turned[:, :, segment.index] = np.arange(4) * np.pi / 2
        at = np.array([[points(posture).full() for posture in trial] for trial in turned])
        for first, last in combinations(range(len(path)), 2):
            squares = np.sum((at[..., last] - at[..., first]) ** 2, axis=2)
            own = squares[0]
            swing = np.hypot(own[0] - own[2], own[1] - own[3]) / 2
            if first < place < last and swing > widest and np.allclose(squares, own, 1e-9):
                widest, found = swing, Elbow(path[first], path[last], np.sqrt(own.mean() + swing))
    return found


def stretch_left(elbow: Elbow, kinematics: Kinematics) -> Expr:
    origins = kinematics.origins()
    return elbow.span - ca.norm_2(origins[elbow.wrist] - origins[elbow.shoulder])
