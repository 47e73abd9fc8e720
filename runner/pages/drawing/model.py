"""Boxes, and the named wires between them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import networkx as nx

from ...diagram.scope import SignalName

Kind: TypeAlias = Literal["simulated", "physical", "host", "subsystem", "port", "sum"]


@dataclass
class Box:
    """A block, a subsystem or a port, as a drawing shows it.

    A loop is cut before its box of the lowest `stage`. `inside` is an opened box's content.
    `path` is that of its block or subsystem in the diagram, if it stands for one.
    """

    title: str
    kind: Kind
    details: list[str] = field(default_factory=list)
    stage: float | None = None
    inside: Graph | None = None
    path: str = ""


@dataclass
class Graph:
    """One level of a drawing. `wires` go by source and reader, and name what they carry.

    `signals` are the diagram's own behind each wire. Those of a sketch have none.
    """

    boxes: dict[str, Box] = field(default_factory=dict)
    wires: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    signals: dict[tuple[str, str], list[SignalName]] = field(default_factory=dict)

    def connect(self, source: str, reader: str, name: str = "") -> None:
        names = self.wires.setdefault((source, reader), [])
        if name and name not in names:
            names.append(name)

    def kinds(self) -> set[Kind]:
        inner = (box.inside.kinds() for box in self.boxes.values() if box.inside)
        return {box.kind for box in self.boxes.values()}.union(*inner)

    def network(self) -> nx.DiGraph:
        network = nx.DiGraph()
        network.add_nodes_from(self.boxes)
        network.add_edges_from(self.wires)
        return network
