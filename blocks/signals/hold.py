from .. import Block, Equations, Input, Output, Signals, parameter
from ..fields import Period
from ..ports import SAME_UNIT


class Hold(Block):
    """Samples its input and holds it until the next sample.

    Example:
        sampled: {type: hold, period: 10 ms, input: force}
    """

    period: Period = parameter("A whole number of steps. 0 passes the input on.", ge=0)

    input = Input("The signal to sample.")
    output = Output("Its latest sample.", unit=SAME_UNIT)

    def equations(self, s: Signals) -> Equations:
        return Equations(outputs={"output": s.input})
