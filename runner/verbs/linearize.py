from typing import TYPE_CHECKING

from ..diagram.load import DiagramName, Overrides, load
from ..diagram.options import seconds
from ..diagram.xacro_files import xacro_if_allowed

if TYPE_CHECKING:
    from ..analysis.linear.results import LinearModel


@xacro_if_allowed
def linearize(
    diagram: DiagramName,
    input: str,
    output: str,
    *,
    set: Overrides | None = None,
    at: float | str | None = None,
    allow_host: bool = False,
) -> "LinearModel":
    """A, B, C and D at the operating point of `analyze`, with every loop closed.

    The input is added to `input`, a block's output or a parameter. `output` is any signal.
    """
    from ..analysis.operating.analyzer import Analyzer
    from ..analysis.stability.frequency import transfer_between

    loaded = load(diagram, set)
    analyzer = Analyzer(loaded, seconds(at, "at", loaded))
    return transfer_between(analyzer.nominal, input, output, "linearize").model()
