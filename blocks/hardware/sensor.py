import math
from typing import ClassVar

from .. import Block, Duration, Equations, Input, Numbers, Output, Role, Signals, clip, parameter
from ..fields import Bandwidth, Limit, sized
from ..ports import SAME_UNIT
from ..signals.quantizer import Quantizer
from ._lag import Lag


class Sensor(Block):
    """A measurement. In order: lag; bias, drift and noise; range; rounding; sampling; delay.

    The lag acts before the sampling and the delay after it, so neither is rounded to the period.
    Noise alone does not make a sensor sampled. Each amount is one number, or one per element.

    Example:
        measured: {type: sensor, std: 0.05 N, bandwidth: 200 Hz, period: 1 ms, input: wall}
    """

    role = Role("sensor")

    std: Numbers | None = parameter("Standard deviation of each sample's noise.", None, ge=0)
    bias: Numbers = parameter("A constant offset.", 0.0)
    drift: Numbers = parameter("Growth of the offset, per second.", 0.0)
    bandwidth: Bandwidth = parameter("Of a first-order lag.", math.inf, gt=0)
    resolution: Numbers | None = parameter(
        "One count of the quantisation.", None, ge=0, acts_as="rounding"
    )
    range: Limit | None = parameter("The largest reading of either sign.", None, gt=0)
    delay: Duration | None = parameter("The age of a reading when it arrives.", None, ge=0)

    holds_itself: ClassVar[bool] = True

    input = Input("The true value.", blended=True)
    output = Output("The reading.", unit=SAME_UNIT)

    def equations(self, s: Signals) -> Equations:
        shape = s.input.shape
        reading = s.part("lag", Lag(bandwidth=self.bandwidth), input=s.input)["output"]
        reading = reading + sized(self.bias, shape, "bias")
        reading = reading + sized(self.drift, shape, "drift") * s.t
        if self.std is not None:
            reading = reading + s.noise("noise", sized(self.std, shape, "std"))
        if self.range is not None:
            limit = sized(self.range, shape, "range")
            reading = clip(reading, -limit, limit)
        if self.resolution is not None:
            counts = Quantizer(resolution=sized(self.resolution, shape, "resolution"))
            reading = s.part("counts", counts, input=reading)["output"]
        if self.period:
            reading = s.hold("sample", reading)
        if self.delay is not None and s.decide(self.delay > 0):
            reading = s.delay("delay", reading, self.delay, reading)
        return Equations(outputs={"output": reading})
