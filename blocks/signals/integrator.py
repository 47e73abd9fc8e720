import casadi as ca

from .. import Block, Equations, Initial, Input, Signals, State, Wire, clip, parameter
from ..fields import Condition, Record, WiredLimit, require_one_size
from ..symbolic import Expr, dense, spread
from .saturation import keep_ordered

_AT_LIMIT = 1e-6  # relative to 1 + |y|: further than an analysis nudges y


class Reset(Record):
    when: Condition = parameter("A condition, which is tested at the end of each step.")
    to: Wire = parameter("The new y, from the signals as they stand then.", 0.0)


class Integrator(Block):
    """y' = input, between limits and with a reset if they are given.

    Example:
        speed: {type: integrator, input: -9.81, reset: {when: height < 0 and speed < 0, to: -speed}}
    """

    initial: Initial = parameter("y at t = 0.", 0.0)
    lower: WiredLimit | None = parameter("The least y.", None)
    upper: WiredLimit | None = parameter("The greatest y.", None)
    reset: Reset | None = parameter("Sets y, and keeps it there while the condition lasts.", None)

    input = Input("The rate.")
    output = State("y.", initial="initial", output=True)

    def equations(self, s: Signals) -> Equations:
        limited = self.lower is not None or self.upper is not None
        if self.reset is None and not limited:
            return Equations(rates={"output": s.input})
        lower = dense(-ca.inf if self.lower is None else self.lower)
        upper = dense(ca.inf if self.upper is None else self.upper)
        to = 0 if self.reset is None else self.reset.to
        require_one_size(input=s.input, initial=self.initial, lower=lower, upper=upper, reset=to)
        shape = max((dense(v).shape for v in (s.input, self.initial, lower, upper, to)), key=sum)

        def within(value: Expr) -> Expr:
            value = spread(value, shape)
            return clip(value, spread(lower, shape), spread(upper, shape)) if limited else value

        y = s.state("output", within(self.initial))
        rate, corrected = spread(s.input, shape), y
        if limited:
            keep_ordered(s, lower, upper)
            # At a limit the solver rests. A plain step lets y follow a limit that recedes.
            ahead, margin = y + s.step * rate, _AT_LIMIT * (1 + ca.fabs(y))
            above = ca.logic_and(ahead > upper, y >= upper - margin)
            below = ca.logic_and(ahead < lower, y <= lower + margin)
            blocked = s.hold("at_limit", ca.logic_or(above, below))
            rate = ca.if_else(blocked, 0, rate)
            corrected = ca.if_else(blocked, s.hold("ahead", ahead), y)
        if self.reset is not None:
            resting = s.hold("in_reset", dense(self.reset.when) != 0)
            rate = ca.if_else(resting, 0, rate)
            corrected = ca.if_else(resting, y, corrected)
            corrected = ca.if_else(self.reset.when, spread(to, shape), corrected)
        return Equations(
            outputs={"output": within(y)},
            rates={"output": rate},
            corrections={"output": within(corrected)},
        )
