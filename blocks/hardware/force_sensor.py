from collections.abc import Iterator
from typing import Annotated, Any

import casadi as ca

from .. import (
    BlockError,
    Equations,
    Input,
    Numbers,
    Output,
    Signals,
    parameter,
    quantity,
    rotations,
)
from ..fields import Check, sized
from ..mechanics.assembly import Mechanism
from ..mechanics.carried_load import Load, load_in_field
from ..mechanics.model import Model
from ..mechanics.poses import as_pose, is_pose
from ..symbolic import Expr, norm, stack
from ..tracing import Watch
from ._lag import Lag
from .sensor import Sensor

_STILL = 1e-3  # rad: a tool that turns by less needs no `velocity`


class Compensation(Load):
    """What a calibration found, which is taken off the reading."""

    bias: Numbers = parameter("The reading without any load, in the sensor's axes.", 0.0)


class ForceSensor(Sensor):
    """A six-axis force sensor behind the tool, and the compensation of the tool's own load.

    Its `reading` is the tip force plus the load of `tool`, in the axes of `mount` and about its
    origin, with every fault of a `sensor`. Its `force` is that reading less the load and
    the bias of `compensation`, back in world axes and about the tip. The load is the weight, and
    the inertial load too if `acceleration` is wired. Wire the input `reading` instead of `force` to
    compensate a real sensor.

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
    weight_only: bool = parameter("Leave the tool's inertial load in `force`.", False)
    gravity: Annotated[Any, quantity("m/s²", scalar=False)] = parameter(
        "In world axes.", [0, 0, -9.81]
    )
    model: Model | None = parameter(
        "The rig, whose gravity then counts instead, as its `worksite` turns it.", None
    )

    input = Input("The true force on the tip.", size=6, optional=True, name="force")
    raw = Input("A real sensor's reading, in its own axes.", size=6, optional=True, name="reading")
    pose = Input("The tip's pose.", size=7)
    velocity = Input("The tip's velocity, for a tool that turns.", size=6, optional=True)
    acceleration = Input("The tip's acceleration, for the inertial load.", size=6, optional=True)

    output = Output("The compensated force on the tip.", unit="N, N·m", name="force")
    reading = Output("What the sensor reads, in its own axes.", unit="N, N·m")

    def checks(self) -> Iterator[Check]:
        yield is_pose(self.mount, "mount")

    def equations(self, s: Signals) -> Equations:
        if (s.input is None) == (s.raw is None):
            raise BlockError("wire either `force` or `reading`", field="inputs")
        mount = as_pose(self.mount, "mount")
        origin, axes = mount[:3], rotations.matrix(mount[3:])
        gravity, attitude = self._gravity(), rotations.matrix(s.pose[3:])
        inertial = _inertial_field(s, attitude)

        def carried(tool: Load | None, name: str, field: Expr) -> Expr:
            return ca.SX.zeros(6) if tool is None else load_in_field(tool.body(name), field)

        load = s.raw
        if load is None:
            own = carried(self.tool, "tool", _uniform(attitude.T @ gravity) + inertial)
            load = _turned(axes.T, _about(origin, _turned(attitude.T, s.input) + own))
        else:
            s.expect(
                ca.sumsqr(stack([self.bias, self.drift])) == 0,
                "its `bias` or `drift` is a simulated fault, and is added to the real reading; to "
                "take a measured bias off, write `compensation: {mass: ..., bias: ...}`",
            )
        calibrated = self.compensation or self.tool
        if s.acceleration is None or self.weight_only:
            reading, believed = s.part("gauges", self._gauges(), input=load)["output"], 0
        else:
            believed = carried(calibrated, "compensation", inertial)
            reading, believed = self._read_together(s, load, believed)

        if self.period:
            attitude = rotations.matrix(s.hold("attitude", s.pose[3:]))
        believed += carried(calibrated, "compensation", _uniform(attitude.T @ gravity))
        unbiased = reading
        if self.compensation:
            unbiased = reading - sized(self.compensation.bias, 6, "compensation.bias")
        force = _turned(attitude, _about(-origin, _turned(axes, unbiased)) - believed)
        return Equations(outputs={"force": force, "reading": reading})

    def _gauges(self, **changes: Any) -> Sensor:
        return Sensor(**{name: getattr(self, name) for name in Sensor.model_fields} | changes)

    def _read_together(self, s: Signals, load: Expr, believed: Expr) -> tuple[Expr, Expr]:
        """The reading, and the believed inertial load with the same lag, sample and delay.

        They share one hold, so that a loop through the acceleration is cut at both or at neither.
        """
        reading = s.part("gauges", self._gauges(period=None, delay=None), input=load)["output"]
        believed = s.part("matched", Lag(bandwidth=self.bandwidth), input=believed)["output"]
        transport = Sensor(period=self.period, delay=self.delay)
        both = s.part("transport", transport, input=stack([reading, believed]))["output"]
        return both[:6], both[6:]

    def _gravity(self) -> Expr:
        if self.model is None:
            return sized(self.gravity, 3, "gravity")
        if not isinstance(self.model, Mechanism):
            raise BlockError("`model` must be a `urdf`", field="model", hint="give `gravity`")
        return self.model.assembly.gravity


def _uniform(pull: Expr) -> Expr:
    return ca.horzcat(ca.SX(3, 3), pull)


def _inertial_field(s: Signals, attitude: Expr) -> Expr:
    """The opposite of the acceleration of each point of the tool, in the tip's axes."""
    if s.acceleration is None:
        if s.velocity is not None:
            hint = "wire both for the tool's inertial load, or neither"
            raise BlockError("`velocity` needs `acceleration`", field="inputs.velocity", hint=hint)
        return ca.SX(3, 4)
    own = _turned(attitude.T, s.acceleration)
    gradient = ca.skew(own[3:])
    if s.velocity is None:
        first = s.state("first_attitude", s.pose[3:])
        turn = rotations.multiply(s.pose[3:], rotations.conjugate(first))
        s.watch(Watch(norm(rotations.to_vector(turn)), _did_not_turn))
    else:
        spin = ca.skew(attitude.T @ s.velocity[3:])
        gradient += spin @ spin
    return -ca.horzcat(gradient, own[:3])


def _did_not_turn(angle: Expr) -> Check:
    message = (
        "the tool turned by {0:.3g} rad, and its centrifugal and gyroscopic loads were left out; "
        "wire the input `velocity`"
    )
    return Check(ca.logic_not(angle > _STILL), message, (angle,), fatal=False)


def _turned(rotation: Expr, wrench: Expr) -> Expr:
    return stack([rotation @ wrench[:3], rotation @ wrench[3:]])


def _about(point: Expr, wrench: Expr) -> Expr:
    """The same load, with its moment taken about another point."""
    return stack([wrench[:3], wrench[3:] - ca.cross(point, wrench[:3])])
