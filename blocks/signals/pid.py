import math

import casadi as ca

from .. import Block, Equations, Input, Output, Signals, State
from ..fields import AngularFrequency, Initial, Wire, WiredLimit, parameter, require_one_size
from ..symbolic import clip
from .saturation import keep_ordered


class Pid(Block):
    """y = kp e + ∫ki e + kd N s/(s + N) e. The integral rests while it would deepen a saturation.

    Example:
        servo: {type: pid, kp: 40, ki: 10, kd: 2, input: goal - position}
    """

    kp: Wire = parameter("Proportional gain.", 0.0)
    ki: Wire = parameter("Integral gain.", 0.0)
    kd: Wire | None = parameter("Derivative gain.", None)
    filter: AngularFrequency = parameter(
        "N, the derivative's bandwidth. The filter starts settled.", 100.0, gt=0
    )
    lower: WiredLimit = parameter("The least output.", -math.inf)
    upper: WiredLimit = parameter("The greatest output.", math.inf)
    initial: Initial = parameter("The integral term at t = 0.", 0.0)

    error = Input("e.", blended=True)
    output = Output("y.")
    integral = State("The integral term.", initial="initial")
    filtered = State("e after the derivative's filter.", initial=error)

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
        keep_ordered(s, self.lower, self.upper)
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
