"""The step against the fastest mode, before any run: at the start, and with each wall pressed."""

from collections.abc import Iterator

import numpy as np

from ...compiler.program import Program
from ...diagram.roles import wire_into
from ..linear.equations import Point, StateEquations
from ..linear.step_size import fastest_mode, step_warning
from ..operating.build import AnalysisBuild

_REACH = 2.0 ** np.arange(-14, 2)  # in m or rad, over which a coordinate is moved to meet a wall


def step_warnings(program: Program) -> list[str]:
    build = AnalysisBuild(StateEquations(program))
    e = build.equations
    start = e.all_due(build.start_point(e.setting(build.values)))
    # What rings only once a wall is met is the impact itself, which no solver may damp away.
    may_damp = 2 * fastest_mode(e, e.jacobian(start))
    for point in _postures(build, start):
        if warning := step_warning(e, e.jacobian(point), start.setting.duration, may_damp):
            return [warning]
    return []


def _postures(build: AnalysisBuild, start: Point) -> Iterator[Point]:
    yield start
    e = build.equations
    # A contact that is told the tip's mobility checks the step itself.
    unchecked = {use.path for use in build.contacts if not wire_into(use, "checks_step_with")}
    unchecked -= set(build.touching(start))
    if not unchecked:
        return
    # Like coordinates move together, so that a rig stays with its target and no spring winds up.
    joints = e.positions()
    motions = [joints] if joints.sum() > 8 else [joints, *np.eye(e.size)[joints]]
    for motion in motions:
        for distance in np.outer(_REACH, (1, -1)).ravel():
            pressed = e.moved(start, distance * motion)
            if met := unchecked & set(build.touching(pressed)):
                unchecked -= met
                yield pressed
