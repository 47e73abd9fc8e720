import math
from collections.abc import Iterator

import casadi as ca

from .. import Block, Equations, Input, Output, Signals, State
from ..fields import AngularFrequency, Check, Initial, Limit, Numbers, parameter, require_one_size
from ..symbolic import clip
from .saturation import ordered


class Pid(Block):
    """y = kp e + ki ∫e + kd N s/(s + N) e. The integral rests while it would deepen a saturation.

    Example:
        servo: {type: pid, kp: 40, ki: 10, kd: 2, input: goal - position}
    """

    kp: Numbers = parameter("Proportional gain.", 0.0)
    ki: Numbers = parameter("Integral gain.", 0.0)
    kd: Numbers | None = parameter("Derivative gain.", None)
    filter: AngularFrequency = parameter(
        "N, the derivative's bandwidth. The filter starts settled.", 100.0, gt=0
    )
    lower: Limit = parameter("The least output.", -math.inf)
    upper: Limit = parameter("The greatest output.", math.inf)
    initial: Initial = parameter("The integral term at t = 0.", 0.0)

    error = Input("e.", blended=True)
    output = Output("y.")
    integral = State("The integral term.", initial="initial")
    filtered = State("e after the derivative's filter.", initial=error)

    def checks(self) -> Iterator[Check]:
        yield ordered(self.lower, self.upper)

    def equations(self, s: Signals) -> Equations:
        require_one_size(
            input=s.error,
            kp=self.kp,
            ki=self.ki,
            kd=self.kd,
            lower=self.lower,
            upper=self.upper,
            initial=self.initial,
        )
        rates = {}
        wanted = self.kp * s.error + s.integral
        if self.kd is not None:
            rates["filtered"] = self.filter * (s.error - s.filtered)
            wanted += self.kd * rates["filtered"]
        output = clip(wanted, self.lower, self.upper)
        growth = self.ki * s.error
        winding = ca.logic_or(
            ca.logic_and(wanted > self.upper, growth > 0),
            ca.logic_and(wanted < self.lower, growth < 0),
        )
        rates["integral"] = ca.if_else(winding, 0, growth)
        return Equations(outputs={"output": output}, rates=rates)
