"""How a rig with a dead time and a linear servo answers a recorded command."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import interpolate, linalg, signal

from ..diagram.slots import Array

Interpolation: TypeAlias = Literal["curve", "line", "hold"]
"""What the command did between its samples."""

_FINE_SAMPLES = 100_000  # a short recording is refined to about this many


@dataclass(frozen=True)
class LinearServo:
    """The rig's model, e^(−s T) / (1 + a₁ s + a₂ s²), with as many coefficients a as its order."""

    dead_time: float
    coefficients: tuple[float, ...] = ()

    @property
    def poles(self) -> np.ndarray:
        return np.roots([*reversed(self.coefficients), 1])

    def free_motions(self, time: Array) -> Array:
        """Columns that span what an unknown start and an offset add to the response."""
        decays = [
            np.exp(pole * np.minimum(time - time[0], 50 / abs(pole.real))) for pole in self.poles
        ]
        if len(decays) == 2:
            # The mean and the divided difference stay real and apart, whatever the damping.
            apart = np.diff(self.poles)[0]
            other = (time - time[0]) * decays[0] if apart == 0 else (decays[1] - decays[0]) / apart
            decays = [decays[0] + decays[1], other * abs(self.poles[0])]
        return np.column_stack([np.ones(len(time)), *np.real(decays)])


class ResampledCommand:
    """The command on an even, finer grid."""

    def __init__(self, time: Array, values: Array, interpolation: Interpolation) -> None:
        refinement = int(np.clip(_FINE_SAMPLES // len(time), 1, 8))
        self.time = np.linspace(time[0], time[-1], (len(time) - 1) * refinement + 1)
        self.step = float(self.time[1] - self.time[0])
        values = values - values[0]
        if interpolation == "curve":
            self.values = interpolate.CubicSpline(time, values)(self.time)
        elif interpolation == "line":
            self.values = np.interp(self.time, time, values)
        else:
            # The staircase's mean around each point of the grid, which keeps the time of each step.
            area = np.concatenate([[0], np.cumsum(values[:-1] * np.diff(time))])
            edges = np.append(self.time - self.step / 2, time[-1]).clip(time[0])
            self.values = np.diff(np.interp(edges, time, area)) / np.diff(edges)
        self._last: tuple[tuple[float, ...], Array] = ((), self.values)

    def response(self, servo: LinearServo, time: Array) -> Array:
        """The servo's motion from rest, exact for straight lines between the grid's points."""
        if servo.coefficients != self._last[0]:
            self._last = servo.coefficients, self._filtered(servo.coefficients)
        return np.interp(time - servo.dead_time, self.time, self._last[1])

    def _filtered(self, coefficients: tuple[float, ...]) -> Array:
        if not (order := len(coefficients)):
            return self.values
        # In units of one step, the states are the output and its rate, the input and its slope.
        a = np.array([1, *coefficients]) / self.step ** np.arange(order + 1)
        system = np.eye(order + 2, k=1)
        system[order - 1, : order + 1] = np.append(-a[:-1], 1) / a[-1]
        advance = linalg.expm(system)[:order]
        carried, newer = advance[:, :order], advance[:, order + 1]
        older = advance[:, order] - newer
        first_row = np.eye(1, order)
        numerator, denominator = signal.ss2tf(
            carried, (carried @ newer + older)[:, None], first_row, newer[:1, None]
        )
        return signal.lfilter(numerator[0], denominator, self.values)
