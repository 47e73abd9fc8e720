import casadi as ca

from .. import Block, Duration, Equations, Numbers, Output, Signals, parameter
from ..fields import require_one_size


class Step(Block):
    """Switches from one value to another, at the first tick at or after a time.

    Example:
        push: {type: step, time: 1 s, after: 5 N}
    """

    time: Duration = parameter("When it switches.", 0.0)
    before: Numbers = parameter("The value until then.", 0.0)
    after: Numbers = parameter("The value from then on.", 1.0)

    output = Output("The step.")

    def equations(self, s: Signals) -> Equations:
        require_one_size(before=self.before, after=self.after)
        value = ca.if_else(s.reached(self.time), self.after, self.before)
        return Equations(outputs={"output": value})
