import casadi as ca

from .. import Block, Equations, Input, Numbers, Output, Signals, parameter
from ..fields import require_one_size
from ..ports import SAME_UNIT


class Quantizer(Block):
    """Rounds to the nearest multiple of a resolution.

    Example:
        counts: {type: quantizer, resolution: 0.01 deg, input: angle}
    """

    resolution: Numbers = parameter("One count. 0 passes the input on.", ge=0, acts_as="rounding")

    input = Input("The signal to round.")
    output = Output("The rounded signal.", unit=SAME_UNIT)

    def equations(self, s: Signals) -> Equations:
        require_one_size(input=s.input, resolution=self.resolution)
        rounded = self.resolution * ca.floor(s.input / self.resolution + 0.5)
        return Equations(outputs={"output": ca.if_else(self.resolution > 0, rounded, s.input)})
