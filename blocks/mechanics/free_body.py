from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any

import casadi as ca

from ..fields import Check, Mass, Numbers, parameter, quantity, sized
from ..spacecraft.modes import Modes
from ..spacecraft.orbit import Orbit
from ..spacecraft.slosh import Slosh
from ..spacecraft.wheels import Wheels
from ..symbolic import Expr
from . import poses
from ._inertia import Inertias, distribution, inertia_checks, inertia_tensor
from ._tree import Tree
from .appearance import Appearance, FindFile, inertia_box
from .assembly import Assembly, Mechanism, Worksite


class FreeBody(Mechanism):
    """One rigid body in six axes: m (v' + ω × v) = F + m g and I ω' + ω × I ω = N, in body axes.

    q is the pose of its centre of mass, and v is (v, ω). Its `torque` is the thrusters' force and
    moment in body axes. It starts with its tip at the origin, or at the `worksite`.
    `mass` and `inertia` include its `modes`, `slosh` and `wheels`; see docs/spacecraft.md.

    Example:
        craft: {type: free_body, mass: 3000 kg, inertia: [4000, 4000, 2500], tip: [0, 0, 2]}
    """

    mass: Mass = parameter("m.", gt=0, acts_as="inertia")
    inertia: Inertias = parameter(
        "I, about the centre of mass: one moment, three, or a matrix.", acts_as="inertia"
    )
    tip: Numbers | None = parameter("The tip's position or pose, from the centre of mass.", None)
    gravity: Annotated[Any, quantity("m/s²", scalar=False)] | None = parameter(
        "g, in the frame of the poses. None by default.", None
    )
    worksite: Worksite | None = parameter("Where the tip starts.", None)
    modes: Modes | None = parameter("Of flexible appendages.", None)
    slosh: list[Slosh] = parameter("The propellant in each tank.", [])
    wheels: Wheels | None = parameter("Its reaction wheels.", None)
    orbit: Orbit | None = parameter("The circular orbit near which it flies.", None)

    def checks(self) -> Iterator[Check]:
        yield from inertia_checks(self.inertia, "inertia")
        yield poses.is_pose(self.tip, "tip")
        self.home_q()
        yield from self.spacecraft_checks()

    @cached_property
    def assembly(self) -> Assembly:
        tip = poses.as_pose(self.tip, "tip")
        base = poses.compose((self.worksite or Worksite()).frame(), poses.inverse(tip))
        gravity = sized(0 if self.gravity is None else self.gravity, 3, "gravity")
        return Assembly(Tree(), base, True, 0, tip, gravity)

    def bodies(self) -> list[Expr]:
        return [distribution(self.mass, ca.SX.zeros(3), inertia_tensor(self.inertia, "inertia"))]

    def actuation(self) -> Expr:
        return ca.SX.eye(self.freedoms)[:, :6]

    def drive_units(self) -> list[str]:
        return ["N"] * 3 + ["N·m"] * 3

    def home_q(self) -> Expr:
        return self.start_q(self.assembly.base, "worksite")

    def reaching(self, q: Expr, pose: Expr) -> Expr:
        return self.carried(q, pose)

    def appearance(self, q: Expr, find: FindFile) -> list[Appearance]:
        return [Appearance(lines=self.outline(q), hulls=[inertia_box(q[:7], self.bodies()[0])])]
