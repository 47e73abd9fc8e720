"""The free bases in a model: the loads that a block puts on each, and each one's own signals."""

from dataclasses import dataclass

import casadi as ca

from .. import rotations
from ..ports import Input, Output
from ..spacecraft.orbit import Orbit
from ..symbolic import Expr, dense, stack
from ..tracing import Signals
from .assembly import Mechanism
from .model import Model
from .two_bodies import TwoBodies


@dataclass(frozen=True)
class Craft:
    """One free base and all that it carries. Its ports start with its `name`."""

    name: str
    model: Mechanism
    first_q: int
    first_v: int
    orbit: Orbit | None

    def inputs(self) -> dict[str, Input]:
        ports = {"force": Input("Force and moment on the base, in its axes.", size=6, default=0)}
        if count := len(self.model.attachments.places("wheels")):
            ports["wheel_torque"] = Input("Commanded of each wheel's motor.", size=count, default=0)
        return {f"{self.name}_{key}": port for key, port in ports.items()}

    def outputs(self) -> dict[str, Output]:
        units = self.model.space.units
        ports = {
            kind: Output(f"The base's {kind}.", unit=units[kind])
            for kind in ("pose", "velocity", "acceleration")
        }
        ports["momentum"] = Output("Of the whole craft, about the origin.", unit="N·s, N·m·s")
        if self.model.modes:
            ports["modes"] = Output("η of each mode.")
        if self.model.slosh:
            ports["slosh"] = Output("The shift of each slosh mass along its axes.", unit="m")
        if self.model.wheels:
            ports["wheel_speed"] = Output("Relative to the base.", unit="rad/s")
        if self.orbit:
            ports["orbit_attitude"] = Output("Of the frame that turns with the orbit.")
        return {f"{self.name}_{key}": port for key, port in ports.items()}

    def load(self, s: Signals, q: Expr, v: Expr) -> Expr:
        """What the inputs and the orbit add to the right side of the whole model's equation."""
        model, load = self.model, ca.SX.zeros(self.model.freedoms)
        load[:6] = s[f"{self.name}_force"]
        if model.wheels:
            wheels = model.places_in_v("wheels")
            load[wheels] = model.wheels.torque(s[f"{self.name}_wheel_torque"], self._v(v)[wheels])
        if self.orbit:
            load += model.tidal_load(self._q(q), self.orbit.gradient(s.t))
        after = v.numel() - self.first_v - model.freedoms
        return stack([ca.SX.zeros(self.first_v, 1), load, ca.SX.zeros(after, 1)])

    def signals(self, s: Signals, q: Expr, v: Expr, rate: Expr) -> dict[str, Expr]:
        """The outputs, from the whole model's q, v and v'."""
        model, q, v, rate = self.model, self._q(q), self._v(v), self._v(rate)
        turn = ca.diagcat(*[rotations.matrix(q[3:7])] * 2)
        momentum = turn @ (model.mass_matrix(q)[:6, :] @ v)
        values = {
            "pose": q[:7],
            "velocity": turn @ v[:6],
            "acceleration": turn @ stack([rate[:3] + ca.cross(v[3:6], v[:3]), rate[3:6]]),
            "momentum": stack([momentum[:3], momentum[3:] + ca.cross(q[:3], momentum[:3])]),
            "modes": q[1:][model.places_in_v("modes"), 0],
            "slosh": q[1:][model.places_in_v("slosh"), 0],
            "wheel_speed": v[model.places_in_v("wheels"), 0],
        }
        if self.orbit:
            values["orbit_attitude"] = self.orbit.attitude(s.t)
        return {f"{self.name}_{key}": value for key, value in values.items()}

    def _q(self, q: Expr) -> Expr:
        return q[self.first_q : self.first_q + self.model.coordinates]

    def _v(self, v: Expr) -> Expr:
        return dense(v)[self.first_v : self.first_v + self.model.freedoms]


def crafts_in(
    model: Model, name: str = "", first_q: int = 0, first_v: int = 0, orbit: Orbit | None = None
) -> list[Craft]:
    """A lone craft is named `base`, and those of a pair `chaser` and `client`."""
    if isinstance(model, TwoBodies):
        chaser, prefix, orbit = model.chaser, name and f"{name}_", orbit or model.shared_orbit
        later = (first_q + chaser.coordinates, first_v + chaser.freedoms)
        return [
            *crafts_in(chaser, f"{prefix}chaser", first_q, first_v, orbit),
            *crafts_in(model.client, f"{prefix}client", *later, orbit),
        ]
    if isinstance(model, Mechanism) and model.flies:
        return [Craft(name or "base", model, first_q, first_v, orbit or model.orbit)]
    return []
