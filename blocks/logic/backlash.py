from .. import Block, Equations, Initial, Input, Numbers, Output, Signals, clip, parameter
from ..fields import require_one_size
from ..ports import SAME_UNIT
from ..symbolic import dense, spread


class Backlash(Block):
    """Play, as in a gear: the output stays where it is until the input has crossed the gap.

    Example:
        gear: {type: backlash, width: 0.2 deg, input: motor_angle}
    """

    width: Numbers = parameter("The whole gap, half of it to either side of the output.", ge=0)
    initial: Initial | None = parameter("The output at t = 0. The input by default.", None)

    input = Input("The driving side's position.")
    output = Output("The driven side's position.", unit=SAME_UNIT)

    def equations(self, s: Signals) -> Equations:
        require_one_size(input=s.input, width=self.width, initial=self.initial)
        start = s.input if self.initial is None else self.initial
        last = s.state("last", spread(start, dense(s.input + self.width).shape))
        output = clip(last, s.input - self.width / 2, s.input + self.width / 2)
        return Equations(outputs={"output": output}, updates={"last": output})
