from typing import Annotated, Any

import casadi as ca

from .. import Block, Equations, Numbers, Output, Signals, parameter, quantity
from ..fields import require_one_size


class Sine(Block):
    """y = offset + amplitude × sin(frequency × t + phase).

    Example:
        shake: {type: sine, amplitude: 0.05 N, frequency: 2 Hz}
    """

    frequency: Annotated[Any, quantity("rad/s", scalar=False)] = parameter(
        "A bare number is in rad/s; write `Hz` for cycles."
    )
    amplitude: Numbers = parameter("Half of the swing.", 1.0)
    phase: Annotated[Any, quantity("rad", scalar=False)] = parameter("At t = 0.", 0.0)
    offset: Numbers = parameter("The mean.", 0.0)

    output = Output("y.")

    def equations(self, s: Signals) -> Equations:
        require_one_size(
            frequency=self.frequency, amplitude=self.amplitude, phase=self.phase, offset=self.offset
        )
        value = self.offset + self.amplitude * ca.sin(self.frequency * s.t + self.phase)
        return Equations(outputs={"output": value})
