"""The rigid-body recursions over a tree, as expressions.

Motions and loads are 6-vectors, linear and then angular, in each body's own frame. `v` holds the
base's velocity in base axes, if the base moves, and then the joint rates.
"""

from functools import cached_property

import casadi as ca
import numpy as np

from .. import rotations
from ..symbolic import Expr, dense, stack
from . import poses
from ._inertia import mirrored, moved, spatial
from ._tree import Segment, Tree


class _JointTransform:
    """One joint at one position: how it carries motions out and loads back."""

    def __init__(self, segment: Segment, q: Expr, row: Expr) -> None:
        self.parent, self.slides, self.row = segment.parent, segment.slides, row
        self.axis = axis = ca.SX(ca.DM(segment.axis))
        position = segment.gearing * q[segment.index] + segment.shift
        self.tilt, self.offset = dense(segment.frame[:3, :3]), dense(segment.frame[:3, 3])
        self.quaternion = poses.from_matrix(segment.frame)[3:]
        if self.slides:
            self.motion = stack([axis, 0, 0, 0])
            self.turn = ca.SX.eye(3)
            self.offset += self.tilt @ axis * position
        else:
            # The quaternion needs the half angle, and the whole one follows without another sine.
            sine, cosine = ca.sin(position / 2), ca.cos(position / 2)
            along, twice = np.outer(segment.axis, segment.axis), 2 * sine
            self.motion = stack([0, 0, 0, axis])
            across = (1 - twice * sine) * ca.DM(np.eye(3) - along)
            self.turn = ca.DM(along) + across + (twice * cosine) * ca.skew(axis)
            self.quaternion = rotations.multiply(self.quaternion, stack([sine * axis, cosine]))
        self._lever = ca.skew(self.offset)

    def inward(self, vectors: Expr) -> Expr:
        return self.tilt @ (self.turn @ vectors)

    def outward(self, vectors: Expr) -> Expr:
        return self.turn.T @ (self.tilt.T @ vectors)

    def motion_out(self, motion: Expr) -> Expr:
        linear, angular = ca.vertsplit(motion, 3)
        return ca.vertcat(self.outward(linear - self._lever @ angular), self.outward(angular))

    def load_in(self, loads: Expr) -> Expr:
        force, moment = map(self.inward, ca.vertsplit(loads, 3))
        return ca.vertcat(force, moment + self._lever @ force)

    def body_in(self, body: Expr) -> Expr:
        for turn in (self.turn, self.tilt):
            body = moved(ca.diagcat(turn, 1), body)
        return moved(ca.blockcat([[ca.SX.eye(3), self.offset], [ca.SX(1, 3), 1]]), body)


class Kinematics:
    """How the bodies and the tip move at one q. `tip` is a pose in the frame of `tip_body`.

    The local frame, that of `LocalJacobian`, has the axes of the body in the middle of the way to
    the tip, and the origin of the next. In most arms that is where the wrist's axes meet.
    """

    def __init__(
        self, tree: Tree, base: Expr, base_moves: bool, q: Expr, tip_body: int, tip: Expr
    ) -> None:
        self.base, self.tip_body, self.tip, self.path = base, tip_body, tip, tree.path(tip_body)
        first = 6 if base_moves else 0
        rows = ca.SX.eye(first + tree.size)
        self.base_rows = rows[:6, :] if base_moves else ca.SX(6, rows.size2())
        self.base_moves = base_moves
        self.joints = {
            body: _JointTransform(segment, q, segment.gearing * rows[first + segment.index, :])
            for body, segment in tree.segments.items()
        }
        self.axes = {0: rotations.matrix(base[3:])}
        for body, joint in self.joints.items():
            self.axes[body] = self.axes[joint.parent] @ joint.tilt @ joint.turn
        self._chain = [0, *self.path]
        self._middle = len(self.path) // 2

    @cached_property
    def _local_axes(self) -> dict[int, Expr]:
        """Of each body on the way to the tip."""
        axes = {self._chain[self._middle]: ca.SX.eye(3)}
        for body in self.path[self._middle :]:
            joint = self.joints[body]
            axes[body] = axes[joint.parent] @ joint.tilt @ joint.turn
        for body in reversed(self.path[: self._middle]):
            joint = self.joints[body]
            axes[joint.parent] = joint.inward(axes[body].T).T
        return axes

    @cached_property
    def _local_origins(self) -> dict[int, Expr]:
        centre = min(self._middle + 1, len(self.path))
        origins, axes = {self._chain[centre]: ca.SX(3, 1)}, self._local_axes
        for body in self.path[centre:]:
            joint = self.joints[body]
            origins[body] = origins[joint.parent] + axes[joint.parent] @ joint.offset
        for body in reversed(self.path[:centre]):
            joint = self.joints[body]
            origins[joint.parent] = origins[body] - axes[joint.parent] @ joint.offset
        return origins

    @cached_property
    def _local_tip(self) -> Expr:
        return self._local_origins[self.tip_body] + self._local_axes[self.tip_body] @ self.tip[:3]

    def _to_world(self, local: Expr) -> Expr:
        return self.axes[self._chain[self._middle]] @ local

    def pose(self) -> Expr:
        attitude = self.base[3:]
        for body in self.path:
            attitude = rotations.multiply(attitude, self.joints[body].quaternion)
        position = self.base[:3] + self._to_world(self._local_tip - self._local_origins[0])
        return stack([position, rotations.multiply(attitude, self.tip[3:])])

    def origins(self) -> dict[int, Expr]:
        origins = {0: self.base[:3]}
        for body, joint in self.joints.items():
            origins[body] = origins[joint.parent] + self.axes[joint.parent] @ joint.offset
        return origins

    @cached_property
    def _columns(self) -> list[tuple[Expr, Expr]]:
        """For the base and each joint out to the tip: its local motions, and its rows of v."""
        motions = [(0, ca.SX.eye(6), self.base_rows)] if self.base_moves else []
        motions += [(body, self.joints[body].motion, self.joints[body].row) for body in self.path]
        columns = []
        for body, motion, rows in motions:
            linear, angular = (self._local_axes[body] @ part for part in ca.vertsplit(motion, 3))
            at_origin = linear + ca.skew(self._local_origins[body]) @ angular
            columns.append((ca.vertcat(at_origin, angular), rows))
        return columns

    def local_jacobian(self) -> Expr:
        return sum((column @ rows for column, rows in self._columns), ca.SX(*self.base_rows.shape))

    def local_turn(self) -> Expr:
        return ca.diagcat(*[self._to_world(ca.SX.eye(3))] * 2)

    def local_lever(self) -> Expr:
        return ca.blockcat([[ca.SX(3, 3), -ca.skew(self._local_tip)], [ca.SX(3, 3), ca.SX(3, 3)]])

    def local_jacobian_rate(self, v: Expr) -> Expr:
        """T⁻¹ J'. Each column moves with its body, and its lever grows as the tip leaves that."""
        shares = [column @ (rows @ v) for column, rows in self._columns]
        whole = sum(shares, ca.SX(6, 1))
        at_tip = whole[:3] + ca.cross(whole[3:], self._local_tip)
        rate, carried = ca.SX(*self.base_rows.shape), ca.vertcat(-at_tip, ca.SX(3, 1))
        for (column, rows), share in zip(self._columns, shares, strict=True):
            # A joint's own motion leaves its column as it is, but the base's six turn one another.
            before, carried = carried, carried + share
            rate += _cross(before if column.size2() == 1 else carried) @ column @ rows
        return rate

    def accelerations(self, v: Expr, gravity: Expr) -> dict[int, tuple[Expr, Expr]]:
        """For v' = 0: each body's angular acceleration, and the 3x4 matrix that takes a point
        [r; 1] of the body to its acceleration less gravity."""
        linear, spin = ca.vertsplit(dense(self.base_rows @ v), 3)
        still = ca.SX.zeros(3)
        spins = {0: spin}
        origin = ca.cross(spin, linear) - self.axes[0].T @ gravity
        found = {0: (still, _acceleration_field(spin, still, origin))}
        for body, joint in self.joints.items():
            angular, field = found[joint.parent]
            origin = joint.outward(field @ ca.vertcat(joint.offset, 1))
            angular, spin = joint.outward(angular), joint.outward(spins[joint.parent])
            own = joint.axis * (joint.row @ v)
            if joint.slides:
                origin += 2 * ca.cross(spin, own)
            else:
                angular, spin = angular + ca.cross(spin, own), spin + own
            spins[body], found[body] = spin, (angular, _acceleration_field(spin, angular, origin))
        return found

    def drift(self, v: Expr, gravity: Expr) -> Expr:
        """J' v. Gravity cancels; it is here so that the work is shared with `TreeDynamics.bias`."""
        angular, field = self.accelerations(v, gravity)[self.tip_body]
        both = ca.horzcat(field @ ca.vertcat(self.tip[:3], 1), angular)
        linear, angular = ca.horzsplit(self._to_world(self._local_axes[self.tip_body] @ both))
        return ca.vertcat(linear + gravity, angular)


class TreeDynamics:
    """M and h at one q, from `bodies`: mass distributions, each in its body's frame."""

    def __init__(self, kinematics: Kinematics, bodies: list[Expr]) -> None:
        self.kinematics, self.joints = kinematics, kinematics.joints
        self.inwards = list(reversed(self.joints.items()))
        # Mass on a joint's axis moves as if it were the parent's. Handing it over costs nothing
        # in a run, and leaves three terms fewer in every body.
        self.bodies = list(bodies)
        for body, joint in self.inwards:
            if not joint.slides:
                on_axis = ca.DM(stack([joint.axis**2, 1]))
                mask = on_axis @ on_axis.T
                frame = ca.blockcat([[joint.tilt, joint.offset], [ca.SX(1, 3), 1]])
                handed = moved(frame, self.bodies[body] * mask)
                self.bodies[joint.parent] = self.bodies[joint.parent] + handed
                self.bodies[body] = self.bodies[body] * (1 - mask)

    def bias(self, v: Expr, gravity: Expr) -> Expr:
        """h, by the recursive Newton-Euler algorithm."""
        found = self.kinematics.accelerations(v, gravity)
        return self._accelerating({body: field for body, (_, field) in found.items()})

    def pull(self, gradient: Expr) -> Expr:
        """The load of a field that gives the mass at r the acceleration `gradient @ r`."""
        axes, origins = self.kinematics.axes, self.kinematics.origins()
        return self._accelerating(
            {b: axes[b].T @ gradient @ ca.horzcat(axes[b], origins[b]) for b in origins}
        )

    def _accelerating(self, fields: dict[int, Expr]) -> Expr:
        """The load that gives the point r of each body the acceleration `field @ [r; 1]`."""
        loads = {}
        for body, field in fields.items():
            w = field @ self.bodies[body]
            loads[body] = ca.vertcat(w[:, 3], w[[5, 6, 1]] - w[[7, 2, 3]])
        for body, joint in self.inwards:
            loads[joint.parent] += joint.load_in(loads[body])
        return self._on_joints(loads)

    def mass_matrix(self) -> Expr:
        """M, by composite bodies. `loads` are those of a unit acceleration of each joint beyond."""
        rows = self.kinematics.base_rows
        composites, size = list(self.bodies), rows.size2()
        loads = [ca.SX(6, size) for _ in composites]
        beside, own = ca.SX(size, size), ca.SX(size, size)
        for body, joint in self.inwards:
            load = spatial(composites[body]) @ joint.motion
            beside += joint.row.T @ (joint.motion.T @ loads[body])
            own += joint.row.T @ (joint.motion.T @ load) @ joint.row
            loads[joint.parent] += joint.load_in(loads[body] + load @ joint.row)
            composites[joint.parent] = composites[joint.parent] + joint.body_in(composites[body])
        beside += rows.T @ loads[0]
        return mirrored(own + rows.T @ spatial(composites[0]) @ rows + beside + beside.T)

    def mass_rate_times(self, v: Expr, x: Expr) -> Expr:
        """M' x: the rate of the momenta that the velocities x would give, as the joints move."""
        motions = {0: ca.horzcat(self.kinematics.base_rows @ x, ca.SX(6, 1))}
        sweeps = {body: _cross(j.motion * (j.row @ v)) for body, j in self.joints.items()}
        for body, joint in self.joints.items():
            motion, rate = ca.horzsplit(joint.motion_out(motions[joint.parent]))
            own = joint.motion * (joint.row @ x)
            motions[body] = ca.horzcat(motion + own, rate - sweeps[body] @ motion)
        momenta = {body: spatial(self.bodies[body]) @ motion for body, motion in motions.items()}
        for body, joint in self.inwards:
            momentum, rate = ca.horzsplit(momenta[body])
            carried = ca.horzcat(momentum, rate - sweeps[body].T @ momentum)
            momenta[joint.parent] += joint.load_in(carried)
        return self._on_joints({body: both[:, 1] for body, both in momenta.items()})

    def _on_joints(self, loads: dict[int, Expr]) -> Expr:
        shares = (j.row.T @ (j.motion.T @ loads[body]) for body, j in self.joints.items())
        return sum(shares, self.kinematics.base_rows.T @ loads[0])


def _acceleration_field(spin: Expr, angular: Expr, origin: Expr) -> Expr:
    """The matrix [[ω']× + [ω]×², a], which takes a point [r; 1] to its acceleration."""
    squares = spin**2
    products = mirrored(spin @ spin.T) * (1 - ca.DM.eye(3))
    inward = ca.diag(squares[[1, 2, 0]] + squares[[2, 0, 1]])
    return ca.horzcat(products + ca.skew(angular) - inward, origin)


def _cross(motion: Expr) -> Expr:
    """The matrix of the cross product of a motion with another."""
    linear, angular = map(ca.skew, ca.vertsplit(motion, 3))
    return ca.blockcat([[angular, linear], [ca.SX(3, 3), angular]])
