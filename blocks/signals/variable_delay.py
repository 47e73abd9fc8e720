import math
from typing import Annotated, Any

import casadi as ca

from .. import Block, BlockError, Equations, Initial, Input, Output, Signals, clip, parameter
from ..fields import Period, Quantity, require_one_size
from ..ports import SAME_UNIT
from ..symbolic import dense, spread, stack
from ..tracing import TICK_TOLERANCE

_MOST_VALUES = 2000  # each is a state, which moves at every sample


class VariableDelay(Block):
    """y(t) = input(t − time), where the time is a signal, such as the latency of a link.

    It is sampled at each step or `period`, blends the two neighbouring samples, and delays by one
    sample at least. A `time` below 0 or above `longest` aborts the run. A fixed `delay` is cheaper.

    Example:
        late: {type: variable_delay, time: 0.02 + 0.01 * sin(t), longest: 30 ms, input: command}
    """

    time: Annotated[Any, Quantity("s", reads="signals")] = parameter("How long, at present.", ge=0)
    longest: Period = parameter("The most that `time` may be.", gt=0)
    initial: Initial = parameter("The input before t = 0.", 0.0)

    input = Input("The signal to delay.", blended=True)
    output = Output("y.", unit=SAME_UNIT)

    @property
    def always_sampled(self) -> bool:
        return True

    def equations(self, s: Signals) -> Equations:
        require_one_size(input=s.input, initial=self.initial)
        shape = dense(s.input + self.initial).shape
        now, before = (stack([spread(value, shape)]) for value in (s.input, self.initial))
        count = max(math.ceil(self.longest / s.period - TICK_TOLERANCE), 1)
        if count * now.numel() > _MOST_VALUES:
            raise BlockError(
                f"it would keep {count * now.numel()} values, over the limit of {_MOST_VALUES}",
                field="longest",
                hint="give it a `period`, or put the fixed part of the time into a `delay`",
            )
        slack = TICK_TOLERANCE * s.period
        s.abort_unless(
            ca.logic_and(self.time >= -slack, self.time <= self.longest + slack),
            f"its `time` of {{0:g}} s is not between 0 and `longest`, {self.longest:g} s",
            dense(self.time),
        )
        past = s.state("past", ca.repmat(before, 1, count))  # the newest column first
        back = clip(dense(self.time) / s.period, 1, count)
        whole = ca.floor(back + TICK_TOLERANCE)
        picked = dense(list(range(1, count + 1))) == whole
        newer, older = past @ picked, past[:, 1:] @ picked[:-1, 0]
        output = newer + ca.if_else(whole < count, (back - whole) * (older - newer), 0)
        return Equations(
            outputs={"output": ca.reshape(output, shape)},
            updates={"past": ca.horzcat(now, past[:, :-1])},
        )
