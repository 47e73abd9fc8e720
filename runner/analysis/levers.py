"""The parameters that an engineer would turn, found from the roles of the blocks that read them."""

from dataclasses import dataclass

import casadi as ca

from hybridsim.blocks.symbolic import Expr, dense, stack

from ..diagram.load import Diagram
from ..diagram.scope import BlockUse
from .build import Build
from .parts import field_of


@dataclass(frozen=True)
class Lever:
    """`directions` are +1 for up and −1 for down. `cost` is what the change does to the test."""

    name: str
    directions: tuple[int, ...]
    cost: str = ""


_UP, _DOWN, _EITHER = (1,), (-1,), (-1, 1)
_OTHER_WALL = "This changes the environment under test."
_OTHER_TARGET = "This changes the target under test."


def _read_by(diagram: Diagram, *values: Expr) -> list[str]:
    """The scalar slots in some expressions."""
    given = stack(dense(value) for value in values if value is not None)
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


def design_levers(build: Build) -> list[Lever]:
    """What the paper's rule speaks of: the rig's inertia, and the two bandwidths."""
    if (paper := build.paper) is None:
        return []
    diagram, scheme = build.diagram, paper.scheme
    target, rig = (_read_by(diagram, mobility) for mobility in paper.mobilities)
    inertias = [
        name
        for name in rig
        if name not in target and name in diagram.scope.parameters
        if "inertia" in name or "mass" in name
    ]
    drift, lag = (
        _read_by(diagram, field_of(u, "bandwidth")) for u in (scheme.control, scheme.actuator)
    )
    return [
        *(Lever(name, _EITHER) for name in inertias[:2]),
        *(Lever(name, _EITHER) for name in drift),
        *(Lever(name, _UP, "That takes a faster actuator.") for name in lag),
    ]


def levers(build: Build) -> list[Lever]:
    """Those of the rig first, since they leave the test as faithful as it was."""
    diagram = build.diagram
    found = design_levers(build)
    found += [
        Lever(n, _DOWN) for n in _read_by(diagram, *(line.time for line in build.program.lines))
    ]
    periods = (_period_name(diagram, use) for use in diagram.blocks.values())
    found += [Lever(name, _DOWN) for name in periods if name]
    for key, directions in (("damping", _UP), ("stiffness", _DOWN)):
        values = (field_of(use, key) for use in build.contacts)
        found += [Lever(name, directions, _OTHER_WALL) for name in _read_by(diagram, *values)]
    for name in diagram.scope.parameters:
        if name in diagram.slots.by_name and diagram.slots.by_name[name].value.size == 1:
            known = "damping" in name or "stiffness" in name or "accommodation" in name
            cost = _OTHER_TARGET if build.paper and known else ""
            found += [Lever(name, _UP if "damping" in name else _EITHER, cost)] * (
                known or not build.paper
            )
    first = {lever.name: lever for lever in reversed(found)}
    return [first[name] for name in dict.fromkeys(lever.name for lever in found)]
