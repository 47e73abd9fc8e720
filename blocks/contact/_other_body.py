"""The second body of a contact. A contact's own law works in that body's frame."""

from dataclasses import dataclass

import casadi as ca

from .. import Input, Signals, rotations
from ..fields import BlockError, sized
from ..mechanics import poses
from ..symbolic import Expr, dense

OTHER_POSE = Input("The pose of a second body, which carries what the tip meets.", optional=True)
OTHER_VELOCITY = Input("That body's velocity.", optional=True)
OTHER_MOBILITY = Input("That body's `mobility`, for the check of the step.", optional=True)
REACTION = "The force on the second body, and the moment about the origin of its frame."


@dataclass(frozen=True)
class Relative:
    """The tip's motion as the second body sees it. Without one, that is the world.

    `to_world` turns a load on the tip from that body's axes into the world's, and `to_other`
    turns a load in the world's axes about the tip into one about that body's origin.
    """

    pose: Expr
    velocity: Expr
    mobility: Expr | None
    to_world: Expr
    to_other: Expr

    def loads(self, on_tip: Expr) -> dict[str, Expr]:
        """The outputs `force` and `reaction`."""
        force = self.to_world @ on_tip
        return {"force": force, "reaction": -self.to_other @ force}


def relative_motion(s: Signals, axes: int) -> Relative:
    pose, velocity, same = s.pose, sized(s.velocity, axes, "inputs.velocity"), ca.SX.eye(axes)
    mobility = None if s.mobility is None else sized(s.mobility, (axes, axes), "inputs.mobility")
    _require_whole_wiring(s)
    if s.other_pose is None:
        return Relative(pose, velocity, mobility, same, shifting(pose[:3]) if axes == 6 else same)
    if s.other_pose.shape != pose.shape:
        cause = f"`other_pose` must have {pose.numel()} elements, as `pose` has"
        raise BlockError(cause, field="inputs.other_pose")
    other, to_world, to_other = s.other_pose, same, same
    if axes == 6:
        to_world = ca.diagcat(*[rotations.matrix(other[3:])] * 2)
        to_other = shifting(pose[:3] - other[:3])
    carried = to_other.T @ sized(s.other_velocity, axes, "inputs.other_velocity")
    if mobility is not None:
        if s.other_mobility is not None:
            own = sized(s.other_mobility, (axes, axes), "inputs.other_mobility")
            mobility = mobility + to_other.T @ own @ to_other
        mobility = to_world.T @ mobility @ to_world
    seen = poses.compose(poses.inverse(other), pose) if axes == 6 else pose - other
    return Relative(seen, dense(to_world.T @ (velocity - carried)), mobility, to_world, to_other)


def shifting(arm: Expr) -> Expr:
    """The matrix that takes a load at the end of an arm to its start.

    Its transpose takes a rigid body's velocity at the start to the end.
    """
    return ca.blockcat(ca.SX.eye(3), ca.SX(3, 3), ca.skew(arm), ca.SX.eye(3))


def _require_whole_wiring(s: Signals) -> None:
    if (s.other_pose is None) != (s.other_velocity is None):
        hint = "for a second body that stands still, write `other_velocity: 0`"
        cause = "`other_pose` and `other_velocity` must be wired together"
        raise BlockError(cause, field="inputs", hint=hint)
    if s.other_mobility is not None and (s.other_pose is None or s.mobility is None):
        cause = "`other_mobility` needs the inputs `other_pose` and `mobility` too"
        raise BlockError(cause, field="inputs.other_mobility")
