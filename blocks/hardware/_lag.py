import math

from .. import Block, Equations, Initial, Input, Output, Signals, parameter
from ..fields import Bandwidth


class Lag(Block):
    """A first-order lag: H(s) = 1 / (1 + s / bandwidth), or 1 if the bandwidth is infinite."""

    bandwidth: Bandwidth = parameter("Where the response is down by 3 dB.")
    initial: Initial | None = parameter("The output at t = 0. The input by default.", None)

    input = Input("The signal to filter.")
    output = Output("The filtered signal.")

    def equations(self, s: Signals) -> Equations:
        if s.decide(self.bandwidth == math.inf):
            return Equations(outputs={"output": s.input})
        output = s.state("output", s.input if self.initial is None else self.initial)
        return Equations(
            outputs={"output": output}, rates={"output": self.bandwidth * (s.input - output)}
        )
