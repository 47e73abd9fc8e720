"""The parameters that advice may change, found from what the fields that read them act as."""

from collections.abc import Iterable
from dataclasses import dataclass

import casadi as ca
import numpy as np

from hybridsim.blocks.roles import Effect
from hybridsim.blocks.symbolic import Expr, dense, stack

from ...diagram.load import Diagram
from ...diagram.roles import marked, member_of, playing, records_in
from ...diagram.scope import BlockUse, WiredField
from ..operating.build import AnalysisBuild


@dataclass(frozen=True)
class Adjustable:
    """A parameter to try: up if `directions` has +1, and down if it has −1.

    `cost` says what the change does to the test.
    """

    name: str
    directions: tuple[int, ...]
    cost: str = ""


_UP, _DOWN, _EITHER = (1,), (-1,), (-1, 1)
_OTHER_WALL = "This changes the environment under test."
_OTHER_TARGET = "This changes the target under test."


def design_parameters(build: AnalysisBuild) -> list[Adjustable]:
    """What the paper's rule speaks of: the rig's inertia, and the two bandwidths."""
    if (paper := build.paper) is None:
        return []
    diagram, scheme = build.diagram, paper.scheme
    target, rig = build.equations.kept(
        "slots of mobilities", lambda: [_read_by(diagram, p.mobility) for p in paper.postures]
    )
    inertias = [
        name
        for name in _acting_as(diagram, [scheme.rig], "inertia")
        if name in rig and name not in target and name in diagram.scope.parameters
    ]
    drift, lag = (
        _read_by(diagram, member_of(use, "bandwidth")) for use in (scheme.control, scheme.actuator)
    )
    return [
        *(Adjustable(name, _EITHER) for name in inertias[:2] + drift),
        *(Adjustable(name, _UP, "That takes a faster actuator.") for name in lag),
    ]


def adjustable_parameters(build: AnalysisBuild) -> list[Adjustable]:
    """All that advice tries. The rig's come first, since they leave the test as faithful."""
    diagram = build.diagram
    delays = build.equations.kept(
        "slots of delays", lambda: _read_by(diagram, *(line.time for line in build.program.lines))
    )
    periods = filter(None, (_period_name(diagram, use) for use in diagram.blocks.values()))
    dampers, springs = (_acting_as(diagram, build.contacts, e) for e in ("damping", "stiffness"))
    found = [
        *design_parameters(build),
        *(Adjustable(name, _DOWN) for name in (*delays, *periods)),
        *(Adjustable(name, _UP, _OTHER_WALL) for name in dampers if name not in springs),
        *(Adjustable(name, _DOWN, _OTHER_WALL) for name in springs),
        *_other_parameters(build),
    ]
    first: dict[str, Adjustable] = {}
    for parameter in found:
        first.setdefault(parameter.name, parameter)
    return list(first.values())


def first_damping(diagram: Diagram, name: str, frequency: float) -> float:
    """A value for a parameter that is zero: one that damps its spring a little, or else zero."""
    slots = diagram.slots
    for record in records_in([use.block for use in diagram.blocks.values()]):
        dampers, springs = (marked(record, effect).values() for effect in ("damping", "stiffness"))
        for damper, spring in zip(dampers, springs, strict=False):
            if frequency and name in _read_by(diagram, damper):
                slope = slots.evaluate(ca.jacobian(damper, slots.by_name[name].symbol)).max()
                if slope > 0 and not isinstance(spring, WiredField):
                    return float(0.05 * np.max(slots.evaluate(spring)) / frequency / slope)
    return 0.0


def _other_parameters(build: AnalysisBuild) -> Iterable[Adjustable]:
    """In a scheme, its springs, dampers and gains. In any other diagram, every parameter."""
    diagram, uses = build.diagram, list(build.diagram.blocks.values())
    either_way = _acting_as(diagram, uses, "stiffness", "gain")
    dampers = [name for name in _acting_as(diagram, uses, "damping") if name not in either_way]
    of_target = []
    if build.paper:
        target = [build.paper.scheme.target, *playing(diagram, "drive")]
        of_target = _acting_as(diagram, target, "stiffness", "damping", "gain")
    for name in diagram.scope.parameters:
        slot = diagram.slots.by_name.get(name)
        if slot and slot.value.size == 1 and (name in either_way + dampers or not build.paper):
            cost = _OTHER_TARGET if name in of_target else ""
            yield Adjustable(name, _UP if name in dampers else _EITHER, cost)


def _acting_as(diagram: Diagram, uses: Iterable[BlockUse], *effects: Effect) -> list[str]:
    """The scalar slots that give these blocks, or their models, one of these effects."""
    records = records_in([use.block for use in uses])
    values = (v for record in records for e in effects for v in marked(record, e).values())
    return _read_by(diagram, *values)


def _read_by(diagram: Diagram, *values: Expr) -> list[str]:
    """The scalar slots in some expressions."""
    given = stack(dense(v) for v in values if v is not None and not isinstance(v, WiredField))
    used = {symbol.element_hash() for symbol in ca.symvar(given)}
    return [
        name
        for name, slot in diagram.slots.by_name.items()
        if slot.value.size == 1 and slot.symbol.element_hash() in used
    ]


def _period_name(diagram: Diagram, use: BlockUse) -> str | None:
    written = use.node.get("period") if use.block.period else None
    name = written and written.value
    return name if isinstance(name, str) and name in diagram.scope.parameters else None
