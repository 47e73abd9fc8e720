"""What a verdict leaves out, and the reader should know."""

from collections.abc import Iterator

from ...diagram.roles import rounding_blocks
from ..linear.modes import stability_of
from ..linear.step_size import step_warning
from ..operating.analyzer import Analyzer
from ..operating.edges import varies

_NOTICED = 0.02  # about the share by which a drift grows within the run


def caveats(analyzer: Analyzer) -> Iterator[str]:
    solution, run, e = analyzer.nominal, analyzer.run, analyzer.build.equations
    point, settled, stable = solution.point, solution.settled, solution.growth_rate < 0
    yield from run.warnings
    if warning := step_warning(e, settled.jacobian, point.setting.duration):
        yield warning
    if run.failure and stable:
        yield f"{run.failure}. The verdict is for small motions about this point only"
    elif run.failure:
        yield run.failure
    elif stable and solution.touching and not solution.is_instant and _keeps_opening(analyzer):
        yield (
            "the run does not settle in this contact, which is still opening near its end. The "
            "verdict is for small motions: an impact can start a bouncing that lasts"
        )
    for path in rounding_blocks(analyzer.diagram):
        yield f"the rounding in `{path}` is left out. It can keep up a motion of a few counts"
    if varies(e, point, e.value):
        yield f"inputs that vary in time are held at their values of t = {point.tick * e.step:g} s"
    if settled.kind == "instant":
        yield "the state is moving, so the verdict holds only as long as it stays near this point"
    drift = stability_of(solution.plant).growth_rate if solution.slow else 0.0
    if _NOTICED * solution.slow < drift < solution.slow:
        yield (
            f"modes slower than {solution.slow:.2g} 1/s count as drift along this motion. One of "
            f"them grows, at {drift:.2g} 1/s"
        )


def _keeps_opening(analyzer: Analyzer) -> bool:
    late = analyzer.run.points[-len(analyzer.run.points) // 10 :]
    return not all(map(analyzer.build.touching, late))
