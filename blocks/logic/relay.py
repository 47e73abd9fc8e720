from collections.abc import Iterator

import casadi as ca

from .. import Block, Equations, Input, Numbers, Output, Signals, parameter
from ..fields import Check, require_one_size
from ..signals.saturation import ordered
from ..symbolic import dense, spread


class Relay(Block):
    """Switches on above one threshold and off below another, at ticks, for each element.

    Example:
        heater: {type: relay, lower: -0.5, upper: 0.5, high: 2 kW, input: wanted - temperature}
    """

    lower: Numbers = parameter("Below this it switches off.", 0.0)
    upper: Numbers = parameter("Above this it switches on.", 0.0)
    high: Numbers = parameter("The output while it is on.", 1.0)
    low: Numbers = parameter("The output while it is off.", 0.0)
    starts_on: bool = parameter("Whether it is on, if it starts between the thresholds.", False)

    input = Input("The signal to watch.")
    output = Output("`high` or `low`.")

    def checks(self) -> Iterator[Check]:
        yield ordered(self.lower, self.upper)

    def equations(self, s: Signals) -> Equations:
        require_one_size(
            input=s.input, lower=self.lower, upper=self.upper, high=self.high, low=self.low
        )
        shape = dense(s.input + self.lower + self.upper + self.high + self.low).shape
        was_on = s.state("was_on", spread(float(self.starts_on), shape))
        stays_on = ca.logic_and(was_on, s.input >= self.lower)
        is_on = s.hold("is_on", ca.logic_or(s.input > self.upper, stays_on))
        output = ca.if_else(is_on, spread(self.high, shape), spread(self.low, shape))
        return Equations(outputs={"output": output}, updates={"was_on": is_on})
