"""Gives the operating point of a diagram for any values of its parameters."""

import math
import sys
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...compiler.program import Program
from ...diagram.errors import InputError
from ...diagram.load import Diagram, Overrides
from ...diagram.roles import rounding_blocks
from ...diagram.slots import Array
from ...engine.builds import Builds
from ...log.provenance import Origin
from ..linear.equations import Point, Setting, StateEquations
from ..linear.results import Stability
from .build import AnalysisBuild
from .edges import varies
from .motion import checked_against_motion
from .search import find_operating_point
from .settling import settle
from .solution import Solution, at_instant, edge_error, is_operating_point
from .trajectory import Trajectory, run_trajectory

_SUBSTEPS = 8
_QUICK_RUN = 1e8  # operations


class Analyzer:
    """Judges a diagram, as it is in `nominal` and with other values of its parameters.

    It looks for the equilibrium, or takes the state `at` a time.
    """

    def __init__(self, diagram: Diagram | Program, at: float | None = None) -> None:
        self.diagram = diagram.diagram if isinstance(diagram, Program) else diagram
        if isinstance(diagram, Program) and not rounding_blocks(self.diagram):
            self.build = build = AnalysisBuild(StateEquations(diagram))
        else:
            self.build = build = AnalysisBuild.of(self.diagram)
        self.origin, self.at = Origin.of(self.diagram), at
        # All are kept, since a map comes back to each in every row.
        self._builds = Builds(self.origin.load, AnalysisBuild.of, build, most=sys.maxsize)

    @cached_property
    def nominal(self) -> Solution:
        return self._judged(self.build, self.build.values)

    @cached_property
    def run(self) -> Trajectory:
        assert self.nominal.run
        return self.nominal.run

    @property
    def time(self) -> float:
        """The time at which the nominal point was taken, or else the end of the run."""
        step = self.build.equations.step
        return (self.run.points[-1].tick if self.at is None else round(self.at / step)) * step

    @property
    def runs_quickly(self) -> bool:
        """Whether a run takes too little time to be noticed."""
        return self.run.points[-1].tick * self.build.program.tick.n_instructions() < _QUICK_RUN

    def stability(self, changes: Overrides) -> Stability:
        """The stability with new values of some parameters."""
        return self.solve(changes).deciding.stability

    def solve(self, changes: Overrides) -> Solution:
        """What `analyze` finds with new values of some parameters. It takes a run."""
        return self._judged(*self._builds.find(changes))

    def follow(self, changes: Overrides, near: Solution | None = None) -> Solution:
        """The operating point that continues `near`, without a run.

        It is quick, but a run with these values may end elsewhere.
        """
        near = near or self.nominal
        if near.findings:  # only the motion tells what the slopes hide
            return self.solve(changes)
        build, values = self._builds.find(changes)
        return self._followed(build, build.equations.setting(values), near)

    def granularity(self, name: str, low: float, high: float) -> float:
        """What a parameter must be a multiple of, such as the step for a period; or else 0."""
        if self.build.values_with({name: _irregular(low, high)}) is not None:
            return 0.0
        return granularity_of(self.diagram, name, low, high)

    def _judged(self, build: AnalysisBuild, values: Array) -> Solution:
        setting = build.equations.setting(values)
        run = run_trajectory(build, setting)
        if self.at is not None:
            solution = at_instant(build, _state_at(build, setting, self.at))
        else:
            solution = find_operating_point(build, run)
            _refuse_varying_gains(solution)
        return checked_against_motion(solution.with_run(run))

    def _followed(self, build: AnalysisBuild, setting: Setting, near: Solution) -> Solution:
        e = build.equations
        point = build.adopt(near.build.equations, near.point, setting)
        if near.is_instant:
            return at_instant(build, point)
        solution = self._continued(build, point, near)
        if solution is None and build is near.build:
            before, solution = near.point.setting.parameters, near
            for share in np.arange(1, _SUBSTEPS + 1) / _SUBSTEPS:
                between = setting.parameters.copy()
                changed = between != before
                between[changed] += (1 - share) * (before[changed] - between[changed])
                point = replace(solution.point, setting=e.setting(between))
                if (solution := self._continued(build, point, near)) is None:
                    break
        if solution is None:
            raise InputError("the operating point is lost at these values")
        if solution.point.values is not near.point.values and (error := edge_error(solution)):
            raise error
        return solution

    def _continued(self, build: AnalysisBuild, point: Point, near: Solution) -> Solution | None:
        moving = near.settled.kind != "rest"
        if (settled := settle(build.equations, point, keep_moving=moving)) is None:
            return None
        solution = Solution(build, settled)
        same = (moving or settled.kind == "rest") and bool(solution.touching) == bool(near.touching)
        return solution if same and is_operating_point(solution) else None


def granularity_of(diagram: Diagram, name: str, low: float, high: float) -> float:
    """Finds what a parameter must be a multiple of, by loading the diagram with such values."""
    origin, irregular, errors = Origin.of(diagram), _irregular(low, high), []
    for granularity in (0.0, diagram.step, 1.0):
        value = granularity * math.ceil(irregular / granularity) if granularity else irregular
        try:
            origin.load({name: value})
            return granularity
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _irregular(low: float, high: float) -> float:
    return low + (high - low) / math.e


def _state_at(build: AnalysisBuild, setting: Setting, at: float) -> Point:
    if not 0 <= at <= setting.duration * (1 + 1e-9):
        cause = f"`--at {at:g}` is outside the run, which lasts {setting.duration:g} s"
        raise InputError(cause, None, "choose a time within it, or set a longer `duration`")
    step = build.equations.step
    part = run_trajectory(build, setting, round(at / step))
    if (point := part.points[-1]).tick < round(at / step):
        cause = part.failure or f"the run stops at t = {point.tick * step:g} s"
        hint = "choose an earlier time, or leave `--at` out to analyse the equilibrium"
        raise InputError(f"there is no state at t = {at:g} s, because {cause}", None, hint)
    return point


def _refuse_varying_gains(solution: Solution) -> None:
    """Raise if the slopes change in time while the point stays.

    A gain that varies can pump a mode that decays at every instant, as a swing is pumped.

    An input that moves the point itself is held instead, with a warning.
    """
    e, point = solution.build.equations, solution.point
    if e.reads_time and not varies(e, point, e.value) and varies(e, point, e.jacobian):
        raise InputError(
            "a gain of this diagram varies in time, so its poles do not decide its stability",
            hint="judge it by a run, or take the poles of one instant with `--at TIME`",
        )
