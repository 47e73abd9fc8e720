from typing import Annotated, Any, TypeAlias

import casadi as ca

from .. import Block, BlockError, Equations, Input, Signals, parameter, quantity
from ..fields import Limit, Number, Record, sized
from ..mechanics.model import Model
from ..mechanics.posture import Posture
from ..symbolic import Expr, Factored, all_of, norm, stack

ForceLimit: TypeAlias = Annotated[Any, quantity("N", infinite=True)]
MomentLimit: TypeAlias = Annotated[Any, quantity("N·m", infinite=True)]
SpeedLimit: TypeAlias = Annotated[Any, quantity("m/s", infinite=True)]
SpinLimit: TypeAlias = Annotated[Any, quantity("rad/s", infinite=True)]
LengthLimit: TypeAlias = Annotated[Any, quantity("m", infinite=True)]
AngleLimit: TypeAlias = Annotated[Any, quantity("rad", infinite=True)]
Corner: TypeAlias = Annotated[Any, quantity("m", scalar=False, infinite=True)]

_LENGTH_LIMITS = {  # input: the limit and the unit of its linear part, then of its angular part
    "force": (("max_force", "N"), ("max_moment", "N·m")),
    "velocity": (("max_speed", "m/s"), ("max_angular_speed", "rad/s")),
    "error": (("max_error", "m"), ("max_angular_error", "rad")),
}


class Workspace(Record):
    lower: Corner = parameter("The least position: one, or one per axis.", -ca.inf)
    upper: Corner = parameter("The greatest position.", ca.inf)


class Guard(Block):
    """Stops the run as aborted at the first tick at which a limit is exceeded, and names the limit.

    A limit on a force, a speed or an error is on its length. In six axes the first three elements
    and the last three have a limit each. A reading that is not a number stops the run too.

    Example:
        safety:
          type: guard
          max_force: 500 N
          max_speed: 0.25 m/s
          workspace: {lower: -0.1 m, upper: 0.1 m}
          inputs: {force: measured, velocity: rig.velocity, pose: rig.pose}
    """

    max_force: ForceLimit | None = parameter("On `force`.", None, gt=0)
    max_moment: MomentLimit | None = parameter("On `force`, in six axes.", None, gt=0)
    max_speed: SpeedLimit | None = parameter("On `velocity`.", None, gt=0)
    max_angular_speed: SpinLimit | None = parameter("On `velocity`, in six axes.", None, gt=0)
    max_error: LengthLimit | None = parameter("On `error`.", None, gt=0)
    max_angular_error: AngleLimit | None = parameter("On `error`, in six axes.", None, gt=0)
    max_torque: Limit | None = parameter("On `torque`: one, or one per joint.", None, gt=0)
    workspace: Workspace | None = parameter("A box in which the position of `pose` stays.", None)
    min_singular_value: Number | None = parameter(
        "Of the Jacobian of `model` at `q`, in m and rad. It is zero at a singularity.", None, gt=0
    )
    model: Model | None = parameter("The rig, for `min_singular_value`.", None)

    force = Input("Force on the tip.", optional=True)
    velocity = Input("The tip's velocity.", optional=True)
    error = Input("The tracking error, one number per axis.", optional=True)
    torque = Input("Joint torques.", optional=True)
    pose = Input("The tip's pose.", optional=True)
    q = Input("Joint positions.", optional=True)

    def equations(self, s: Signals) -> Equations:
        watched = {port: [name for name, _ in parts] for port, parts in _LENGTH_LIMITS.items()}
        watched |= {"torque": ["max_torque"], "pose": ["workspace"], "q": ["min_singular_value"]}
        self._check_pairs(s, watched)
        for port in _LENGTH_LIMITS:
            if s[port] is not None:
                self._limit_lengths(s, port)
        if self.max_torque is not None:
            limit = sized(self.max_torque, s.torque.shape, "max_torque")
            message = "the torque of joint {0:g} was {1:.6g}, beyond `max_torque` of {2:g}"
            _abort_at_first(s, ca.fabs(s.torque) <= limit, message, s.torque, limit)
        if self.workspace is not None:
            self._limit_position(s, self.workspace)
        if self.min_singular_value is not None:
            self._limit_posture(s, self.min_singular_value)
        return Equations()

    def _check_pairs(self, s: Signals, watched: dict[str, list[str]]) -> None:
        """Refuse a limit without its signal, or the reverse: it would only look like protection."""
        for port, names in watched.items():
            given = [name for name in names if getattr(self, name) is not None]
            if given and s[port] is None:
                raise BlockError(
                    f"`{given[0]}` needs the input `{port}`",
                    field=given[0],
                    hint=f"add `{port}: ...` to `inputs`",
                )
            if not given and s[port] is not None:
                raise BlockError(
                    f"the input `{port}` has no limit",
                    field=f"inputs.{port}",
                    hint=f"add `{names[0]}: ...`",
                )
        if all(s[port] is None for port in watched):
            raise BlockError(
                "this guard watches nothing",
                hint="give it a limit and an input, such as `max_force` and `inputs: {force: ...}`",
            )

    def _limit_lengths(self, s: Signals, port: str) -> None:
        signal = s[port]
        parts = [signal[:3], signal[3:]] if signal.numel() == 6 else [signal, None]
        for part, (name, unit) in zip(parts, _LENGTH_LIMITS[port], strict=True):
            if (limit := getattr(self, name)) is None:
                continue
            if part is None:
                raise BlockError(f"`{name}` needs a `{port}` of six elements", field=name)
            message = f"`{port}` reached {{0:.6g}} {unit}, beyond `{name}` of {{1:g}} {unit}"
            s.abort_unless(ca.sumsqr(part) <= limit**2, message, norm(part), limit)

    def _limit_position(self, s: Signals, box: Workspace) -> None:
        position = s.pose[:3] if s.pose.numel() == 7 else s.pose
        lower = sized(box.lower, position.shape, "workspace.lower")
        upper = sized(box.upper, position.shape, "workspace.upper")
        s.require(all_of(lower < upper), "`workspace.lower` must be below `workspace.upper`")
        message = "axis {0:g} of `pose` was {1:.6g} m, outside the `workspace` of {2:g} to {3:g} m"
        inside = ca.logic_and(lower <= position, position <= upper)
        _abort_at_first(s, inside, message, position, lower, upper)

    def _limit_posture(self, s: Signals, least: Expr) -> None:
        if self.model is None:
            raise BlockError(
                "`min_singular_value` needs the rig's `model`", field="min_singular_value"
            )
        jacobian = Posture(self.model, sized(s.q, self.model.coordinates, "inputs.q")).jacobian
        # J Jᵀ − σ² I is positive definite exactly while every singular value is above σ.
        shifted = jacobian @ jacobian.T - least**2 * ca.SX.eye(jacobian.size1())
        message = "a singularity is near: the Jacobian fell below `min_singular_value` of {0:g}"
        s.abort_unless(all_of(Factored(shifted).pivots > 0), message, least)


def _abort_at_first(s: Signals, holds: Expr, message: str, *columns: Expr) -> None:
    """Abort with the first index that fails, and the value of each column there."""
    shown = ca.SX.zeros(1 + len(columns))
    for index in reversed(range(holds.numel())):
        shown = ca.if_else(holds[index], shown, stack([index, *(c[index] for c in columns)]))
    s.abort_unless(all_of(holds), message, *shown.elements())
