from .. import Block, Equations, Output, Signals, Wire, parameter
from ..ports import SAME_UNIT


class Expression(Block):
    """Any expression of signals, parameters and `t`: a sum, a gain, a switch, a constant.

    Example:
        floor: {type: expression, value: -stiffness * height if height < 0 else 0}
    """

    value: Wire = parameter("The expression.")

    output = Output("Its value.", unit=SAME_UNIT)

    def equations(self, s: Signals) -> Equations:
        return Equations(outputs={"output": self.value})
