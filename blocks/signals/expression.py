from ..block import Block, Equations
from ..fields import Wire, parameter
from ..ports import SAME_UNIT, Output
from ..tracing import Signals


class Expression(Block):
    """Any expression of signals, parameters and `t`: a sum, a gain, a switch, a constant.

    Example:
        floor: {type: expression, value: -stiffness * height if height < 0 else 0}
    """

    value: Wire = parameter("The expression.")

    output = Output("Its value.", unit=SAME_UNIT)

    def equations(self, s: Signals) -> Equations:
        return Equations(outputs={"output": self.value})
