from .. import Block, Duration, Equations, Numbers, Output, Signals, maximum, parameter
from ..fields import require_one_size


class Ramp(Block):
    """y = initial + slope × max(t − start, 0).

    Example:
        path: {type: ramp, slope: 0.2 m/s}
    """

    slope: Numbers = parameter("The rise per second.", 1.0)
    start: Duration = parameter("When it starts to rise.", 0.0)
    initial: Numbers = parameter("The value until then.", 0.0)

    output = Output("y.")

    def equations(self, s: Signals) -> Equations:
        require_one_size(slope=self.slope, initial=self.initial)
        value = self.initial + self.slope * maximum(s.t - self.start, 0)
        return Equations(outputs={"output": value})
