from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from .. import Block, Equations, Input, Output, Role, Signals, rotations
from ..fields import BlockError, Damping, Length, Number, Stiffness, parameter, sized
from ..mechanics import poses
from ..solids.law import scene
from ..solids.law.contact_routine import contact_routine
from ..solids.law.pairs import DEEPEST
from ..solids.shapes import SolidShape
from ..symbolic import Expr, dense, stack
from . import _step_limits

_STIFFEST = 1.5  # the stiffness reaches this multiple of k Σ s


class SolidContact(Block):
    """Contact between two solids of any shape, with friction that sticks. It adds no energy.

    Each solid is shrunk by a thin `skin`, and the force is the gradient of the energy that the two
    skins store. Flat faces act where they are, and convex edges are rounded. A lone point of
    contact is a spring and a damper. docs/solid-contact.md has the equations and the limits.

    Example:
        touch:
          type: solid_contact
          body: {box: [0.2, 0.2, 0.1]}
          against: {box: [1, 1, 0.1], pose: [0, 0, -0.11]}
          stiffness: 1e6 N/m
          damping: 2000 N·s/m
          friction: 0.5
          inputs: {pose: rig.pose, velocity: rig.velocity}
    """

    role = Role("contact", checks_step_with="mobility")

    body: SolidShape | list[SolidShape] = parameter("The solid on the tip, in the tip's axes.")
    against: SolidShape | list[SolidShape] = parameter(
        "The other solid, in the world or in the axes of `other_pose`."
    )
    stiffness: Stiffness = parameter("k, of one point of contact.", gt=0, acts_as="stiffness")
    damping: Damping = parameter("b, of one point of contact.", 0.0, ge=0, acts_as="damping")
    friction: Number = parameter("μ, Coulomb's coefficient.", 0.0, ge=0)
    skin: Length | None = parameter(
        "h, no less than the greatest depth. By default it suits the parts, and is at most 1 mm.",
        None,
        ge=1e-6,
    )
    patch: Length | None = parameter(
        "ρ, within which points share their stiffness. The smaller part's radius by default.",
        None,
        ge=1e-6,
    )

    pose = Input("The tip's pose, in six axes.")
    velocity = Input("The tip's velocity.", size=6)
    other_pose = Input("The pose of the other solid's frame, if it moves.", optional=True)
    other_velocity = Input("The velocity of that frame.", optional=True)
    mobility = Input("The robot's `mobility`, with which the step is checked.", optional=True)

    force = Output("The force and moment on the tip.", unit="N, N·m")
    reaction = Output("Those on the other solid, about the origin of its frame.", unit="N, N·m")
    energy = Output("What the skins and the friction's springs store.", unit="J")
    depth = Output("The greatest overlap of the two surfaces.", unit="m")
    count = Output("The number of points that bear a load.")
    points = Output("The eight most loaded, with a row each. Unused rows are zero.", unit="m")
    loads = Output("The spring force at each of those.", unit="N")
    retreat = Output("How far the skin has rounded off the sharpest edge or corner.", unit="m")

    def equations(self, s: Signals) -> Equations:
        tables = self._tables(s)
        skin, _, retreat = tables["lengths"]
        tip, (other, other_velocity) = _pose(s.pose, "pose"), self._other(s)
        body, fixture = self._frame("body", tip), self._frame("against", other)
        back = rotations.matrix(fixture[3:]).T
        turn = ca.diagcat(back, back)
        closing = _velocity_at(body, tip, s.velocity) - _velocity_at(body, other, other_velocity)
        wrench, energy, depth, count, listed, fault, shares = s.call(
            "contact",
            contact_routine(tables),
            back @ (body[:3] - fixture[:3]),
            back @ rotations.matrix(body[3:]),
            turn @ closing,
            stack([self.stiffness, self.damping, self.friction, int(s.mobility is not None)]),
        )
        _report_faults(s, fault, skin)
        if s.mobility is not None:
            to_tip = _load_about(tip, body, turn.T)
            self._check_step(s, to_tip @ shares @ to_tip.T)
        points = poses.placed(fixture, listed[:3, :]) @ ca.diag(listed[3, :] > 0)
        return Equations(
            outputs={
                "force": _load_about(tip, body, turn.T @ wrench),
                "reaction": -_load_about(other, body, turn.T @ wrench),
                "energy": energy,
                "depth": depth,
                "count": count,
                "points": points.T,
                "loads": self.stiffness * listed[3, :].T,
                "retreat": retreat,
            }
        )

    def _frame(self, name: str, carrier: Expr) -> Expr:
        """The frame of a solid's tables. It holds a lone shape's pose, which so needs no build."""
        solid = getattr(self, name)
        if isinstance(solid, list) or solid.pose is None:
            return carrier
        return poses.compose(carrier, poses.as_pose(solid.pose, f"{name}.pose"))

    def _other(self, s: Signals) -> tuple[Expr, Expr]:
        if s.other_pose is None and s.other_velocity is None:
            return dense(poses.ORIGIN), ca.SX.zeros(6)
        if s.other_pose is None or s.other_velocity is None:
            hint = "for a solid that stands still, give it a `pose` under `against`"
            cause = "`other_pose` and `other_velocity` must be wired together"
            raise BlockError(cause, field="inputs", hint=hint)
        return _pose(s.other_pose, "other_pose"), sized(
            s.other_velocity, 6, "inputs.other_velocity"
        )

    def _tables(self, s: Signals) -> dict[str, np.ndarray]:
        solids = {}
        for name in ("body", "against"):
            if not isinstance(solid := getattr(self, name), list):
                solids[name] = [solid.fixed(s, name, with_pose=False)]
            elif solid:
                solids[name] = [x.fixed(s, f"{name}.{i}", True) for i, x in enumerate(solid)]
            else:
                raise BlockError(f"`{name}` needs at least one shape", field=name)
        skin, patch = (None if x is None else s.numbers(x).item() for x in (self.skin, self.patch))

        def prepare(progress: Callable[[str], None]) -> dict[str, Any]:
            from ..solids.tables import contact_tables  # its libraries are slow to import

            return contact_tables(solids, skin, patch, progress)

        tables = s.prepared((solids, skin, patch), prepare)
        for guess in tables["guesses"]:
            s.expect(0, f"{guess}; check that the part is meant to be closed there")
        return tables

    def _check_step(self, s: Signals, shares: Expr) -> None:
        mobility = sized(s.mobility, (6, 6), "inputs.mobility")
        springs = ca.fmax(_step_limits.largest_eigenvalue(shares[:3, :3]), 1e-300)
        yielding = _step_limits.largest_eigenvalue(mobility @ shares) / springs
        stiffness = _STIFFEST * self.stiffness * springs
        _step_limits.watch_stiffening(s, stiffness, self.damping * springs, yielding)


def _pose(value: Expr, port: str) -> Expr:
    if value.shape != (7, 1):
        raise BlockError(
            f"`{port}` must be a pose in six axes: a position and a quaternion",
            field=f"inputs.{port}",
            hint="on fewer axes, use `type: contact`",
        )
    return value


def _velocity_at(point: Expr, frame: Expr, velocity: Expr) -> Expr:
    return stack([velocity[:3] + ca.cross(velocity[3:], point[:3] - frame[:3]), velocity[3:]])


def _load_about(point: Expr, acting_at: Expr, loads: Expr) -> Expr:
    """Each column is a force and a moment."""
    arm = ca.skew(acting_at[:3] - point[:3])
    return ca.vertcat(loads[:3, :], loads[3:, :] + arm @ loads[:3, :])


def _report_faults(s: Signals, fault: Expr, skin: float) -> None:
    the_skin = f"the `skin` of {1000 * skin:g} mm"
    s.require(
        ca.logic_and(fault != scene.CORES_CROSS, fault != scene.TOO_DEEP),
        f"the solids overlap at the start by more than {the_skin} allows; start them apart or "
        "just touching, and check their poses and the `unit` of a mesh",
    )
    causes = {
        scene.TOO_DEEP: f"the solids are pressed into each other by over {DEEPEST:g} times "
        f"{the_skin}; raise `stiffness` or `skin`",
        scene.TOO_FAST: f"close to each other, the solids move by more than {the_skin} in one "
        "step, and so could pass through it; shorten `step`, or raise `skin`",
        scene.TOO_MANY: "more points are in contact than its lists can hold; "
        "use coarser meshes or fewer `facets`, a larger `patch`, or a thinner `skin`",
    }
    for code, cause in causes.items():
        s.abort_unless(fault != code, cause)
