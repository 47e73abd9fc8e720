from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import casadi as ca

from .. import rotations
from ..fields import BlockError, Check, parameter, sized
from ..spacecraft.orbit import Orbit
from ..symbolic import Expr, dense, stack
from ..tracing import Watch
from . import poses
from .appearance import Appearance, FindFile
from .assembly import Mechanism, Worksite, spatial_model
from .model import Model
from .spaces import SixAxes, TaskSpace


class TwoBodies(Model):
    """Two craft as one target, whose pose is the chaser's tip as seen from the client's, the port.

    The rig's tip stands for the chaser's, and the laboratory for the port's frame, which moves and
    turns with the client. Velocity, acceleration and force are relative, in the port's axes, and
    the force acts back on the client. q, v and the drives are the chaser's, then the client's.
    `initial.pose` and `initial.velocity` move the chaser.

    Example:
        pair:
          type: two_bodies
          chaser: {type: free_body, mass: 3000, inertia: [4000, 4000, 2500], tip: [0, 0, 2]}
          client: {type: free_body, mass: 5000, inertia: [12000, 12000, 6000], tip: [0, 0, -2.5]}
    """

    chaser: Model = parameter("A `free_body` or a `urdf`, whose tip is the probe.")
    client: Model = parameter("A `free_body` or a `urdf`, whose tip is the port.")
    worksite: Worksite | None = parameter("Where the port stands. The origin by default.", None)
    orbit: Orbit | None = parameter("The circular orbit near which both fly.", None)

    space: ClassVar[TaskSpace] = SixAxes()

    def checks(self) -> Iterator[Check]:
        spatial_model(self.chaser, "chaser")
        spatial_model(self.client, "client")
        self.pose(self.home_q())
        if orbit := self.shared_orbit:
            for side in (self.chaser, self.client):
                if not (isinstance(side, Mechanism) and side.flies):
                    raise BlockError("in an `orbit`, both bases must be free", field="orbit")
                yield side.is_weightless()
                same = orbit.rate == (side.orbit or orbit).rate
                yield Check(same, "both craft must be in one `orbit`", field="orbit")

    @property
    def shared_orbit(self) -> Orbit | None:
        """The pair's, or that of either side: the two fly in one frame."""
        sides = (side for side in (self.chaser, self.client) if isinstance(side, Mechanism))
        return self.orbit or next((side.orbit for side in sides if side.orbit), None)

    @property
    def freedoms(self) -> int:
        return self.chaser.freedoms + self.client.freedoms

    @property
    def coordinates(self) -> int:
        return self.chaser.coordinates + self.client.coordinates

    def pose(self, q: Expr) -> Expr:
        return poses.compose(poses.inverse(self._laboratory(q)), self.chaser.pose(self._q(q)[0]))

    def jacobian(self, q: Expr) -> Expr:
        back, lever = self._relative_frame(q)
        return back @ self._relative(lever, *self._of_both("jacobian", q))

    def jacobian_rate(self, q: Expr, v: Expr) -> Expr:
        (back, lever), jacobians = self._relative_frame(q), self._of_both("jacobian", q)
        probe, port = (j @ part for j, part in zip(jacobians, self._v(v), strict=True))
        rate = self._relative(lever, *self._of_both("jacobian_rate", q, v))
        rate[:3, self.chaser.freedoms :] += ca.skew(probe[:3] - port[:3]) @ jacobians[1][3:, :]
        turning = ca.diagcat(*[ca.skew(port[3:])] * 2)
        return back @ (rate - turning @ self._relative(lever, *jacobians))

    def drift(self, q: Expr, v: Expr) -> Expr:
        (back, lever), jacobians = self._relative_frame(q), self._of_both("jacobian", q)
        probe, port = (j @ part for j, part in zip(jacobians, self._v(v), strict=True))
        drift = ca.sum2(self._relative(lever, *self._of_both("drift", q, v)))
        spin = ca.skew(port[3:])
        linear = spin @ (2 * (probe[:3] - port[:3]) - spin @ lever)
        return back @ (drift - ca.vertcat(linear, spin @ probe[3:]))

    def mass_matrix(self, q: Expr) -> Expr:
        return ca.diagcat(*self._of_both("mass_matrix", q))

    def bias(self, q: Expr, v: Expr) -> Expr:
        return stack(self._of_both("bias", q, v))

    def mass_rate_times(self, q: Expr, v: Expr, x: Expr) -> Expr:
        return stack(self._of_both("mass_rate_times", q, v, x))

    def q_rate(self, q: Expr, v: Expr) -> Expr:
        return stack(self._of_both("q_rate", q, v))

    def normalised(self, q: Expr) -> Expr:
        pairs = zip(self._q(q), self._of_both("normalised", q), strict=True)
        return stack(part if valid is None else valid for part, valid in pairs)

    def applied(self, q: Expr, v: Expr, torque: Expr) -> Expr:
        torques = ca.vertsplit(torque, [0, self.chaser.drives, self.drives])
        parts = zip((self.chaser, self.client), self._q(q), self._v(v), torques, strict=True)
        return stack(model.applied(*arguments) for model, *arguments in parts)

    def actuation(self) -> Expr:
        return ca.diagcat(self.chaser.actuation(), self.client.actuation())

    def drive_units(self) -> list[str]:
        return self.chaser.drive_units() + self.client.drive_units()

    def rigid_motion(self) -> Expr:
        return ca.diagcat(self.chaser.rigid_motion(), self.client.rigid_motion())

    def home_q(self) -> Expr:
        return stack([self.chaser.home_q(), self.client.home_q()])

    def start_q(self, value: Any, field: str) -> Expr:
        sides = self.chaser, self.client
        if value is None or not (parts := self._bare(value, [m.coordinates for m in sides], field)):
            return super().start_q(value, field)
        return stack(model.start_q(part, field) for model, part in zip(sides, parts, strict=True))

    def start_v(self, value: Any, field: str) -> Expr:
        sides = self.chaser, self.client
        if not (parts := self._bare(value, [m.freedoms for m in sides], field)):
            return super().start_v(value, field)
        return stack(model.start_v(part, field) for model, part in zip(sides, parts, strict=True))

    def start_checks(self, q: Expr) -> Iterator[Check]:
        for checks in self._of_both("start_checks", q):
            yield from checks

    def step_checks(self, q: Expr, step: float) -> Iterator[Check]:
        for side, part in zip(("chaser", "client"), self._q(q), strict=True):
            for check in getattr(self, side).step_checks(part, step):
                named = check.message.replace(f"`{check.field}`", f"`{side}.{check.field}`")
                yield replace(check, message=named) if check.field else check

    def mode_checks(self, q: Expr, step: float) -> Iterator[Check]:
        for model, part in zip((self.chaser, self.client), self._q(q), strict=True):
            yield from model.mode_checks(part, step)

    def limits(self, q: Expr) -> Iterator[Check]:
        for checks in self._of_both("limits", q):
            yield from checks

    def watches(self, q: Expr) -> Iterator[Watch]:
        for watches in self._of_both("watches", q):
            yield from watches

    def start_motion(self) -> Expr:
        return ca.diagcat(self.chaser.start_motion(), ca.SX(self.client.freedoms, 0))

    def reaching(self, q: Expr, pose: Expr) -> Expr:
        chaser, client = self._q(q)
        goal = poses.compose(self._laboratory(q), pose)
        return stack([self.chaser.reaching(chaser, goal), client])

    def outline(self, q: Expr) -> list[Expr]:
        seen = poses.inverse(self._laboratory(q))
        return [poses.placed(seen, line) for lines in self._of_both("outline", q) for line in lines]

    def appearance(self, q: Expr, find: FindFile) -> list[Appearance]:
        seen = poses.inverse(self._laboratory(q))
        return [
            body.moved(seen, side)
            for side, part in zip(("chaser", "client"), self._q(q), strict=True)
            for body in getattr(self, side).appearance(part, find)
        ]

    @cached_property
    def _from_port(self) -> Expr:
        return poses.inverse((self.worksite or Worksite()).frame())

    def _laboratory(self, q: Expr) -> Expr:
        """The frame in which poses are given, in the frame in which both craft fly."""
        return poses.compose(self.client.pose(self._q(q)[1]), self._from_port)

    def _relative_frame(self, q: Expr) -> tuple[Expr, Expr]:
        """The turn of a 6-vector into the laboratory's axes, and the way from port to probe."""
        back = rotations.matrix(self._laboratory(q)[3:]).T
        probe, port = self._of_both("pose", q)
        return ca.diagcat(back, back), probe[:3] - port[:3]

    @staticmethod
    def _relative(lever: Expr, probe: Expr, port: Expr) -> Expr:
        """Motions of the probe, beside the opposite of what the port's carry to the probe."""
        carried = ca.vertcat(port[:3, :] - ca.skew(lever) @ port[3:, :], port[3:, :])
        return ca.horzcat(probe, -carried)

    def _bare(self, value: Any, sizes: list[int], field: str) -> list[Expr]:
        """Each side's share of a start value that leaves out the attachments, if it does."""
        sides = self.chaser, self.client
        attached = [side.attachments.size if isinstance(side, Mechanism) else 0 for side in sides]
        if not sum(attached) or dense(value).shape == (sum(sizes), 1):
            return []
        total = sum(sizes) - sum(attached)
        return ca.vertsplit(sized(value, total, field), [0, sizes[0] - attached[0], total])

    def _of_both(self, method: str, q: Expr, *rates: Expr) -> list[Expr]:
        parts = zip((self.chaser, self.client), self._q(q), *map(self._v, rates), strict=True)
        return [getattr(model, method)(*arguments) for model, *arguments in parts]

    def _q(self, q: Expr) -> list[Expr]:
        return ca.vertsplit(dense(q), [0, self.chaser.coordinates, self.coordinates])

    def _v(self, v: Expr) -> list[Expr]:
        return ca.vertsplit(dense(v), [0, self.chaser.freedoms, self.freedoms])
