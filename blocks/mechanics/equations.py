import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, ClassVar, TypeAlias

import casadi as ca
from pydantic import model_validator

from ..fields import BlockError, Check, Formula, Numbers, Quantity, parameter, sized
from ..symbolic import Expr, dense, describe
from ..text import quoted
from ._mass_checks import is_positive, is_symmetric
from .model import Model
from .spaces import SixAxes, TaskSpace

OfQ: TypeAlias = Annotated[Any, Quantity(scalar=False, arguments=("q",))]
OfQAndV: TypeAlias = Annotated[Any, Quantity(scalar=False, arguments=("q", "v"))]
Constant: TypeAlias = Annotated[Any, Quantity(scalar=False, arguments=())]

_MOST_COORDINATES = 100  # the equations grow with the cube of their number

# Each key is a `Formula`, and takes the place of the method of its name on purpose.
warnings.filterwarnings("ignore", 'Field name ".*" in "EquationsModel" shadows')


class EquationsModel(Model):
    """Your own M v' + h = B τ + Jᵀ f, in expressions of `q`, `v` and parameters, with v = q'.

    J follows from the `pose`, which has one to five elements on straight axes, or is a position
    and a quaternion for six axes.

    Example:
        pendulum:
          type: equations
          coordinates: 1
          mass_matrix: 0.5
          bias: "4.9 * sin(q[0]) + 0.1 * v[0]"
          pose: "0.7 * sin(q[0])"
    """

    __type_name__: ClassVar[str] = "equations"

    coordinates: int = parameter("The size of q and v.", ge=1, le=_MOST_COORDINATES)
    mass_matrix: OfQ = parameter("M, which is symmetric and positive definite, or its diagonal.")
    bias: OfQAndV = parameter("h: velocity terms, friction, gravity and springs.")
    pose: OfQ = parameter("Of the tip.")
    actuation: Constant = parameter("B, with a column per drive. By default I.", None)
    rigid_motion: Constant = parameter(
        "The v that a unit rate of each drive gives if all springs are stiff. By default B.", None
    )
    home: Numbers = parameter("The q at which blocks start.", 0.0)

    @model_validator(mode="before")
    @classmethod
    def _in_full(cls, keys: dict[str, Any]) -> dict[str, Any]:
        size = keys["coordinates"]
        drives = keys.get("actuation") or Formula((), ca.SX.eye(size), "actuation")
        rigid = keys.get("rigid_motion") or drives
        if drives.value.size1() != size:
            raise _misfit("actuation", f"a matrix with {size} row(s), one per coordinate", drives)
        if rigid.value.shape != drives.value.shape:
            raise _misfit("rigid_motion", f"{describe(drives.value.shape)}, as B is", rigid)
        return keys | {
            "mass_matrix": _square(keys["mass_matrix"], size),
            "bias": replace(keys["bias"], value=sized(keys["bias"].value, size, "bias")),
            "pose": _checked_pose(keys["pose"]),
            "actuation": drives,
            "rigid_motion": rigid,
        }

    @property
    def freedoms(self) -> int:
        return int(vars(self)["coordinates"])

    @property
    def space(self) -> TaskSpace:
        size = self.pose.value.numel()
        return SixAxes() if size == SixAxes().pose_size else TaskSpace(size)

    @property
    def _is_users_own(self) -> bool:
        return True

    @property
    def _mass_name(self) -> str:
        return quoted(self.mass_matrix.path)

    def home_q(self) -> Expr:
        return sized(self.home, self.freedoms, "home")

    def drive_units(self) -> list[str]:
        return [""] * self.drives  # forces or torques

    def checks(self) -> Iterator[Check]:
        home = self.home_q()
        # Terms in sin(q) vanish at a `home` of 0, and show beside it.
        for q in (home, home + ca.DM([0.1 + 0.01 * i for i in range(self.freedoms)])):
            yield replace(is_symmetric(self.mass_matrix(q), "`mass_matrix`"), field="mass_matrix")
        if not ca.depends_on(self.mass_matrix.value, *self.mass_matrix.arguments):
            yield replace(is_positive(self.mass_matrix(home), "`mass_matrix`"), field="mass_matrix")

    def limits(self, q: Expr) -> Iterator[Check]:
        yield from super().limits(q)
        if isinstance(self.space, SixAxes):
            length = ca.norm_2(self.pose(q)[3:])
            cause = f"the quaternion in {quoted(self.pose.path)} has a length of {{0:.10g}}, not 1"
            yield Check(ca.logic_not(ca.fabs(length - 1) > 1e-6), cause, (length,))


def _square(mass: Formula, size: int) -> Formula:
    if mass.value.shape == (size, size):
        return mass
    if mass.value.shape == (size, 1):
        return replace(mass, value=dense(ca.diag(mass.value)))
    raise _misfit("mass_matrix", f"{describe((size, size))}, or its diagonal", mass)


def _checked_pose(pose: Formula) -> Formula:
    size, columns = pose.value.shape
    if columns > 1 or size == 6 or size > 7:
        hint = "for six axes, write `concat([x, y, z], rpy(roll, pitch, yaw))`"
        raise _misfit("pose", "1 to 5 numbers, or a position and a quaternion", pose, hint)
    if not ca.depends_on(pose.value, *pose.arguments):
        raise BlockError("`pose` does not depend on `q`, so the tip cannot move", field="pose")
    return pose


def _misfit(key: str, wanted: str, given: Formula, hint: str | None = None) -> BlockError:
    cause = f"`{key}` must be {wanted}, not {describe(given.value.shape)}"
    return BlockError(cause, field=key, hint=hint)
