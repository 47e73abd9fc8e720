"""A build with all that an analysis evaluates at each operating point."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...compiler.program import Program
from ...diagram.load import Diagram, Overrides
from ...diagram.roles import moved_model, output_of, playing, without_rounding
from ...diagram.slots import Array
from ...engine import noise
from ...engine.build import Build
from ..linear.equations import Point, Setting, StateEquations
from ..method.paper import PaperFormulas
from ..method.scheme import find_scheme
from .trajectory import fill_unset


class AnalysisBuild(Build):
    """A build with its equations, the forces of its contacts, and the points at which it starts."""

    def __init__(self, equations: StateEquations, changes: Overrides | None = None) -> None:
        super().__init__(equations.program, changes)
        self.equations, self.contacts = equations, playing(self.diagram, "contact")
        self.has_bodies = any(map(moved_model, self.diagram.blocks.values()))
        forces = [equations.signal(output_of(use, "force")) for use in self.contacts]
        self.forces = equations.probe(forces) if forces else lambda point: []

    @classmethod
    def of(cls, diagram: Diagram, changes: Overrides | None = None) -> "AnalysisBuild":
        return cls(StateEquations(Program(without_rounding(diagram))), changes)

    @cached_property
    def paper(self) -> PaperFormulas | None:
        scheme = find_scheme(self.diagram)
        return PaperFormulas(self.equations, scheme) if scheme else None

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
        state = program.start(setting.parameters, draws, given)[0].full().ravel()
        point = Point(setting, np.r_[state, np.zeros(len(e.line_of))], 0, external)
        return fill_unset(e, point, np.arange(e.size) >= e.h.start)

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
        tick = round(point.tick * source.step / e.step)
        new = np.array([e.keys[i] not in known for i in e.variables], bool)
        new[e.x] = False
        return fill_unset(e, e.all_due(replace(start, values=np.array(values), tick=tick)), new)
