from collections.abc import Iterator

from .. import Block, Equations, Input, Numbers, Output, Signals, clip, parameter
from ..fields import Check, require_one_size
from ..ports import SAME_UNIT
from .saturation import ordered


class DeadZone(Block):
    """Zero between two limits, and the excess beyond them.

    Example:
        slack: {type: dead_zone, lower: -0.01, upper: 0.01, input: twist}
    """

    lower: Numbers = parameter("Where the zone begins.")
    upper: Numbers = parameter("Where it ends.")

    input = Input("The signal.")
    output = Output("Its excess.", unit=SAME_UNIT)

    def checks(self) -> Iterator[Check]:
        yield ordered(self.lower, self.upper)

    def equations(self, s: Signals) -> Equations:
        require_one_size(input=s.input, lower=self.lower, upper=self.upper)
        return Equations(outputs={"output": s.input - clip(s.input, self.lower, self.upper)})
