from collections.abc import Callable
from functools import partial
from typing import Any

import casadi as ca
import numpy as np

from .. import Block, Equations, Input, Output, Role, Scenery, Signals, rotations
from ..fields import BlockError, Damping, Length, Number, Stiffness, parameter
from ..mechanics import poses
from ..roles import ToNumbers
from ..solids.law import scene
from ..solids.law.contact_routine import contact_routine
from ..solids.law.pairs import DEEPEST
from ..solids.shapes import SolidShape
from ..symbolic import Expr, stack
from . import _step_limits
from ._other_body import (
    OTHER_MOBILITY,
    OTHER_POSE,
    OTHER_VELOCITY,
    REACTION,
    relative_motion,
    shifting,
)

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
    mobility = Input("The robot's `mobility`, with which the step is checked.", optional=True)
    other_pose, other_velocity, other_mobility = OTHER_POSE, OTHER_VELOCITY, OTHER_MOBILITY

    force = Output("The force and moment on the tip.", unit="N, N·m", main=True)
    reaction = Output(REACTION, unit="N, N·m")
    energy = Output("What the skins and the friction's springs store.", unit="J")
    depth = Output("The greatest overlap of the two surfaces.", unit="m")
    count = Output("The number of points that bear a load.")
    points = Output("The eight most loaded, with a row each. Unused rows are zero.", unit="m")
    loads = Output("The spring force at each of those.", unit="N")
    retreat = Output("How far the skin has rounded off the sharpest edge or corner.", unit="m")

    def equations(self, s: Signals) -> Equations:
        tables = self._tables(s)
        skin, _, retreat = tables["lengths"]
        if s.pose.shape != (7, 1):
            cause = "`pose` must be a pose in six axes: a position and a quaternion"
            raise BlockError(cause, field="inputs.pose", hint="on fewer axes, use `type: contact`")
        tip = relative_motion(s, 6)
        body, fixture = poses.compose(tip.pose, self._frame("body")), self._frame("against")
        turn = rotations.matrix(fixture[3:])
        to_tip = shifting(body[:3] - tip.pose[:3]) @ ca.diagcat(turn, turn)
        wrench, energy, depth, count, listed, fault, shares = s.call(
            "contact",
            contact_routine(tables),
            turn.T @ (body[:3] - fixture[:3]),
            turn.T @ rotations.matrix(body[3:]),
            to_tip.T @ tip.velocity,
            stack([self.stiffness, self.damping, self.friction, int(s.mobility is not None)]),
            s.time_mark("paused") > s.period / 2,
        )
        _report_faults(s, fault, skin)
        if tip.mobility is not None:
            self._check_step(s, to_tip @ shares @ to_tip.T, tip.mobility)
        in_world = fixture if s.other_pose is None else poses.compose(s.other_pose, fixture)
        points = poses.placed(in_world, listed[:3, :]) @ ca.diag(listed[3, :] > 0)
        return Equations(
            outputs={
                **tip.loads(to_tip @ wrench),
                "energy": energy,
                "depth": depth,
                "count": count,
                "points": points.T,
                "loads": self.stiffness * listed[3, :].T,
                "retreat": retreat,
            },
            updates={"paused": 0},
        )

    def scenery(self) -> Scenery:
        """Both solids as they are stated, with their skins."""
        return Scenery(
            fixed_solids=[partial(self._drawn, "against")],
            carried_solids=[partial(self._drawn, "body")],
        )

    def _drawn(self, name: str, numbers: ToNumbers) -> np.ndarray:
        from ..solids.assembly import JoinedSolid  # its libraries are slow to import

        solid = getattr(self, name)
        shapes = solid if isinstance(solid, list) else [solid]
        return JoinedSolid(
            [shape.fixed(numbers, name, with_pose=True) for shape in shapes], name
        ).drawn()

    def _frame(self, name: str) -> Expr:
        """The frame of a solid's tables. It is a lone shape's pose, which so needs no new build."""
        solid = getattr(self, name)
        return poses.as_pose(None if isinstance(solid, list) else solid.pose, f"{name}.pose")

    def _tables(self, s: Signals) -> dict[str, np.ndarray]:
        solids = {}
        for name in ("body", "against"):
            if not isinstance(solid := getattr(self, name), list):
                solids[name] = [solid.fixed(s.numbers, name, with_pose=False)]
            elif solid:
                solids[name] = [
                    x.fixed(s.numbers, f"{name}.{i}", True) for i, x in enumerate(solid)
                ]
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

    def _check_step(self, s: Signals, shares: Expr, mobility: Expr) -> None:
        springs = ca.fmax(_step_limits.largest_eigenvalue(shares[:3, :3]), 1e-300)
        yielding = _step_limits.largest_eigenvalue(mobility @ shares) / springs
        stiffness = _STIFFEST * self.stiffness * springs
        _step_limits.watch_stiffening(s, stiffness, self.damping * springs, yielding)


def _report_faults(s: Signals, fault: Expr, skin: float) -> None:
    the_skin = f"the `skin` of {1000 * skin:g} mm"
    s.require(
        ca.logic_and(fault != scene.CORES_CROSS, fault != scene.TOO_DEEP),
        f"the solids overlap at the start by more than {the_skin} allows; start them apart or "
        "just touching, and check their poses and the `unit` of a mesh",
    )
    causes = {
        scene.CORES_CROSS: f"the solids overlap by more than {the_skin} allows as the contact "
        "becomes `enabled`; enable it while they are apart",
        scene.TOO_DEEP: f"the solids are pressed into each other by over {DEEPEST:g} times "
        f"{the_skin}; raise `stiffness` or `skin`",
        scene.TOO_FAST: f"close to each other, the solids move by more than {the_skin} in one "
        "step, and so could pass through it; shorten `step`, or raise `skin`",
        scene.TOO_MANY: "more points are in contact than its lists can hold; "
        "use coarser meshes or fewer `facets`, a larger `patch`, or a thinner `skin`",
    }
    for code, cause in causes.items():
        s.abort_unless(fault != code, cause)
