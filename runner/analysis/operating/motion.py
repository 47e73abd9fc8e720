"""Checks a linearisation against the motion that it describes.

A hidden slope changes the verdict only if two things agree: the linear model with that slope is
unstable, and the diagram itself does not come back when it is pushed that far.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from ...diagram.errors import InputError
from ...diagram.slots import Array
from ...engine import noise
from ...engine.cancelling import raise_if_cancelled
from ...engine.machine import started
from ...engine.memory import Rows
from .hidden_slopes import RATIO, HiddenSlopes, hidden_slopes
from .solution import Solution
from .trajectory import NEVER, Snapshots

Outcome: TypeAlias = Literal["grows", "lasts", "dies"]

_SAMPLES = 200
_TIME_CONSTANTS = 6.0  # for which a push is watched
_FEWEST_TICKS, _MOST_TICKS = 2_000, 400_000
_MOST_TICKS_WITH_ROUTINES = 10_000  # whose steps take far longer
_MOST_PUSHES = 4


def checked_against_motion(solution: Solution) -> Solution:
    """The solution, or one with the slopes that its derivatives hide, if those decide."""
    if (hidden := hidden_slopes(solution)) is None:
        return solution
    e, verdict = solution.build.equations, solution.stability.verdict
    wider = dict(_wider_models(solution, hidden))
    growing = [k for k, model in wider.items() if model.stability.growth_rate > 0]
    steps = [k for k in wider if (hidden.found[k] & hidden.staircase).any()]

    def switch(k: int) -> tuple[int, str]:
        """The variable whose slope is hidden, and where that is, in words."""
        first = hidden.found[: k + 1].any(axis=(1, 2)).argmax()
        stairs = hidden.found[k] & hidden.staircase
        row, column = np.argwhere(stairs if stairs.any() else hidden.found[first])[0]
        distance = hidden.distances[hidden.found[:, row, column].argmax(), column]
        return column, (
            f"the equation of `{e.names[row]}` switches within {distance:.1g} of this value of "
            f"`{e.names[column]}`, as at a rounding, a relay or a dead zone, which hides a slope"
        )

    outcomes: dict[int, Outcome] = {}
    # The nearest tell where the trouble starts, and the furthest what the switch is on average.
    tried = sorted({*growing[: _MOST_PUSHES - 1], *growing[-1:]}) if verdict != "unstable" else []
    for k in tried:
        column = switch(k)[0]
        outcomes[k] = _pushed(solution, wider[k], column, hidden.distances[k, column])
    if lasting := [k for k in tried if outcomes[k] != "dies"]:
        column, where = switch(lasting[0])
        distance, grows = hidden.distances[lasting[0], column], outcomes[lasting[-1]] == "grows"
        effect = f"a push of {distance:.1g} {'grows' if grows else 'never dies away'}"
        if not (steps or _run_goes_as_far(solution, column, distance / RATIO**2)):
            return _with(solution, f"{where}. The verdict is for smaller motions: {effect}")
        if not grows:
            return _with(solution, f"{where}: {effect}", keeps_ringing=True)
        return _with(wider[lasting[-1]], f"{where}. The poles include it, since {effect}")
    if not steps:
        return solution
    here, mean, where = solution.stability, wider[steps[-1]].stability, switch(steps[-1])[1]
    if here.stable and mean.stable and here.neutral == mean.neutral:
        return _with(wider[steps[-1]], f"{where}. The poles include it")
    return _with(solution, f"{where}. The poles leave it out. With it they are {mean.verdict}")


def _with(solution: Solution, finding: str, keeps_ringing: bool = False) -> Solution:
    return replace(solution, findings=(finding,), keeps_ringing=keeps_ringing)


def _wider_models(solution: Solution, hidden: HiddenSlopes) -> Iterator[tuple[int, Solution]]:
    """For each distance, the solution with the mean slopes over it."""
    for k in np.flatnonzero(hidden.found.any(axis=(1, 2))).tolist():
        point = replace(solution.point, reach=hidden.found[k] * hidden.distances[k])
        jacobian = solution.build.equations.jacobian(point)
        model = replace(solution, settled=replace(solution.settled, point=point, jacobian=jacobian))
        try:
            if np.isfinite(jacobian).all() and model.stability:
                yield k, model
        except InputError:
            continue  # such as a model with too many states


def _run_goes_as_far(solution: Solution, variable: int, distance: float) -> bool:
    """Whether the run fails, or is still this far from the point near its end."""
    assert solution.run
    points, index = solution.run.points, solution.build.equations.variables[variable]
    late = points.values[-len(points) // 4 :, index] - solution.point.values[index]
    return bool(solution.run.failure) or np.abs(late).max() > distance


def _pushed(solution: Solution, wider: Solution, variable: int, distance: float) -> Outcome:
    """What a push of one variable adds to the motion from the point."""
    e = solution.build.equations
    rate = min(wider.stability.growth_rate, -solution.stability.growth_rate or np.inf)
    most = _MOST_TICKS_WITH_ROUTINES if e.program.routines else _MOST_TICKS
    ticks = int(np.clip(_TIME_CONSTANTS / rate / e.step, _FEWEST_TICKS, most))
    push = _push(wider, variable, distance)
    left_alone = _motion(solution, 0 * push, ticks)[:, variable]
    outcome: Outcome = "dies"
    for side in (1, -1):
        pushed = _motion(solution, side * push, ticks)[:, variable]
        if len(pushed) < len(left_alone):
            return "grows"
        added = pushed[: len(left_alone)] - left_alone
        if len(added) < _SAMPLES / 10:
            continue  # the point is not where the diagram can stay, so a push tells nothing
        early, middle, _, late = map(_swing, np.array_split(added, 4))
        far = not solution.stability.neutral and abs(added[-1]) > 100 * distance
        if far or (late > 1.5 * middle and late > early):
            return "grows"
        if late > 0.7 * middle and late > 1e-3 * distance:
            outcome = "lasts"
    return outcome


def _swing(values: Array) -> float:
    """How far values stray from a straight line, so that a drift does not count."""
    times = np.arange(len(values))
    return float(np.ptp(values - np.polyval(np.polyfit(times, values, 1), times)))


def _push(wider: Solution, variable: int, distance: float) -> Array:
    """Moves a variable. A sample or a delay would be overwritten, so its source moves too."""
    e = wider.build.equations
    slopes, push = e.steady_slopes(wider.settled.jacobian), np.zeros(e.size)
    while not push[variable]:
        push[variable] = distance
        source = int(np.abs(slopes[variable]).argmax())
        if variable >= e.h.start and slopes[variable, source]:
            variable, distance = source, distance / slopes[variable, source]
    return push


def _motion(solution: Solution, push: Array, ticks: int) -> Array:
    """The variables, sample by sample, of a run from the pushed point. A fault ends it."""
    build, e, program = solution.build, solution.build.equations, solution.build.program
    point = e.moved(solution.point, push)
    parameters = point.setting.parameters.copy()
    if (duration := build.slots_of("duration")) is not None:
        parameters[duration] = (point.tick + ticks + _SAMPLES) * e.step
    keys = noise.stream_keys(program.streams, program.diagram.seed)
    memory = started(program, parameters, keys, point.external.copy())[0]
    memory.state[:], memory.tick = point.values[: len(memory.state)], point.tick
    if point.memory:  # such as the anchors of friction
        memory.work[:] = point.memory.work()
    for number, line in enumerate(program.lines):
        memory.ring(program, number)[:] = point.values[len(memory.state) :][line.span.slice]

    snapshots, rows = Snapshots(e, point.setting, memory, _SAMPLES + 1), Rows(program, 3)
    snapshots.take()
    # Uneven, so that the samples do not fall in step with an oscillation.
    shares = (np.arange(_SAMPLES) + np.random.default_rng(0).random(_SAMPLES)) / _SAMPLES
    for goal in (point.tick + (shares * ticks).astype(int)).tolist():
        while memory.tick < goal:
            rows.count = 0
            raise_if_cancelled()
            halt = build.kernel().advance(memory, rows, goal - memory.tick, NEVER)
            if halt and program.halts[halt - 1].is_fault:
                return snapshots.points().values[:, e.variables]
        snapshots.take()
    return snapshots.points().values[:, e.variables]
