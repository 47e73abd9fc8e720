"""Finds the parts of an emulation scheme, from the blocks' roles and the wires between them."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from ...diagram.load import Diagram
from ...diagram.roles import moved_model, playing, plays, takes_torque, wire_into
from ...diagram.scope import BlockUse


@dataclass(frozen=True)
class Scheme:
    """An emulation scheme: `control` makes `rig` follow `target`, through `actuator`."""

    control: BlockUse
    rig: BlockUse
    target: BlockUse
    actuator: BlockUse | None


def find_scheme(diagram: Diagram) -> Scheme | None:
    for control in playing(diagram, "controller"):
        rigs = filter(takes_torque, _upstream(diagram, control, "q"))
        rig = next(filter(moved_model, rigs), None)
        target = next(filter(moved_model, _upstream(diagram, control, "acceleration")), None)
        if rig and target and rig is not target:
            drivers = _upstream(diagram, rig, "torque")
            driver = next((use for use in drivers if plays(use, "actuator", "controller")), None)
            return Scheme(control, rig, target, driver if plays(driver, "actuator") else None)
    return None


def _upstream(diagram: Diagram, use: BlockUse, member: str) -> Iterator[BlockUse]:
    """The blocks that feed an input, the nearest first."""
    first = wire_into(use, member)
    wires, seen = deque([first] if first else []), set()
    while wires:
        for signal in wires.popleft().reads():
            if signal.block not in seen:
                seen.add(signal.block)
                yield (source := diagram.blocks[signal.block])
                wires += source.wires
