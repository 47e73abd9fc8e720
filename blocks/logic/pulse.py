from collections.abc import Iterator

import casadi as ca

from .. import Block, Duration, Equations, Numbers, Output, Signals, parameter
from ..fields import Check, require_one_size
from ..symbolic import dense
from ..tracing import TICK_TOLERANCE


class Pulse(Block):
    """One rectangular pulse, or a train of them. An edge falls on the first tick at or after it.

    Example:
        kicks: {type: pulse, start: 1 s, width: 0.1 s, every: 2 s, high: 5 N}
    """

    width: Duration = parameter("How long a pulse lasts.", ge=0)
    every: Duration | None = parameter(
        "From one pulse's start to the next. Without it there is one pulse.", None, gt=0
    )
    start: Duration = parameter("When the first begins.", 0.0)
    high: Numbers = parameter("The output during a pulse.", 1.0)
    low: Numbers = parameter("The output at other times.", 0.0)

    output = Output("The pulses.")

    def checks(self) -> Iterator[Check]:
        if self.every is not None:
            yield Check(dense(self.width) <= self.every, "`width` must not be above `every`")

    def equations(self, s: Signals) -> Equations:
        require_one_size(high=self.high, low=self.low)
        began, stretches = self.start, [self.width]
        if self.every is not None:
            since = s.tick_time - self.start + TICK_TOLERANCE * s.step + 1e-15 * s.tick_time
            began = began + self.every * ca.floor(since / self.every)
            stretches.append(self.every - self.width)
        for stretch in map(dense, stretches):
            s.expect(
                ca.logic_or(stretch == 0, stretch >= s.period * (1 - TICK_TOLERANCE)),
                f"a pulse or a gap of {{0:g}} s may be missed, as it is read every {s.period:g} s. "
                "Pulses repeat by `every`, and `period` is the time between samples",
                stretch,
            )
        during = ca.logic_and(s.reached(self.start), ca.logic_not(s.reached(began + self.width)))
        return Equations(outputs={"output": ca.if_else(during, self.high, self.low)})
