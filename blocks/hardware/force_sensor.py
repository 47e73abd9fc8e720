from collections.abc import Iterator
from typing import Annotated, Any

import casadi as ca

from .. import (
    BlockError,
    Equations,
    Input,
    Mass,
    Numbers,
    Output,
    Signals,
    parameter,
    quantity,
    rotations,
)
from ..fields import Check, Lengths, Record, sized
from ..mechanics.assembly import Mechanism
from ..mechanics.model import Model
from ..mechanics.poses import as_pose, is_pose
from ..symbolic import Expr, stack
from .sensor import Sensor


class Load(Record):
    """What hangs on a force sensor."""

    mass: Mass = parameter("Of all that the sensor carries.", ge=0)
    centre: Lengths = parameter("Its centre of mass, from the tip and in the tip's axes.", 0.0)

    def weight(self, gravity: Expr, field: str) -> Expr:
        """Force and moment about the tip, for a gravity in the tip's axes."""
        force = self.mass * gravity
        return stack([force, ca.cross(sized(self.centre, 3, f"{field}.centre"), force)])


class Compensation(Load):
    """What a calibration found, which is taken off the reading."""

    bias: Numbers = parameter("The reading without any load, in the sensor's axes.", 0.0)


class ForceSensor(Sensor):
    """A six-axis force sensor behind the tool, and the compensation of the tool's weight.

    Its `reading` is the tip force plus the weight of `tool`, in the axes of `mount` and about its
    origin, with every fault of a `sensor`. Its `force` is that reading less the weight and
    the bias of `compensation`, back in world axes and about the tip. Wire the input `reading`
    instead of `force` to compensate a real sensor.

    Example:
        measured:
          type: force_sensor
          mount: [0, 0, -0.5]
          tool: {mass: 150 kg, centre: [0, 0, -0.25]}
          std: [1, 1, 1, 0.1, 0.1, 0.1]
          inputs: {force: wall, pose: rig.pose}
    """

    mount: Numbers | None = parameter("The sensor's pose in the tip's frame.", None)
    tool: Load | None = parameter("What truly hangs on the sensor.", None)
    compensation: Compensation | None = parameter(
        "The tool as calibrated. `tool` by default.", None
    )
    gravity: Annotated[Any, quantity("m/s²", scalar=False)] = parameter(
        "In world axes.", [0, 0, -9.81]
    )
    model: Model | None = parameter(
        "The rig, whose gravity then counts instead, as its `worksite` turns it.", None
    )

    input = Input("The true force on the tip.", size=6, optional=True, name="force")
    raw = Input("A real sensor's reading, in its own axes.", size=6, optional=True, name="reading")
    pose = Input("The tip's pose.", size=7)

    output = Output("The compensated force on the tip.", unit="N, N·m", name="force")
    reading = Output("What the sensor reads, in its own axes.", unit="N, N·m")

    def checks(self) -> Iterator[Check]:
        yield is_pose(self.mount, "mount")

    def equations(self, s: Signals) -> Equations:
        if (s.input is None) == (s.raw is None):
            raise BlockError("wire either `force` or `reading`", field="inputs")
        mount = as_pose(self.mount, "mount")
        origin, axes = mount[:3], rotations.matrix(mount[3:])
        gravity = self._gravity()

        def weight(tool: Load | None, attitude: Expr, field: str) -> Expr:
            return ca.SX.zeros(6) if tool is None else tool.weight(attitude.T @ gravity, field)

        attitude, load = rotations.matrix(s.pose[3:]), s.raw
        if load is None:
            at_tip = _turned(attitude.T, s.input) + weight(self.tool, attitude, "tool")
            load = _turned(axes.T, _about(origin, at_tip))
        else:
            s.expect(
                ca.sumsqr(stack([self.bias, self.drift])) == 0,
                "its `bias` or `drift` is a simulated fault, and is added to the real reading; to "
                "take a measured bias off, write `compensation: {mass: ..., bias: ...}`",
            )
        gauges = Sensor(**{name: getattr(self, name) for name in Sensor.model_fields})
        reading = s.part("gauges", gauges, input=load)["output"]

        if self.period:
            attitude = rotations.matrix(s.hold("attitude", s.pose[3:]))
        believed = weight(self.compensation or self.tool, attitude, "compensation")
        unbiased = reading
        if self.compensation:
            unbiased = reading - sized(self.compensation.bias, 6, "compensation.bias")
        force = _turned(attitude, _about(-origin, _turned(axes, unbiased)) - believed)
        return Equations(outputs={"force": force, "reading": reading})

    def _gravity(self) -> Expr:
        if self.model is None:
            return sized(self.gravity, 3, "gravity")
        if not isinstance(self.model, Mechanism):
            raise BlockError("`model` must be a `urdf`", field="model", hint="give `gravity`")
        return self.model.assembly.gravity


def _turned(rotation: Expr, wrench: Expr) -> Expr:
    return stack([rotation @ wrench[:3], rotation @ wrench[3:]])


def _about(point: Expr, wrench: Expr) -> Expr:
    """The same load, with its moment taken about another point."""
    return stack([wrench[:3], wrench[3:] - ca.cross(point, wrench[:3])])
