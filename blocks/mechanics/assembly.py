"""What the models that are trees of rigid bodies share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import casadi as ca

from .. import rotations
from ..fields import BlockError, Check, Numbers, Record, parameter
from ..symbolic import Expr, dense, stack
from . import poses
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
        own = poses.as_pose(self.pose, "worksite.pose")
        if self.model is None:
            return own
        return poses.compose(spatial_model(self.model, "worksite").pose(self.model.home_q()), own)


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
    """A model that is a tree of rigid bodies. q is the base's pose if it moves, the joints, and
    the motors. v is the base's velocity in base axes, and the rates of the others."""

    space: ClassVar[TaskSpace] = SixAxes()

    @property
    def assembly(self) -> Assembly:
        raise NotImplementedError

    def bodies(self) -> list[Expr]:
        """Each body's mass distribution, in its own frame."""
        raise NotImplementedError

    @property
    def freedoms(self) -> int:
        return self._link_freedoms + self.assembly.motors

    @property
    def coordinates(self) -> int:
        return self.freedoms + (
            1 if self.assembly.base_moves else 0
        )  # a quaternion has four numbers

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
        return self._traced("mass", lambda: links.T @ self._dynamics.mass_matrix() @ links, q)

    def bias(self, q: Expr, v: Expr) -> Expr:
        def build(v: Expr) -> Expr:
            return self._links.T @ self._dynamics.bias(v, self.assembly.gravity)

        return self._traced("bias", build, q, v)

    def mass_rate_times(self, q: Expr, v: Expr, x: Expr) -> Expr:
        def build(v: Expr, x: Expr) -> Expr:
            return self._links.T @ self._dynamics.mass_rate_times(v, x)

        return self._traced("mass_rate", build, q, v, x)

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
        base, joints = (q[:7], q[7:, 0]) if at.base_moves else (at.base, q)
        return Kinematics(at.tree, base, at.base_moves, joints, at.tip_body, at.tip)

    @property
    def _link_freedoms(self) -> int:
        return (6 if self.assembly.base_moves else 0) + len(self.assembly.tree.joints)

    @cached_property
    def _links(self) -> Expr:
        """Picks from v what moves links."""
        return ca.SX.eye(self.freedoms)[: self._link_freedoms, :]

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
