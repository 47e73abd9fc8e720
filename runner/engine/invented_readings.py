"""Refuses to take a link's first zeros for a force sensor's reading.

With the tool's weight taken off, they would be a force as large as that weight.
"""

from collections.abc import Iterator

from hybridsim.blocks.host import HostBlock
from hybridsim.blocks.roles import declared_role

from ..diagram.errors import InputError
from ..diagram.load import Diagram
from ..diagram.roles import playing
from ..diagram.scope import BlockUse, SignalName, Wire


def refuse_invented_readings(diagram: Diagram) -> None:
    for sensor in playing(diagram, "sensor"):
        for signal in _sources(diagram, sensor.inputs.get("reading")):
            link = diagram.blocks[signal.block]
            invented = isinstance(link.block, HostBlock) and link.block.invented_outputs()
            if invented and signal.port in invented and not _waits_by_itself(diagram, link):
                raise InputError(
                    f"`{sensor.path}` would take the zeros of `{link.signal_name(signal.port)}` "
                    "before the first packet for a reading, and make a force of the tool's weight",
                    link.node.place_of(f"receive.{signal.port}"),
                    "give that field the reading at rest as its `initial`, or let the link wait "
                    "for its peer",
                )


def _sources(diagram: Diagram, wire: Wire | None) -> Iterator[SignalName]:
    """The signals behind a wire, as far back as the host blocks and the blocks with a role."""
    wires, seen = [wire] if wire else [], set()
    while wires:
        for signal in wires.pop().reads():
            yield signal
            use = diagram.blocks[signal.block]
            if use.path not in seen and not (
                isinstance(use.block, HostBlock) or declared_role(type(use.block))
            ):
                seen.add(use.path)
                wires += use.wires


def _waits_by_itself(diagram: Diagram, link: BlockUse) -> bool:
    """Whether the diagram looks at the link's `sequence`, which is 0 until the first packet."""
    sequence = SignalName(link.path, "sequence")
    return any(sequence in wire.reads() for use in diagram.blocks.values() for wire in use.wires)
