from .. import Block, Duration, Equations, Initial, Input, Output, Signals, parameter
from ..ports import SAME_UNIT


class Delay(Block):
    """y(t) = input(t − time). A fraction of a step blends the two neighbouring values.

    Example:
        late: {type: delay, time: 16 ms, input: command}
    """

    time: Duration = parameter("How long.", ge=0)
    initial: Initial = parameter("The input before t = 0.", 0.0)

    input = Input("The signal to delay.", blended=True)
    output = Output("y.", unit=SAME_UNIT)

    def equations(self, s: Signals) -> Equations:
        return Equations(outputs={"output": s.delay("line", s.input, self.time, self.initial)})
