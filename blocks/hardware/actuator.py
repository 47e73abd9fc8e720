import math

from .. import Block, Equations, Input, Output, Role, Signals
from ..fields import (
    Bandwidth,
    BlockError,
    Duration,
    Initial,
    Limit,
    Numbers,
    parameter,
    require_one_size,
)
from ..ports import SAME_UNIT
from ..signals.transfer_function import TransferFunction
from ..symbolic import Expr, clip, dense, spread, stack
from ._lag import Lag


class _SettledTransferFunction(TransferFunction):
    """An H(s) that starts settled at a given input."""

    at: Initial | None = parameter("That input. The first value by default.", None)

    def _start(self, s: Signals, b: Expr, a: Expr, u: Expr) -> Expr:
        before = u if self.at is None else stack([spread(self.at, u.numel())]).T
        return super()._start(s, b, a, before)


class Actuator(Block):
    """The rig's drives: saturation, delay, a first-order lag and any H(s), on every joint.

    It starts settled at its first command, so that the arm does not sag under gravity.

    Example:
        motor: {type: actuator, bandwidth: 25 rad/s, input: control}
    """

    role = Role("actuator")

    bandwidth: Bandwidth = parameter(
        "ωa in H(s) = 1 / (1 + s / ωa). `inf` is an ideal drive.", math.inf, gt=0
    )
    numerator: Numbers | None = parameter("Of a further H(s), highest power first.", None)
    denominator: Numbers | None = parameter("Of that H(s).", None)
    delay: Duration | None = parameter("Dead time.", None, ge=0)
    limit: Limit | None = parameter("The largest command: one, or one per joint.", None, gt=0)
    initial: Initial | None = parameter(
        "The lag's output at t = 0, and the command before then.", None
    )

    command = Input("Commanded torque.", blended=True)
    torque = Output("Delivered torque.", unit=SAME_UNIT)

    def equations(self, s: Signals) -> Equations:
        require_one_size(input=s.command, limit=self.limit, initial=self.initial)
        torque = s.command if self.initial is None else spread(s.command, dense(self.initial).shape)
        if self.limit is not None:
            torque = clip(torque, -self.limit, self.limit)
        if self.delay is not None and s.decide(self.delay > 0):
            before = torque if self.initial is None else self.initial
            torque = s.delay("delay", torque, self.delay, before)
        lag = Lag(bandwidth=self.bandwidth, initial=self.initial)
        torque = s.part("lag", lag, input=torque)["output"]
        if self.denominator is not None:
            numerator = 1.0 if self.numerator is None else self.numerator
            shape = _SettledTransferFunction(
                numerator=numerator, denominator=self.denominator, start="steady", at=self.initial
            )
            torque = s.part("response", shape, input=torque)["output"]
        elif self.numerator is not None:
            raise BlockError("a `numerator` needs a `denominator`", field="numerator")
        return Equations(outputs={"torque": torque})
