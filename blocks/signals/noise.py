from .. import Block, BlockError, Equations, Numbers, Output, Signals, parameter
from ..fields import sized
from ..symbolic import MOST_ELEMENTS, dense


class Noise(Block):
    """White normal noise, drawn once per sample. It follows the seed and the block's name.

    Example:
        hiss: {type: noise, std: 0.1 N, period: 1 ms}
    """

    std: Numbers | None = parameter("Standard deviation of each sample.", None, ge=0)
    density: Numbers | None = parameter(
        "Per √Hz, two-sided: std = density / √period. Its integral has the variance density² t.",
        None,
        ge=0,
    )
    mean: Numbers = parameter("Added to every sample.", 0.0)
    size: int | None = parameter(
        "How many elements. By default, as many as given.", None, ge=1, le=MOST_ELEMENTS
    )

    output = Output("The noise.")

    def equations(self, s: Signals) -> Equations:
        if (self.std is None) == (self.density is None):
            raise BlockError("give either `std` or `density`")
        std = dense(self.density / s.period**0.5 if self.std is None else self.std)
        size = self.size or max(std.numel(), dense(self.mean).numel())
        draws = s.noise("noise", sized(std, size, "density" if self.std is None else "std"))
        return Equations(outputs={"output": sized(self.mean, size, "mean") + draws})
