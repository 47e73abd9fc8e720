import math

from .. import Block, Equations, Input, Output, Signals, clip, parameter
from ..fields import Check, WiredLimit, require_one_size
from ..ports import SAME_UNIT
from ..symbolic import Expr, all_of, dense


def ordered(lower: Expr, upper: Expr) -> Check:
    require_one_size(lower=lower, upper=upper)
    return Check(all_of(dense(lower) <= dense(upper)), "`lower` must not be above `upper`")


def keep_ordered(s: Signals, lower: Expr, upper: Expr) -> None:
    """Refuse fixed limits that cross. Limits that are signals abort the run when they do."""
    check = ordered(lower, upper)
    if s.is_fixed(check.holds):
        s.require(check.holds, check.message)
    else:
        s.abort_unless(check.holds, check.message)


class Saturation(Block):
    """Keeps each element between two limits.

    Example:
        limited: {type: saturation, lower: -5, upper: 5, input: command}
    """

    lower: WiredLimit = parameter("The least output.", -math.inf)
    upper: WiredLimit = parameter("The greatest output.", math.inf)

    input = Input("The signal to limit.")
    output = Output("The limited signal.", unit=SAME_UNIT)

    def equations(self, s: Signals) -> Equations:
        require_one_size(input=s.input, lower=self.lower, upper=self.upper)
        keep_ordered(s, self.lower, self.upper)
        return Equations(outputs={"output": clip(s.input, self.lower, self.upper)})
