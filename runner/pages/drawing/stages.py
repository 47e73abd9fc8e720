"""The order in which a drawing shows the blocks of a hybrid test, from their roles."""

import re
import textwrap
from collections.abc import Iterator

import networkx as nx

from hybridsim.blocks.host import HostBlock

from ...diagram.roles import role_of
from ...diagram.scope import BlockUse
from .model import Graph, Kind

# The sketch of a hybrid test reads in this order.
_ORDER = ("drive", "target", "controller", "actuator", "rig", "contact", "sensor")
TARGET, ACTUATOR, RIG, CONTACT = map(_ORDER.index, ("target", "actuator", "rig", "contact"))
DETAIL_WIDTH = 24


def kind_and_stage(use: BlockUse) -> tuple[Kind, float | None]:
    role = role_of(use)
    stage = _ORDER.index(role.purpose) if role and role.purpose in _ORDER else None
    if isinstance(use.block, HostBlock):
        return "host", RIG if stage is None else stage
    return "physical" if role and role.physical else "simulated", stage


def infer_stages(graph: Graph, robots: list[str]) -> None:
    """Place the boxes whose stage only their neighbours can tell."""
    network, boxes = graph.network(), graph.boxes
    for name in robots:
        # One that only a sensor pushes, and that a rig follows, stands for the target.
        sources = _neighbours(network.reverse(False), graph, name)
        if RIG in _neighbours(network, graph, name) and not sources & {ACTUATOR, CONTACT}:
            boxes[name].kind, boxes[name].stage = "simulated", TARGET
    if any(box.stage is not None for box in boxes.values()):
        _place_general_blocks(network, graph)
        _unwire_monitors(network, graph)


def _neighbours(network: nx.DiGraph, graph: Graph, name: str) -> set[float]:
    """The stages that are reached from a box through general blocks alone."""

    def onward(node: str) -> Iterator[str]:
        return iter(network.succ[node] if node == name or graph.boxes[node].stage is None else ())

    reached = (graph.boxes[node].stage for _, node in nx.generic_bfs_edges(network, name, onward))
    return {stage for stage in reached if stage is not None}


def _place_general_blocks(network: nx.DiGraph, graph: Graph) -> None:
    """Put each block without a stage just before what it feeds, or among the physical parts."""
    backward = network.reverse(False)
    around = {
        name: (_neighbours(backward, graph, name), _neighbours(network, graph, name))
        for name, box in graph.boxes.items()
        if box.stage is None and box.kind != "port"
    }
    for name, (sources, readers) in around.items():
        box = graph.boxes[name]
        if sources == {CONTACT} and RIG in readers:  # a sum of contact forces
            box.kind, box.stage = "physical", CONTACT + 0.5
        elif sources and readers and min(*readers, max(sources)) >= RIG:
            box.stage = max(sources) + 0.5
        elif readers:
            box.stage = min(readers) - 0.5


def _unwire_monitors(network: nx.DiGraph, graph: Graph) -> None:
    """Let a guard or a measure name its sources, in place of wires that would bury the loop."""
    for name, box in graph.boxes.items():
        sources = list(network.pred[name])
        if (
            box.kind == "simulated"
            and not box.inside
            and len(sources) > 1
            and not network.succ[name]
        ):
            for source in sources:
                del graph.wires[source, name]
            if not set(sources) <= set(re.findall(r"\w+", " ".join(box.details))):
                box.details += textwrap.wrap(f"reads {', '.join(sources)}", DETAIL_WIDTH + 4)
