"""A build with all that an analysis evaluates at each operating point."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from hybridsim.blocks.symbolic import Expr, stack

from ...compiler.array_function import ArrayFunction
from ...compiler.skipping import with_skipping
from ...diagram.load import Diagram, Overrides
from ...diagram.roles import moved_model, output_of, playing
from ...diagram.slots import Array
from ...engine import noise
from ...engine.build import Build
from ...engine.stored.program import program_to_linearise
from ..linear.equations import Point, Points, Setting, StateEquations
from ..method.paper import PaperFormulas
from ..method.scheme import find_scheme

_FILLING_ROUNDS = 8  # the longest chain of samples and delays that is filled
_FEW_STARTS = 2  # more of them mean a sweep, which repays a Function of its own


class AnalysisBuild(Build):
    """A build with its equations, the forces of its contacts, and the points at which it starts."""

    def __init__(self, equations: StateEquations, changes: Overrides | None = None) -> None:
        super().__init__(equations.program, changes)
        self.equations, self.contacts = equations, playing(self.diagram, "contact")
        self._starts = 0
        self.has_bodies = any(map(moved_model, self.diagram.blocks.values()))
        self.forces = equations.probe("forces", self._forces) if self.contacts else lambda point: []

    @classmethod
    def of(cls, diagram: Diagram, changes: Overrides | None = None) -> "AnalysisBuild":
        return cls(StateEquations(program_to_linearise(diagram)), changes)

    @cached_property
    def paper(self) -> PaperFormulas | None:
        scheme = find_scheme(self.diagram)
        return PaperFormulas(self.equations, scheme) if scheme else None

    @cached_property
    def all_forces(self) -> Callable[[Points], Array]:
        """Gives the forces of all contacts, side by side in a row for each point."""
        return self.equations.probe_many("all forces", lambda: stack(self._forces()))

    def touching(self, point: Point) -> list[str]:
        forces = zip(self.contacts, self.forces(point), strict=True)
        return [use.path for use, force in forces if force.any()]

    def contact_force(self, point: Point) -> Array:
        forces = [force.ravel() for force in self.forces(point)]
        return np.sum(forces, axis=0) if len({f.size for f in forces}) == 1 else np.empty(0)

    def start_point(self, setting: Setting) -> Point:
        program, e = self.program, self.equations
        draws = noise.uniforms(noise.stream_keys(program.streams, self.diagram.seed), 0)
        external = np.zeros(e.u.stop - e.u.start)
        given = external[: program.tick.numel_in("external")]
        state = self._first_state(setting.parameters, draws, given)
        point = Point(setting, np.r_[state, np.zeros(len(e.line_of))], 0, external)
        return _filled(e, point, np.arange(e.size) >= e.h.start)

    def adopt(self, source: StateEquations, point: Point, setting: Setting) -> Point:
        """A point of another build, matched by the names of its states."""
        e = self.equations
        if source is e:
            return replace(point, setting=setting)
        known = dict(zip(source.keys, point.values, strict=True))
        start = self.start_point(setting)
        values = [known.get(key, value) for key, value in zip(e.keys, start.values, strict=True)]
        for name, span in source.program.external.items():
            start.external[self.program.external[name].slice] = point.external[span.slice]
        if [s.name for s in source.program.routines] == [s.name for s in self.program.routines]:
            start = replace(start, memory=point.memory)
        tick = round(point.tick * source.step / e.step)
        new = np.array([e.keys[i] not in known for i in e.variables], bool)
        new[e.x] = False
        return _filled(e, e.all_due(replace(start, values=np.array(values), tick=tick)), new)

    def _first_state(self, *inputs: Array) -> Array:
        self._starts += 1
        if self._starts <= _FEW_STARTS or self.program.routines:
            return self.program.start(*inputs)[0].full().ravel()
        return self._state_alone(*inputs)[0]

    @cached_property
    def _state_alone(self) -> ArrayFunction:
        """`Program.start` without its checks, and without the idle rounds of its iterations."""

        def make() -> ca.Function:
            inputs = (start := self.program.start).sx_in()
            return with_skipping(ca.Function("first_state", inputs, start.call(inputs)[:1]))

        return ArrayFunction(self.equations.kept("first state", make))

    def _forces(self) -> list[Expr]:
        return [self.equations.signal(output_of(use, "force")) for use in self.contacts]


def fill_unset(e: StateEquations, points: Points, unset: NDArray[np.bool_]) -> Points:
    """Set the `unset` samples and delay lines to what the other values would give them."""
    rows, values = np.flatnonzero(unset.any(1)), points.values.copy()
    points, cells = replace(points, values=values), np.ix_(rows, e.variables)
    for _ in range(_FILLING_ROUNDS if rows.size else 0):
        given = np.nan_to_num(e.values(points[rows])[:, : e.size])
        filled = np.where(unset[rows], given, values[cells])
        if np.array_equal(filled, values[cells]):
            break
        values[cells] = filled
    return points


def _filled(e: StateEquations, point: Point, unset: NDArray[np.bool_]) -> Point:
    return fill_unset(e, e.around(point, np.zeros((1, e.size))), unset[None])[0]
