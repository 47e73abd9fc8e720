"""Finds the blocks that play the method's roles, by following the wires."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hybridsim.blocks.emulation.controller import Controller
from hybridsim.blocks.hardware.actuator import Actuator
from hybridsim.blocks.mechanics._body import Body
from hybridsim.blocks.mechanics.robot import Robot

from ..diagram.load import Diagram
from ..diagram.scope import BlockUse

_CONTACTS, _SIGNALS = "hybridsim.blocks.contact.", "hybridsim.blocks.signals."


@dataclass(frozen=True)
class Scheme:
    """`control` makes `rig` follow `target`, through `actuator`."""

    control: BlockUse
    rig: BlockUse
    target: BlockUse
    actuator: BlockUse | None


def field_of(use: BlockUse | None, name: str) -> Any:
    return getattr(use.block, name, None) if use else None


def is_signal_block(use: BlockUse | None) -> bool:
    """Such as an integrator or a filter."""
    return use is not None and type(use.block).__module__.startswith(_SIGNALS)


def contacts(diagram: Diagram) -> list[BlockUse]:
    return [
        use
        for use in diagram.blocks.values()
        if any(kind.__module__.startswith(_CONTACTS) for kind in type(use.block).__mro__)
        and "force" in use.block.output_ports()
    ]


def find_scheme(diagram: Diagram) -> Scheme | None:
    for control in diagram.blocks.values():
        if not isinstance(control.block, Controller):
            continue
        rig = _first(upstream(diagram, control, "q"), Robot)
        target = _first(upstream(diagram, control, "acceleration"), Body)
        if rig and target and rig is not target:
            driver = _first(upstream(diagram, rig, "torque"), (Actuator, Controller))
            return Scheme(control, rig, target, None if driver is control else driver)
    return None


def upstream(diagram: Diagram, use: BlockUse, port: str) -> Iterator[BlockUse]:
    """The blocks that feed an input, the nearest first."""
    wires, seen = deque([use.inputs[port]] if port in use.inputs else []), set()
    while wires:
        for signal in wires.popleft().reads():
            if signal.block not in seen:
                seen.add(signal.block)
                yield (source := diagram.blocks[signal.block])
                wires += [*source.inputs.values(), *(wired.wire for wired in source.fields)]


def _first(uses: Iterator[BlockUse], kinds: type | tuple[type, ...]) -> BlockUse | None:
    return next((use for use in uses if isinstance(use.block, kinds)), None)
