from typing import Annotated, Any, Literal

import casadi as ca

from ..block import Block, Equations
from ..fields import BlockError, Damping, Lengths, Number, Numbers, parameter, quantity, sized
from ..ports import Input, Output
from ..symbolic import Expr, all_of, dense
from ..tracing import Signals
from ._laws import complementary, hunt_crossley, kelvin_voigt

MOST_RIGID_WALLS = 4


class Contact(Block):
    """Flat one-sided walls. The depth is δ = direction · pose − position.

    `kelvin_voigt` pushes with k δ + b δ', and `hunt_crossley` with k δⁿ (1 + 1.5 α δ'). Neither
    pulls. `rigid` gives the force that keeps δ'' + 2 β δ' + β² δ ≤ 0: an impact is plastic, lasts
    a few 1/β and does not penetrate. It needs the robot's `mobility` and `free_acceleration`.

    Example:
        wall:
          type: contact
          position: 30 mm
          stiffness: 2000 N/m
          inputs: {pose: rig.pose, velocity: rig.velocity}
    """

    law: Literal["kelvin_voigt", "hunt_crossley", "rigid"] = parameter(
        "How the wall pushes.", "kelvin_voigt"
    )
    position: Lengths = parameter("How far along `direction` each wall begins.", 0.0)
    direction: Numbers | None = parameter(
        "Into the wall: a vector, or one row per wall. The first axis by default.", None
    )
    stiffness: Annotated[Any, quantity("N/m")] | None = parameter(
        "k. With `hunt_crossley` it is in N/mⁿ; write it as a bare number.", None, ge=0
    )
    damping: Damping = parameter("b, for `kelvin_voigt`.", 0.0, ge=0)
    exponent: Number = parameter("n, for `hunt_crossley`.", 1.5, gt=0)
    dissipation: Annotated[Any, quantity("s/m")] = parameter("α, for `hunt_crossley`.", 0.0, ge=0)
    stabilisation: Annotated[Any, quantity("1/s")] | None = parameter(
        "β, for `rigid`. At most 1/step; half of that by default.", None, gt=0
    )

    pose = Input("The tip's pose.")
    velocity = Input("The tip's velocity.")
    mobility = Input("The robot's `mobility`, for `rigid`.", optional=True)
    free_acceleration = Input("The robot's `free_acceleration`, for `rigid`.", optional=True)

    force = Output("The force on the tip.", unit="N")

    def equations(self, s: Signals) -> Equations:
        axes = s.pose.numel()
        inward = self._directions(s, axes)
        depth = inward @ s.pose - sized(self.position, inward.size1(), "position")
        rate = inward @ sized(s.velocity, axes, "inputs.velocity")
        if self.law == "rigid":
            push = self._rigid(s, inward, depth, rate)
        else:
            push = self._compliant(depth, rate)
        return Equations(outputs={"force": -inward.T @ push})

    def _directions(self, s: Signals, axes: int) -> Expr:
        if self.direction is None:
            return ca.SX.eye(axes)[0, :]
        rows = dense(self.direction)
        if axes > 1 and rows.size2() == 1:
            rows = rows.T
        rows = sized(rows, (rows.size1(), axes), "direction")
        lengths = ca.sqrt(ca.sum2(rows**2))
        s.require(all_of(lengths > 0), "`direction` must not be zero")
        return rows / ca.repmat(lengths, 1, axes)

    def _compliant(self, depth: Expr, rate: Expr) -> Expr:
        if self.stiffness is None:
            raise BlockError(f"a `{self.law}` contact needs a `stiffness`")
        if self.law == "kelvin_voigt":
            return kelvin_voigt(depth, rate, self.stiffness, self.damping)
        return hunt_crossley(depth, rate, self.stiffness, self.dissipation, self.exponent)

    def _rigid(self, s: Signals, inward: Expr, depth: Expr, rate: Expr) -> Expr:
        if s.mobility is None or s.free_acceleration is None:
            raise BlockError(
                "a `rigid` contact needs the inputs `mobility` and `free_acceleration`",
                field="inputs",
                hint="add `mobility: rig.mobility, free_acceleration: rig.free_acceleration`",
            )
        walls, axes = inward.shape
        if walls > MOST_RIGID_WALLS:
            raise BlockError(f"at most {MOST_RIGID_WALLS} walls can be rigid", field="direction")
        beta = dense(0.5 / s.step if self.stabilisation is None else self.stabilisation)
        s.require(
            beta * s.step <= 1 + 1e-9,
            "a `stabilisation` of {0:g} 1/s needs a step of at most {1:g} s",
            beta,
            1 / beta,
        )
        free = inward @ sized(s.free_acceleration, axes, "inputs.free_acceleration")
        mobility = inward @ sized(s.mobility, (axes, axes), "inputs.mobility") @ inward.T
        return complementary(mobility, free + 2 * beta * rate + beta**2 * depth)
