"""One compiled form of a diagram, with all that is evaluated at each operating point."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import stack

from ..compiler.array_function import ArrayFunction
from ..compiler.program import Program
from ..diagram.load import Diagram
from ..diagram.roles import moved_model, output_of, playing, without_rounding
from ..diagram.slots import Array, Slot
from ..engine import noise
from .equations import Equations, Point, Setting
from .paper import Paper
from .parts import find_scheme
from .trajectory import filled


def slot_element(diagram: Diagram, name: str) -> tuple[Slot, int] | None:
    """Of a scalar slot, or of `name[index]`."""
    indexed = re.fullmatch(r"(.+)\[(\d{1,9})\]", name)
    slot = diagram.slots.by_name.get(indexed[1] if indexed else name)
    index = int(indexed[2]) if indexed else 0
    if slot is None or slot.value.shape[1] > 1:
        return None
    return (slot, index) if (index < slot.value.size if indexed else slot.value.size == 1) else None


class Build:
    """`overridden` names what was set to make this build, beyond the user's own settings."""

    def __init__(self, equations: Equations, overridden: Collection[str] = ()) -> None:
        self.equations, self.overridden = equations, frozenset(overridden)
        self.program = program = equations.program
        self.diagram, slots = program.diagram, program.diagram.slots
        self.values, self.contacts = slots.values, playing(self.diagram, "contact")
        self.has_bodies = any(map(moved_model, self.diagram.blocks.values()))
        holding = stack(placed.check.holds for placed in slots.checks if placed.check.fatal)
        self._fits = ArrayFunction(
            ca.Function("fits", [slots.symbols], [stack(program.decisions), holding])
        )
        self._decisions = self._fits(self.values)[0]
        forces = [equations.signal(output_of(use, "force")) for use in self.contacts]
        self.forces = equations.probe(forces) if forces else lambda point: []

    @classmethod
    def of(cls, diagram: Diagram, overridden: Collection[str] = ()) -> "Build":
        return cls(Equations(Program(without_rounding(diagram))), overridden)

    @cached_property
    def paper(self) -> Paper | None:
        scheme = find_scheme(self.diagram)
        return Paper(self.equations, scheme) if scheme else None

    def parameters(self, changes: Mapping[str, float]) -> Array | None:
        """The slots' values with these changes, or None if they need another build."""
        values = self.values.copy()
        for name, value in changes.items():
            if (found := slot_element(self.diagram, name)) is None:
                return None
            values[found[0].offset + found[1]] = value
        return values if self.overridden <= changes.keys() and self.fits(values) else None

    def fits(self, values: Array) -> bool:
        decisions, holding = self._fits(values)
        return bool(holding.all() and (decisions == self._decisions).all())

    def touching(self, point: Point) -> list[str]:
        forces = zip(self.contacts, self.forces(point), strict=True)
        return [use.path for use, force in forces if force.any()]

    def contact_force(self, point: Point) -> Array:
        forces = [force.ravel() for force in self.forces(point)]
        return np.sum(forces, axis=0) if len({f.size for f in forces}) == 1 else np.empty(0)

    def start(self, setting: Setting) -> Point:
        program, e = self.program, self.equations
        draws = noise.uniforms(noise.stream_keys(program.streams, self.diagram.seed), 0)
        external = np.zeros(e.u.stop - e.u.start)
        given = external[: program.tick.numel_in("external")]
        state = program.start(setting.parameters, draws, given)[0].full().ravel()
        point = Point(setting, np.r_[state, np.zeros(len(e.line_of))], 0, external)
        return filled(e, point, np.arange(e.size) >= e.h.start)

    def adopt(self, source: Equations, point: Point, setting: Setting) -> Point:
        """A point of another build, matched by the names of its states."""
        e = self.equations
        if source is e:
            return replace(point, setting=setting)
        known = dict(zip(source.keys, point.values, strict=True))
        start = self.start(setting)
        values = [known.get(key, value) for key, value in zip(e.keys, start.values, strict=True)]
        for name, span in source.program.external.items():
            start.external[self.program.external[name].slice] = point.external[span.slice]
        tick = round(point.tick * source.step / e.step)
        new = np.array([e.keys[i] not in known for i in e.variables], bool)
        new[e.x] = False
        return filled(e, e.all_due(replace(start, values=np.array(values), tick=tick)), new)
