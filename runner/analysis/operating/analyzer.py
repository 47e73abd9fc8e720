"""Follows a diagram's operating point as its parameters change, without running it again."""

import math
import sys
from dataclasses import replace

import numpy as np

from ...compiler.program import Program
from ...diagram.errors import InputError
from ...diagram.load import Diagram, Overrides
from ...diagram.roles import rounding_blocks
from ...engine.builds import Builds
from ...log.provenance import Origin
from ..linear.equations import Point, Setting, StateEquations
from ..linear.results import Stability
from .build import AnalysisBuild
from .edges import varies
from .search import find_operating_point
from .settling import settle
from .solution import Solution, at_instant, edge_error, is_operating_point
from .trajectory import run_trajectory

_SUBSTEPS = 8


class Analyzer:
    """Runs the diagram once, to find `nominal`: its equilibrium, or its state `at` a time."""

    def __init__(self, diagram: Diagram | Program, at: float | None = None) -> None:
        self.diagram = diagram.diagram if isinstance(diagram, Program) else diagram
        if isinstance(diagram, Program) and not rounding_blocks(self.diagram):
            self.build = build = AnalysisBuild(StateEquations(diagram))
        else:
            self.build = build = AnalysisBuild.of(self.diagram)
        self.origin = Origin.of(self.diagram)
        # All are kept, since a map comes back to each in every row.
        self._builds = Builds(self.origin.load, AnalysisBuild.of, build, most=sys.maxsize)
        e = build.equations
        setting = e.setting(build.values)
        self.run = run_trajectory(e, setting)
        self.time = self.run.points[-1].tick * e.step
        if at is None:
            self.nominal = find_operating_point(build, self.run)
            _refuse_varying_gains(self.nominal)
            return
        if not 0 <= at <= setting.duration * (1 + 1e-9):
            cause = f"`--at {at:g}` is outside the run, which lasts {setting.duration:g} s"
            raise InputError(cause, None, "choose a time within it, or set a longer `duration`")
        part = run_trajectory(e, setting, round(at / e.step))
        self.time = part.points[-1].tick * e.step
        if part.points[-1].tick < round(at / e.step):
            cause = part.failure or f"the run stops at t = {self.time:g} s"
            hint = "choose an earlier time, or leave `--at` out to analyse the equilibrium"
            raise InputError(f"there is no state at t = {at:g} s, because {cause}", None, hint)
        self.nominal = at_instant(build, part.points[-1])

    def stability(self, changes: Overrides) -> Stability:
        """The stability with new values of some parameters."""
        return self.solve(changes, may_run=True).deciding.stability

    def solve(
        self, changes: Overrides, near: Solution | None = None, may_run: bool = False
    ) -> Solution:
        """The operating point that continues `near`.

        If there is none and `may_run` is true, the diagram is run again to find one.
        """
        build, values = self._builds.find(changes)
        return self._followed(build, build.equations.setting(values), near or self.nominal, may_run)

    def granularity(self, name: str, low: float, high: float) -> float:
        """What a parameter must be a multiple of, such as the step for a period; or else 0."""
        irregular = low + (high - low) / math.e
        if self.build.values_with({name: irregular}) is not None:
            return 0.0
        errors = []
        for granularity in (0.0, self.diagram.step, 1.0):
            try:
                self.origin.load(
                    {
                        name: granularity * math.ceil(irregular / granularity)
                        if granularity
                        else irregular
                    }
                )
                return granularity
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _followed(
        self, build: AnalysisBuild, setting: Setting, near: Solution, may_run: bool
    ) -> Solution:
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
            if may_run:
                return find_operating_point(build, run_trajectory(e, setting))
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
