"""What the models that are trees of rigid bodies share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import casadi as ca

from .. import rotations
from ..fields import BlockError, Check, Numbers, Record, parameter, sized
from ..spacecraft.attachments import Attachments
from ..spacecraft.modes import Modes
from ..spacecraft.orbit import Orbit
from ..spacecraft.slosh import Slosh
from ..spacecraft.wheels import Wheels
from ..symbolic import Expr, all_of, dense, stack
from . import poses
from ._inertia import spatial
from ._recursions import Kinematics, TreeDynamics
from ._tree import Tree
from .local_jacobian import LocalJacobian
from .model import Model
from .spaces import SixAxes, TaskSpace


class Worksite(Record):
    pose: Numbers | None = parameter("A pose, or a position. The origin by default.", None)
    model: Model | None = parameter("`pose` counts from this model's tip at its `home`.", None)

    def checks(self) -> Iterator[Check]:
        yield poses.is_pose(self.pose, "pose")

    def frame(self) -> Expr:
        return self._placed(poses.as_pose(self.pose, "worksite.pose"))

    def _placed(self, own: Expr) -> Expr:
        if self.model is None:
            return own
        return poses.compose(spatial_model(self.model, "worksite").pose(self.model.home_q()), own)


class ArmWorksite(Worksite):
    home_pose: Numbers | None = parameter(
        "Fixes the base: the tip is here at `home`, and the joints take it to `pose`.", None
    )

    def checks(self) -> Iterator[Check]:
        yield from super().checks()
        yield poses.is_pose(self.home_pose, "home_pose")

    def home_frame(self) -> Expr:
        if self.home_pose is None:
            return self.frame()
        return self._placed(poses.as_pose(self.home_pose, "worksite.home_pose"))


def spatial_model(model: Model, field: str) -> Model:
    if not isinstance(model.space, SixAxes):
        hint = "use a `urdf` or a `free_body`"
        raise BlockError(f"`{field}` needs a model whose tip has six axes", field=field, hint=hint)
    return model


@dataclass(frozen=True)
class Assembly:
    """A tree of bodies, placed in the world and given a tip."""

    tree: Tree
    base: Expr  # the pose at which the base stands, or starts
    base_moves: bool
    tip_body: int
    tip: Expr
    gravity: Expr
    motors: int = 0  # further freedoms, which move no link


class Mechanism(Model):
    """A model that is a tree of rigid bodies, whose base may be a spacecraft.

    q is the base's pose if it moves, the joints, the motors, the hinges of flexible links, and then
    the modes, the slosh and the wheels. v is the base's velocity in base axes, and the other rates.
    """

    if TYPE_CHECKING:  # each type declares these after its own keys, which help lists in order
        modes: Modes | None
        slosh: list[Slosh]
        wheels: Wheels | None
        orbit: Orbit | None

    space: ClassVar[TaskSpace] = SixAxes()

    @property
    def assembly(self) -> Assembly:
        raise NotImplementedError

    @property
    def _layout(self) -> Assembly:
        """The assembly, but perhaps in another place. Its sizes are known without more work."""
        return self.assembly

    def bodies(self) -> list[Expr]:
        """Each body's mass distribution, in its own frame."""
        raise NotImplementedError

    @property
    def flies(self) -> bool:
        """Whether nothing holds the base."""
        return self.assembly.base_moves

    @cached_property
    def attachments(self) -> Attachments:
        parts = (self.modes, *self.slosh, self.wheels)
        return Attachments([part.attachment() for part in parts if part])

    def places_in_v(self, key: str) -> list[int]:
        """Of the freedoms of `modes`, `slosh` or `wheels`."""
        return [self.bare_freedoms + i for i in self.attachments.places(key)]

    @property
    def bare_freedoms(self) -> int:
        """The size of v without the attachments."""
        at = self._layout
        return (6 if at.base_moves else 0) + at.tree.size + at.motors

    @property
    def freedoms(self) -> int:
        return self.bare_freedoms + self.attachments.size

    def spacecraft_checks(self) -> Iterator[Check]:
        for key in ("modes", "slosh", "wheels", "orbit"):
            if getattr(self, key) and not self.flies:
                raise BlockError(f"`{key}` needs a free base", field=key, hint="add `base: free`")
        if self.orbit:
            yield self.is_weightless()
        if self.attachments.size:
            yield from self.attachments.checks(spatial(self.bodies()[0]))

    def is_weightless(self) -> Check:
        message = "a craft in an `orbit` falls freely, so give it `gravity: 0`"
        return Check(all_of(self.assembly.gravity == 0), message, field="orbit")

    def step_checks(self, q: Expr, step: float) -> Iterator[Check]:
        if self.attachments.size:
            yield from self.attachments.step_checks(spatial(self.bodies()[0]), step)

    def start_q(self, value: Any, field: str) -> Expr:
        """Attachments that the value leaves out start at rest."""
        if value is None:
            return self.home_q()
        if self.attachments.size and dense(value).shape == (self.coordinates, 1):
            return dense(value)
        return stack([self.bare_q(value, field), ca.SX.zeros(self.attachments.size, 1)])

    def start_v(self, value: Any, field: str) -> Expr:
        """Wheels that the value leaves out start at their own `speed`."""
        if self.attachments.size and dense(value).shape == (self.freedoms, 1):
            return dense(value)
        return stack([self.bare_v(value, field), self.attachments.start_rate])

    def bare_q(self, value: Any, field: str) -> Expr:
        """The q without the attachments that a field stands for."""
        return sized(value, self.coordinates - self.attachments.size, field)

    def bare_v(self, value: Any, field: str) -> Expr:
        return sized(value, self.bare_freedoms, field)

    @property
    def coordinates(self) -> int:
        return self.freedoms + int(self._layout.base_moves)  # a quaternion has four numbers

    def pose(self, q: Expr) -> Expr:
        return self._traced("pose", lambda *_: self._kinematics.pose(), q)

    def jacobian(self, q: Expr) -> Expr:
        local = self.local_jacobian(q)
        return local.to_tip(local.matrix)

    def jacobian_rate(self, q: Expr, v: Expr) -> Expr:
        return self.local_jacobian(q).to_tip(self.local_jacobian_rate(q, v))

    def local_jacobian(self, q: Expr) -> LocalJacobian:
        return LocalJacobian(
            self._traced("jacobian", lambda: self._kinematics.local_jacobian() @ self._links, q),
            self._traced("turn", lambda: self._kinematics.local_turn(), q),
            self._traced("lever", lambda: self._kinematics.local_lever(), q),
        )

    def local_jacobian_rate(self, q: Expr, v: Expr) -> Expr:
        def build(v: Expr) -> Expr:
            return self._kinematics.local_jacobian_rate(v) @ self._links

        return self._traced("jacobian_rate", build, q, v)

    def drift(self, q: Expr, v: Expr) -> Expr:
        return self._traced(
            "drift", lambda v: self._kinematics.drift(v, self.assembly.gravity), q, v
        )

    def mass_matrix(self, q: Expr) -> Expr:
        links = self._links
        matrix = self._traced("mass", lambda: links.T @ self._dynamics.mass_matrix() @ links, q)
        if not self.attachments.size:
            return matrix
        return matrix + self._attached.T @ self.attachments.mass_matrix(self._x(q)) @ self._attached

    def bias(self, q: Expr, v: Expr) -> Expr:
        def build(v: Expr) -> Expr:
            return self._links.T @ self._dynamics.bias(v, self.assembly.gravity)

        bias = self._traced("bias", build, q, v)
        if not self.attachments.size:
            return bias
        added = self.attachments.bias(self._x(q), self._attached @ v)
        return bias + self._attached.T @ (added - self._attached_weight(q, self.assembly.gravity))

    def mass_rate_times(self, q: Expr, v: Expr, x: Expr) -> Expr:
        def build(v: Expr, x: Expr) -> Expr:
            return self._links.T @ self._dynamics.mass_rate_times(v, x)

        rate = self._traced("mass_rate", build, q, v, x)
        if not self.attachments.size:
            return rate
        picked, moving = self._attached, v[self.bare_freedoms :]
        return rate + picked.T @ self.attachments.mass_rate_times(self._x(q), moving, picked @ x)

    def tidal_load(self, q: Expr, gradient: Expr) -> Expr:
        """The load of a field that gives the mass at r the acceleration `gradient @ r`."""
        load = self._links.T @ TreeDynamics(self.kinematics_at(q), self.bodies()).pull(gradient)
        if not self.attachments.size:
            return load
        turn = rotations.matrix(q[3:7])
        added = self._attached_weight(q, gradient @ q[:3])
        added += self.attachments.tidal_load(self._x(q), turn.T @ gradient @ turn)
        return load + self._attached.T @ added

    def q_rate(self, q: Expr, v: Expr) -> Expr:
        if not self.assembly.base_moves:
            return v
        turning = rotations.multiply(q[3:7], stack([v[3:6] / 2, 0]))
        return stack([rotations.rotate(q[3:7], v[:3]), turning, v[6:, 0]])

    def normalised(self, q: Expr) -> Expr | None:
        return stack([SixAxes().normalised(q[:7]), q[7:, 0]]) if self.assembly.base_moves else None

    def start_checks(self, q: Expr) -> Iterator[Check]:
        if self.assembly.base_moves:
            yield poses.is_pose(q[:7], "initial.q")

    def carried(self, q: Expr, pose: Expr) -> Expr:
        """q with the base moved so that the tip is at a pose."""
        shift = poses.compose(pose, poses.inverse(self.pose(q)))
        return stack([poses.compose(shift, q[:7]), q[7:, 0]])

    def outline(self, q: Expr) -> list[Expr]:
        assembly, kinematics = self.assembly, self.kinematics_at(q)
        tree, origins = assembly.tree, kinematics.origins()
        points = {0: origins[0]}
        for body, segment in tree.segments.items():
            link = dense(tree.links[segment.joint.child][1][:3, 3])
            points[body] = origins[body] + kinematics.axes[body] @ link
        trunk = [points[body] for body in (0, *kinematics.path)] + [kinematics.pose()[:3]]
        branches = [(s.parent, b) for b, s in tree.segments.items() if b not in kinematics.path]
        return [ca.hcat(trunk), *(ca.horzcat(points[a], points[b]) for a, b in branches)]

    def kinematics_at(self, q: Expr) -> Kinematics:
        at = self.assembly
        base, like_v = (q[:7], q[1:]) if at.base_moves else (at.base, q)
        joints = like_v[self._link_places[6 if at.base_moves else 0 :], 0]
        return Kinematics(at.tree, base, at.base_moves, joints, at.tip_body, at.tip)

    @property
    def _hinge_places(self) -> list[int]:
        return list(range(self.bare_freedoms - len(self._layout.tree.hinges), self.bare_freedoms))

    @property
    def _link_places(self) -> list[int]:
        """In v, of what moves links."""
        before_motors = (6 if self.assembly.base_moves else 0) + len(self.assembly.tree.joints)
        return [*range(before_motors), *self._hinge_places]

    @cached_property
    def _links(self) -> Expr:
        """Picks from v what moves links."""
        return ca.SX.eye(self.freedoms)[self._link_places, :]

    @cached_property
    def _attached(self) -> Expr:
        """Picks from v the base's velocity and the attachments' rates."""
        return ca.SX.eye(self.freedoms)[[*range(6), *range(self.bare_freedoms, self.freedoms)], :]

    def _x(self, q: Expr) -> Expr:
        """The attachments' part of q."""
        return q[self.bare_freedoms + 1 :]

    def _attached_weight(self, q: Expr, gravity: Expr) -> Expr:
        in_base_axes = rotations.matrix(q[3:7]).T @ gravity
        return dense(self.attachments.mass_matrix(self._x(q))[:, :3] @ in_base_axes)

    @cached_property
    def _q(self) -> Expr:
        return ca.SX.sym("q", self.coordinates)

    @cached_property
    def _kinematics(self) -> Kinematics:
        return self.kinematics_at(self._q)

    @cached_property
    def _dynamics(self) -> TreeDynamics:
        return TreeDynamics(self._kinematics, self.bodies())

    @cached_property
    def _functions(self) -> dict[str, ca.Function]:
        return {}

    def _traced(self, name: str, build: Callable[..., Any], q: Expr, *rates: Expr) -> Expr:
        """A recursion is run once. Each further use is one call, which CasADi unrolls."""
        if name not in self._functions:
            symbols = [ca.SX.sym("v", self.freedoms) for _ in rates]
            value = ca.sparsify(ca.SX(build(*(self._links @ symbol for symbol in symbols))))
            self._functions[name] = ca.Function(
                name, [self._q, *symbols], [value], {"allow_free": True}
            )
        value = self._functions[name](dense(q), *map(dense, rates))
        return dense(value) if value.size2() == 1 else value
