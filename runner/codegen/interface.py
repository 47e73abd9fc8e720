"""What an export shows to its caller: its variables, its limits and its messages."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import Expr, dense, stack

from ..compiler.program import Program, Span
from ..compiler.tick import Halt
from ..diagram import limits
from ..diagram.errors import InputError
from ..diagram.load import Diagram
from ..diagram.slots import Array, PlacedCheck, Slot
from ..engine import noise
from ..engine.machine import status_of
from . import text
from .part import cut, refuse_hosts


@dataclass(frozen=True)
class ExportedVariable:
    """A parameter, input, output, metric or requirement, as the caller of an export sees it.

    `span` is its place in the array of its kind, where a matrix goes row by row.
    """

    name: str
    identifier: str
    span: Span

    def elements(self, name: str | None = None, first: int = 0) -> list[str]:
        """The name of each number, with indices that count from `first`."""
        name, shape = name or self.name, self.span.dimensions
        indices = (",".join(str(i + first) for i in index) for index in np.ndindex(shape))
        return [f"{name}[{index}]" if index else name for index in indices]


@dataclass(frozen=True)
class Ring:
    """The memory of a delay line that can be up to `longest` ticks long."""

    name: str
    span: Span
    longest: int
    start: int


class Interface:
    """All that the templates of an export need to know about a diagram.

    `name` starts every public name in C. `subsystem` chooses blocks, or is empty for all.
    """

    def __init__(
        self, diagram: Diagram, name: str, subsystem: Sequence[str], max_delay: float | None
    ) -> None:
        self.name, self.slots = name, diagram.slots
        slots = self.slots.by_name.values()
        self._slot_of = {e.element_hash(): slot for slot in slots for e in slot.symbol.elements()}
        self._own_checks = set(map(id, self.slots.checks))
        self.title = diagram.title + (f": {', '.join(subsystem)}" if subsystem else "")
        self.steps = int(self.slots.evaluate(diagram.steps).item())
        if not subsystem:
            refuse_hosts(diagram.blocks.values())
        part, inputs = cut(diagram, subsystem) if subsystem else (diagram, {})
        if not (part.log or part.metrics):
            hint = "name some of its signals under `log:`"
            raise InputError("the export would have no outputs", None, hint)
        # The caller decides how long an export runs.
        self.program = program = Program(replace(part, steps=ca.SX(math.inf)), judged=False)

        self.outputs = _variables(program.log)
        self.metrics = _variables({n: Span(0, (1, 1), u) for n, u in program.metric_units.items()})
        self.requirements = _variables(dict.fromkeys(program.requirements, Span(0, (1, 1))))
        self.inputs = _variables({each.name: each.span for each in inputs.values()})
        self.input_values = [value for each in inputs.values() for value in each.start]
        self.input_places = _row_by_row(program.external[signal] for signal in inputs)
        settable = self._used_slots() if subsystem else self._all_slots()
        places = {s.name: Span(s.offset, s.symbol.shape, s.unit) for s in settable}
        self.parameters, self.parameter_places = _variables(places), _row_by_row(places.values())

        self.external = np.zeros(len(self.input_places))
        self.external[self.input_places] = self.input_values
        self.warnings, delays = self._try_start(judge=not subsystem)
        self.rings, self.ring_values = self._rings(delays, max_delay)

    def _all_slots(self) -> list[Slot]:
        own = "run.duration" if "duration" in self.program.diagram.scope.parameters else "duration"
        return [slot for name, slot in self.slots.by_name.items() if name != own]

    def _used_slots(self) -> list[Slot]:
        symbols = self.program.dynamics.symbols
        made = self.program.start(
            parameters=symbols.parameters, uniforms=symbols.uniforms, external=symbols.external
        )
        return self.slots_in(stack(made[name] for name in ("state", "constants", "delays")))

    def slots_in(self, expression: Expr) -> list[Slot]:
        read = [self._slot_of.get(symbol.element_hash()) for symbol in ca.symvar(dense(expression))]
        return sorted({s.name: s for s in read if s}.values(), key=lambda slot: slot.offset)

    def _try_start(self, judge: bool) -> tuple[list[str], Array]:
        """Start as the export will. A part is not judged, since its inputs are yet to come."""
        program = self.program
        keys = noise.stream_keys(program.streams, program.diagram.seed)
        inputs = (self.slots.values, noise.uniforms(keys, 0), self.external)
        _, _, delays, holding, _ = (value.full().ravel() for value in program.start(*inputs))
        failed = program.failed_checks(holding, *inputs)
        for error, fatal in failed:
            if fatal and judge:
                raise error
        return [*map(str, program.warnings), *(str(error) for error, _ in failed)], delays

    def _rings(self, delays: Array, max_delay: float | None) -> tuple[list[Ring], int]:
        rings, size, step = [], 0, self.program.diagram.step
        for line, ticks in zip(self.program.lines, delays, strict=True):
            longest = max(2 * ticks, 1) if max_delay is None else np.floor(max_delay / step + 1e-9)
            if ticks > longest:
                cause = f"this delay of {ticks * step:g} s is over the maximum of {max_delay:g} s"
                raise InputError(cause, line.owner.node.label_place, "raise `--max-delay`")
            start, size = size, size + (longest + 2) * self.program.solver.stages * line.span.size
            if not size <= limits.DELAY_VALUES:
                limit = f"the limit of {limits.DELAY_VALUES:g} stored values"
                cause = f"room for a delay of {longest * step:g} s takes the export over {limit}"
                raise InputError(cause, line.owner.node.label_place, "give a lower `--max-delay`")
            rings.append(Ring(line.name, line.span, int(longest), int(start)))
        return rings, int(size)

    def check_message(self, placed: PlacedCheck) -> str:
        """An export formats no numbers, so the message goes without its values."""
        message, place = placed.check.message, placed.place
        if placed.check.values:
            message = re.sub(r",? not \{0:g\}$", "", message)
            message = message.format(*[_Omitted()] * len(placed.check.values))
        where = f"{PurePath(place.source.name).name}:{place.line}"
        if id(placed) in self._own_checks:
            where += "".join(f", `{slot.name}`" for slot in self.slots_in(placed.check.holds)[:5])
        return f"{message} ({where})"

    def structure_messages(self) -> Iterator[str]:
        for decision in self.program.decisions:
            names = " or ".join(f"`{slot.name}`" for slot in self.slots_in(decision))
            yield f"this value of {names} changes the equations; export again with `--set`"

    def halt_message(self, halt: Halt) -> tuple[str, str]:
        """The status with which a tick ends the run, and why."""
        program, status = self.program, status_of(halt, True).replace("passed", "stopped")
        if halt.kind == "loop":
            return status, f"the algebraic loop {program.loops[halt.index]} has no solution"
        if halt.kind == "limit":
            return status, self.check_message(program.limits[halt.index])
        return status, {
            "signal": "an output is not finite",
            "state": "a state is not finite, or has grown beyond all bounds",
        }.get(halt.kind, "`stop_when` held")


class _Omitted:
    """Stands for a number in a message, whatever its format."""

    def __format__(self, spec: str) -> str:
        return "..."


def model_name(wanted: str) -> str:
    """A name that can start identifiers in C, and name a file on any system."""
    name = text.identifier(wanted).strip("_")[:48].rstrip("_")
    return name if name[:1].isalpha() else f"diagram_{name}".rstrip("_")


def distinct(names: Iterable[str]) -> list[str]:
    """Each name once: a repeat gets a number that no other name has."""
    names = list(names)
    taken, given = set(names), dict[str, None]()
    for name in names:
        if name in given:
            name = next(n for i in range(2, len(names) + 2) if (n := f"{name}_{i}") not in taken)
            taken.add(name)
        given[name] = None
    return list(given)


def _variables(spans: Mapping[str, Span]) -> list[ExportedVariable]:
    # A name that C can hold as it is comes first, so it never gets a number.
    order = sorted(spans, key=lambda name: text.identifier(name) != name)
    identifiers = dict(zip(order, distinct(map(text.identifier, order)), strict=True))
    variables, offset = [], 0
    for name, span in spans.items():
        variables.append(ExportedVariable(name, identifiers[name], replace(span, offset=offset)))
        offset += span.size
    return variables


def _row_by_row(spans: Iterable[Span]) -> list[int]:
    """Where each public element lies in a vector that holds matrices column by column."""
    return [
        span.offset + row + column * span.shape[0]
        for span in spans
        for row, column in np.ndindex(span.shape)
    ]
