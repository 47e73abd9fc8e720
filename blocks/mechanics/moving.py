"""What the blocks that move a model share: ports, start values and outputs."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from operator import attrgetter
from typing import Any

import casadi as ca

from .. import Block, Equations, Initial, Input, Output, Signals, parameter
from ..fields import Check, Record, sized
from ..symbolic import Expr, Factored, all_of, norm
from ._crafts import crafts_in
from .model import REACHED, Model
from .poses import as_pose, is_pose
from .posture import Posture
from .spaces import SixAxes, TaskSpace

# Sizes of ports, as functions of the block.
axes, pose_size = attrgetter("model.space.axes"), attrgetter("model.space.pose_size")
coordinates, freedoms = attrgetter("model.coordinates"), attrgetter("model.freedoms")
drives = attrgetter("model.drives")


def tip_unit(kind: str) -> Callable[[Any], str]:
    return lambda block: block.model.space.units[kind]


def drive_unit(block: Any) -> str:
    return ", ".join(sorted(set(block.model.drive_units())))


def _apply_checks(s: Signals, checks: Iterable[Check]) -> None:
    for check in checks:
        if check.fatal:
            s.require(check.holds, check.message, *check.values, first=True)
        else:
            s.expect(check.holds, check.message, *check.values)


def start_pose(s: Signals, space: TaskSpace, value: Any) -> Expr:
    """The pose that `initial.pose` stands for. None is the origin."""
    if not isinstance(space, SixAxes):
        return sized(0 if value is None else value, space.pose_size, "initial.pose")
    pose = as_pose(value, "initial.pose")
    _apply_checks(s, [is_pose(value, "initial.pose")])
    return pose


class JointStart(Record):
    q: Initial | None = parameter("Joint positions. By default the model's `home`, or zero.", None)
    v: Initial = parameter("Joint velocities.", 0.0)
    pose: Initial | None = parameter("A tip pose, for which q is solved, starting from `q`.", None)
    velocity: Initial | None = parameter("A tip velocity, for which v is solved.", None)

    def state(self, model: Model, s: Signals) -> tuple[Expr, Expr]:
        """q and v at t = 0."""
        q, v = model.start_q(self.q, "initial.q"), model.start_v(self.v, "initial.v")
        if self.pose is not None:
            q = self._reaching(model, s, q)
        _apply_checks(s, model.start_checks(q))
        if (valid := model.normalised(q)) is not None:
            q = valid  # a typed quaternion has been rounded
        if self.velocity is None:
            return q, v
        wanted = sized(self.velocity, model.space.axes, "initial.velocity")
        jacobian, motions = model.jacobian(q), model.start_motion()
        steered = jacobian @ motions
        v = v + motions @ steered.T @ Factored(steered @ steered.T).solve(wanted - jacobian @ v)
        s.require(
            norm(jacobian @ v - wanted) <= REACHED * (1 + norm(wanted)),
            "the tip cannot be given `initial.velocity`, because it cannot move along every axis; "
            "bend the arm away from its singular posture, or give `initial.v`",
            first=True,
        )
        return q, v

    def _reaching(self, model: Model, s: Signals, q: Expr) -> Expr:
        goal = start_pose(s, model.space, self.pose)
        q = model.reaching(q, goal)
        gap = model.space.difference(goal, model.pose(q))
        s.require(
            norm(gap) < REACHED,
            "the tip cannot reach `initial.pose`: the nearest posture found leaves a gap of "
            "{0:.3g}. Move the pose or the base (`worksite`, `base_pose`), or search from a "
            "posture nearer to it (`home`, `initial.q`)",
            ca.floor(gap * 1e6 + 0.5) / 1e6,
            first=True,
        )
        return q


class ModelBlock(Block):
    """The base of the blocks that integrate a model's motion: a robot and the simulators."""

    model: Model = parameter("An entry of `models`.")
    initial: JointStart = parameter("The state at t = 0.", JointStart.model_construct())

    torque = Input("Drive torques.", size=drives, default=0)
    force = Input("Force on the tip.", size=axes, default=0)

    q = Output("Joint positions.")
    v = Output("Joint velocities.")
    pose = Output("Tip pose.", unit=tip_unit("pose"))
    velocity = Output("Tip velocity.", unit=tip_unit("velocity"))
    acceleration = Output("Tip acceleration under `force`.", unit=tip_unit("acceleration"))
    inertia = Output("Tip inertia Λ.", unit=tip_unit("mass"))

    def input_ports(self) -> Mapping[str, Input]:
        ports = dict(super().input_ports())
        for craft in crafts_in(self.model):
            ports |= craft.inputs()
        return ports

    def output_ports(self) -> Mapping[str, Output]:
        ports = dict(super().output_ports())
        for craft in crafts_in(self.model):
            ports |= craft.outputs()
        return ports

    def start(self, s: Signals) -> tuple[Posture, Expr]:
        """Create the states `q` and `v`."""
        q, v = self.initial.state(self.model, s)
        return self.posture(s, q), s.state("v", v)

    def posture(self, s: Signals, start: Expr) -> Posture:
        """Create the state `q`."""
        loads = [partial(craft.load, s) for craft in crafts_in(self.model)]
        posture = Posture(self.model, s.state("q", start), loads)
        for limit in self.model.limits(posture.q):
            _apply_checks(s, [limit])
            if ca.depends_on(limit.holds, posture.q):
                s.abort_unless(limit.holds, limit.message, *limit.values)
        s.require(
            all_of(posture.mass.pivots > 1e-15 * ca.mmax(posture.mass.pivots)),
            "the model's mass matrix is singular or negative: some motion moves no inertia. Give "
            "its links mass and inertia, or its joints a `rotor_inertia`",
            first=True,
        )
        _apply_checks(s, self.model.step_checks(posture.q, s.step))
        if not s.solver_is_implicit:
            _apply_checks(s, self.model.mode_checks(posture.q, s.step))
        for watch in self.model.watches(posture.q):
            s.watch(watch)
        return posture

    def driven(self, s: Signals, posture: Posture, v: Expr, force: Expr) -> Equations:
        """The equations of the model under drive torques and a tip force."""
        joints, tip = posture.accelerations(v, s.torque, force)
        return Equations(
            outputs=self.motion(s, posture, v, joints, tip),
            rates={"q": self.model.q_rate(posture.q, v), "v": joints},
            corrections=self.renormalised(posture.q),
        )

    def motion(
        self, s: Signals, posture: Posture, v: Expr, rate: Expr, acceleration: Expr
    ) -> dict[str, Expr]:
        """The outputs, given v' and the tip's acceleration."""
        outputs = {
            "q": posture.q,
            "v": v,
            "pose": posture.pose,
            "velocity": posture.tip_motion(v),
            "acceleration": acceleration,
            "inertia": posture.inertia,
        }
        for craft in crafts_in(self.model):
            outputs |= craft.signals(s, posture.q, v, rate)
        return outputs

    def renormalised(self, q: Expr) -> dict[str, Expr]:
        valid = self.model.normalised(q)
        return {} if valid is None else {"q": valid}
