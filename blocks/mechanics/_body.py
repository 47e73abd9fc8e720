"""What the blocks that move a model share: ports, start values and outputs."""

from collections.abc import Callable
from typing import Any

from ..block import Block
from ..fields import Initial, Record, parameter, sized
from ..ports import Input, Output
from ..symbolic import Expr
from ..tracing import Signals
from .model import Model
from .posture import Posture


def axes(block: Any) -> int:
    return int(block.model.space.axes)


def pose_size(block: Any) -> int:
    return int(block.model.space.pose_size)


def coordinates(block: Any) -> int:
    return int(block.model.coordinates)


def freedoms(block: Any) -> int:
    return int(block.model.freedoms)


def drives(block: Any) -> int:
    return int(block.model.drives)


def tip_unit(kind: str) -> Callable[[Any], str]:
    return lambda block: block.model.space.units[kind]


class JointStart(Record):
    q: Initial | None = parameter("Joint positions. Zero by default.", None)
    v: Initial = parameter("Joint velocities.", 0.0)

    def position(self, model: Model) -> Expr:
        return model.home() if self.q is None else sized(self.q, model.coordinates, "initial.q")


class Body(Block):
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

    def start(self, s: Signals) -> tuple[Posture, Expr]:
        """Create the states `q` and `v`."""
        q = s.state("q", self.initial.position(self.model))
        v = s.state("v", sized(self.initial.v, self.model.freedoms, "initial.v"))
        return Posture(self.model, q), v

    def motion(self, posture: Posture, v: Expr, acceleration: Expr) -> dict[str, Expr]:
        return {
            "q": posture.q,
            "v": v,
            "pose": posture.pose,
            "velocity": posture.jacobian @ v,
            "acceleration": acceleration,
            "inertia": posture.inertia,
        }

    def renormalised(self, q: Expr) -> dict[str, Expr]:
        valid = self.model.normalised(q)
        return {} if valid is None else {"q": valid}
