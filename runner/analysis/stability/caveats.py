"""What a verdict leaves out, and the reader should know."""

import math
import re
from collections.abc import Iterator

import numpy as np

from ...diagram.roles import rounding_blocks
from ..linear.modes import stability_of
from ..linear.step_size import step_warning
from ..operating.edges import varies
from ..operating.solution import Solution
from ..operating.trajectory import Trajectory

_NOTICED = 0.02  # about the share by which a drift grows within the run
_NUMBER = re.compile(r"(?<![\w\[])[-+]?(\d[\d.,]*(e[-+]?\d+)?|inf|nan)")


def caveats(solution: Solution) -> list[str]:
    """The warnings for a solution. One that was only followed, without a run, has none."""
    return list(dict.fromkeys(_caveats(solution, solution.run))) if solution.run else []


def kind_of(warning: str) -> str:
    """What is the same in the warnings of one kind, whatever their figures."""
    return _NUMBER.sub("", warning)


def _caveats(solution: Solution, run: Trajectory) -> Iterator[str]:
    e = solution.build.equations
    point, settled, stable = solution.point, solution.settled, solution.growth_rate < 0
    yield from run.warnings
    yield from solution.findings
    if warning := step_warning(e, settled.jacobian, point.setting.duration):
        yield warning
    if run.failure and stable:
        yield f"{run.failure}. The verdict is for small motions about this point only"
    elif run.failure:
        yield run.failure
    elif stable and solution.touching and not solution.is_instant and _keeps_opening(solution, run):
        yield (
            "the run does not settle in this contact, which is still opening near its end. The "
            "verdict is for small motions: an impact can start a bouncing that lasts"
        )
    elif (
        stable and not (solution.touching or solution.is_instant) and _ends_touching(solution, run)
    ):
        yield (
            "the run ends in contact, but no point of rest was found there, as happens with dry "
            "friction. The verdict is for free motion, and says nothing of the contact"
        )
    elif stable and not solution.findings and (name := _keeps_moving(solution, run)):
        yield (
            f"the run does not settle at this point: `{name}` should have come to rest, but keeps "
            "moving. The verdict is for small motions only"
        )
    for path in rounding_blocks(solution.build.diagram):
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


def _keeps_opening(solution: Solution, run: Trajectory) -> bool:
    late = run.points[-len(run.points) // 10 :]
    return not solution.build.all_forces(late).any(axis=1).all()


def _ends_touching(solution: Solution, run: Trajectory) -> bool:
    return bool(solution.build.all_forces(run.points[-1:]).any())


def _keeps_moving(solution: Solution, run: Trajectory) -> str | None:
    """A state that moves as much at the end of the run as before, against what the poles say."""
    e, point = solution.build.equations, solution.point
    quarter = len(run.points) // 4
    if solution.is_instant or solution.settled.kind != "rest" or quarter < 10:
        return None
    before, late = run.points[-2 * quarter : -quarter], run.points[-quarter:]
    expected = math.exp(solution.growth_rate * (late.ticks[0] - before.ticks[0]) * e.step)
    states = e.variables[: e.z.stop]
    swing_before, swing = (np.ptp(part.values[:, states], axis=0) for part in (before, late))
    moves = e.is_read[: e.z.stop] & (swing > 1e-6 * (1 + np.abs(point.values[states])))
    # A slow oscillation may show more of itself in one part than in the other.
    moves &= swing > min(3 * math.sqrt(expected), 3) * swing_before
    moves &= swing > 0.7 * swing_before
    if not moves.any() or _is_disturbed(solution, run):
        return None
    return e.names[int(np.argmax(moves))]


def _is_disturbed(solution: Solution, run: Trajectory) -> bool:
    """Whether noise or an input has acted on it in the second half of the run."""
    e, ticks = solution.build.equations, run.points.ticks[len(run.points) // 2 :]
    held = e.around(solution.point, np.zeros((len(ticks), e.size)))
    held.ticks[:] = ticks
    return e.is_noisy(solution.point) or bool(np.ptp(e.values(held), axis=0).any())
