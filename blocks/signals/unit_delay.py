from .. import Block, Equations, Initial, Input, Signals, State, parameter
from ..ports import SAME_UNIT


class UnitDelay(Block):
    """The input of one sample ago. Without a `period`, a sample is a step.

    Example:
        count: {type: unit_delay, period: 0.1 s, input: count + 1}
    """

    initial: Initial = parameter("The output during the first sample.", 0.0)

    input = Input("The signal to delay.")
    output = State("Its last sample.", initial="initial", output=True, unit=SAME_UNIT)

    @property
    def always_sampled(self) -> bool:
        return True

    def equations(self, s: Signals) -> Equations:
        return Equations(updates={"output": s.input})
