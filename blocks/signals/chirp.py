from typing import Literal

import casadi as ca

from .. import AngularFrequency, Block, Duration, Equations, Numbers, Output, Signals, parameter
from ..symbolic import minimum


class Chirp(Block):
    """A sine whose frequency sweeps from one value to another, and then stays there.

    Example:
        sweep: {type: chirp, start_frequency: 0.1 Hz, end_frequency: 20 Hz, duration: 30 s}
    """

    start_frequency: AngularFrequency = parameter("At t = 0.", ge=0)
    end_frequency: AngularFrequency = parameter("At the end of the sweep.", ge=0)
    duration: Duration = parameter("How long the sweep takes.", gt=0)
    amplitude: Numbers = parameter("Half of the swing.", 1.0)
    sweep: Literal["linear", "logarithmic"] = parameter("How the frequency moves.", "linear")

    output = Output("The chirp.")

    def equations(self, s: Signals) -> Equations:
        first, last = self.start_frequency, self.end_frequency
        swept = minimum(s.t, self.duration)
        if self.sweep == "linear":
            phase = first * swept + (last - first) / (2 * self.duration) * swept**2
        else:
            s.require(
                ca.logic_and(first * last > 0, first != last),
                "a logarithmic sweep needs two different frequencies above zero",
            )
            growth = ca.log(last / first) / self.duration
            phase = first / growth * ca.expm1(growth * swept)
        value = self.amplitude * ca.sin(phase + last * (s.t - swept))
        return Equations(outputs={"output": value})
