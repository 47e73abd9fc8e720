import math
from collections.abc import Iterator

from .. import Block, Equations, Input, Output, Signals, clip, parameter
from ..fields import Check, Limit, require_one_size
from ..ports import SAME_UNIT
from ..symbolic import Expr, all_of, dense


def ordered(lower: Expr, upper: Expr) -> Check:
    require_one_size(lower=lower, upper=upper)
    return Check(all_of(dense(lower) <= dense(upper)), "`lower` must not be above `upper`")


class Saturation(Block):
    """Keeps each element between two limits.

    Example:
        limited: {type: saturation, lower: -5, upper: 5, input: command}
    """

    lower: Limit = parameter("The least output.", -math.inf)
    upper: Limit = parameter("The greatest output.", math.inf)

    input = Input("The signal to limit.")
    output = Output("The limited signal.", unit=SAME_UNIT)

    def checks(self) -> Iterator[Check]:
        yield ordered(self.lower, self.upper)

    def equations(self, s: Signals) -> Equations:
        require_one_size(input=s.input, lower=self.lower, upper=self.upper)
        return Equations(outputs={"output": clip(s.input, self.lower, self.upper)})
