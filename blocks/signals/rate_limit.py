from .. import Block, Equations, Initial, Input, Numbers, Output, Signals, clip, minimum, parameter
from ..fields import require_one_size
from ..ports import SAME_UNIT


class RateLimit(Block):
    """Follows its input, but no faster than a rate.

    Example:
        gentle: {type: rate_limit, rate: 0.1, input: command}
    """

    rate: Numbers = parameter("The fastest rise, per second.", gt=0)
    falling: Numbers | None = parameter("The fastest fall. `rate` by default.", None, gt=0)
    initial: Initial | None = parameter("The output at t = 0. The input by default.", None)

    input = Input("The signal to follow.", blended=True)
    output = Output("The limited signal.", unit=SAME_UNIT)

    def equations(self, s: Signals) -> Equations:
        require_one_size(input=s.input, rate=self.rate, falling=self.falling, initial=self.initial)
        last = s.state("last", s.input if self.initial is None else self.initial)
        elapsed = minimum(s.t, s.period + (s.t - s.tick_time))
        falling = self.rate if self.falling is None else self.falling
        output = clip(s.input, last - falling * elapsed, last + self.rate * elapsed)
        return Equations(outputs={"output": output}, updates={"last": output})
