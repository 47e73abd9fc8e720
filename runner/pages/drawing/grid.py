"""Puts each box in a cell of a grid, left to right, and chooses the way of each wire.

Wires run only between the cells or through empty ones, so none ever crosses a box.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count
from typing import Literal, TypeAlias

import networkx as nx

from .model import Graph

Cell: TypeAlias = tuple[int, int]  # column, row
Side: TypeAlias = Literal["left", "right", "top", "bottom"]

_LARGE_LOOP = 60  # boxes; such a loop is cut in one search, not box by box


@dataclass
class Route:
    """The way that one wire takes through the grid.

    `side` is where the wire enters its reader. `lane` counts outwards from that side of the
    reader's row; a wire without one runs along the middle of a row.
    """

    source: str
    reader: str
    names: list[str]
    side: Side
    lane: int | None = None


@dataclass
class Placement:
    """The cells and routes of boxes that are wired together.

    A `mirrored` box lies on a return path: it reads on its right, and gives on its left.
    """

    cells: dict[str, Cell] = field(default_factory=dict)
    routes: list[Route] = field(default_factory=list)
    mirrored: set[str] = field(default_factory=set)


def grids_of(graph: Graph) -> list[Placement]:
    """Place each part of a graph that no wire joins to the others."""
    whole = graph.network()
    order = {name: number for number, name in enumerate(graph.boxes)}
    grids = []
    for names in nx.weakly_connected_components(whole):
        forward = nx.DiGraph()
        forward.add_nodes_from(sorted(names, key=order.__getitem__))
        forward.add_edges_from(wires := list(whole.out_edges(forward)))
        _cut_loops(forward, graph, order)
        grid = Placement(_rows(forward, _columns(forward), graph))
        _mirror_return_paths(grid, whole)
        grid.routes = _routes(grid, {wire: graph.wires[wire] for wire in wires})
        grids.append(grid)
    return grids


def _cut_loops(forward: nx.DiGraph, graph: Graph, order: dict[str, int]) -> None:
    """Remove the wires that will be drawn as feedback."""
    forward.remove_edges_from(list(nx.selfloop_edges(forward)))
    loops = list(nx.strongly_connected_components(forward))
    while loops:
        if len(loop := loops.pop()) == 1:
            continue
        fed = {name for name in loop if not loop.issuperset(forward.pred[name])}
        stages = {name: graph.boxes[name].stage for name in loop}
        head = min(loop, key=lambda n: (stages[n] is None, stages[n], n not in fed, order[n]))
        if len(loop) > _LARGE_LOOP:
            inner = forward.subgraph(loop)
            finished = {name: i for i, name in enumerate(nx.dfs_postorder_nodes(inner, head))}
            forward.remove_edges_from([(a, b) for a, b in inner.edges if finished[a] < finished[b]])
            continue
        forward.remove_edges_from([(name, head) for name in forward.pred[head] if name in loop])
        loops += nx.strongly_connected_components(forward.subgraph(loop - {head}))


def _columns(forward: nx.DiGraph) -> dict[str, int]:
    columns = {
        name: column
        for column, names in enumerate(nx.topological_generations(forward))
        for name in names
    }
    # A source, or a chain that hangs on one, moves up to its first reader.
    for name in sorted(columns, key=lambda name: -columns[name]):
        sources, readers = forward.pred[name], forward.succ[name]
        in_chain = len(sources) == len(readers) == 1 and all(
            not forward.pred[source] and len(forward.succ[source]) == 1 for source in sources
        )
        if readers and (in_chain or not sources):
            columns[name] = min(columns[reader] for reader in readers) - 1
    return columns


def _rows(forward: nx.DiGraph, columns: dict[str, int], graph: Graph) -> dict[str, Cell]:
    """The longest chain runs straight along the top row."""
    ahead: dict[str, float] = {}
    for name in sorted(columns, key=lambda name: -columns[name]):
        box = graph.boxes[name]
        weight = {"port": 1.5, "physical": 1.1}.get(box.kind, 1.0)
        weight += 0.01 * sum(len(graph.wires[name, reader]) for reader in forward.succ[name])
        ahead[name] = weight + max((ahead[reader] for reader in forward.succ[name]), default=0)
    by_column = defaultdict(list)
    for name in forward:
        by_column[columns[name]].append(name)
    cells: dict[str, Cell] = {}
    for column in sorted(by_column):
        names, taken = by_column[column], set[int]()
        wanted = {n: min((cells[s][1] for s in forward.pred[n]), default=0) for n in names}
        for name in names:
            if _is_detour(name, forward, graph):
                wanted[name] += 1
        for name in sorted(names, key=lambda n: (not forward.pred[n], wanted[n], -ahead[n])):
            row = next(row for row in count(wanted[name]) if row not in taken)
            taken.add(row)
            cells[name] = (column, row)
    for name, (column, _) in cells.items():
        if not forward.pred[name] and len(forward.succ[name]) == 1:
            beside = (column, cells[next(iter(forward.succ[name]))][1])
            cells[name] = cells[name] if beside in cells.values() else beside
    return cells


def _is_detour(name: str, forward: nx.DiGraph, graph: Graph) -> bool:
    """Whether more signals go past this box than through it."""
    return graph.boxes[name].kind != "physical" and any(
        len(graph.wires.get((source, reader), ())) > len(graph.wires[name, reader])
        for source in forward.pred[name]
        for reader in forward.succ[name]
    )


def _mirror_return_paths(grid: Placement, whole: nx.DiGraph) -> None:
    """A box that only feeds one signal back moves under the blocks that its loop spans."""
    cells = grid.cells
    for name in list(cells):
        if len(whole.pred[name]) != 1 or len(whole.succ[name]) != 1:
            continue
        (source,), (reader,) = whole.pred[name], whole.succ[name]
        (last, _), (first, top) = cells[source], cells[reader]
        if first < last < cells[name][0] and not grid.mirrored & {source, reader}:
            others = [cell for other, cell in cells.items() if other != name]
            if not any(first <= column <= last + 1 and row > top for column, row in others):
                cells[name] = ((first + last + 1) // 2, max(top, cells[source][1]) + 1)
                grid.mirrored.add(name)


def _routes(grid: Placement, wires: dict[tuple[str, str], list[str]]) -> list[Route]:
    cells = grid.cells
    owners: dict[Cell, str | None] = dict.fromkeys(cells.values())
    entered: set[str] = set()

    def take(way: list[Cell], source: str) -> bool:
        if free := all(owners.get(cell, source) == source for cell in way):
            owners.update(dict.fromkeys(way, source))
        return free

    def urgency(wire: tuple[str, str]) -> tuple[bool, int, int]:
        (column, row), (to_column, to_row) = cells[wire[0]], cells[wire[1]]
        return grid.mirrored.isdisjoint(wire), abs(to_row - row), abs(to_column - column)

    routes = []
    for source, reader in sorted(wires, key=urgency):
        (column, row), (to_column, to_row) = cells[source], cells[reader]
        route = Route(source, reader, wires[source, reader], "bottom", 0)
        if reader in grid.mirrored:
            take([(c, to_row) for c in range(to_column + 1, column + 1)], source)
            route.side, route.lane = "right", None
        elif source in grid.mirrored:
            take([(c, row) for c in range(to_column, column)], source)
            route.lane = None
        elif to_column > column:
            route.side = "top" if row <= to_row else "bottom"
            first = column + 1 if row == to_row else column
            across = [(c, to_row) for c in range(first, to_column)]
            corner = [(c, row) for c in range(column + 1, to_column + 1)]
            corner += [(to_column, r) for r in range(min(row, to_row) + 1, max(row, to_row))]
            if reader not in entered and take(across, source):
                entered.add(reader)
                route.side, route.lane = "left", None
            elif row != to_row and take(corner, source):
                route.lane = None
        routes.append(route)
    _share_lanes(cells, [route for route in routes if route.lane is not None])
    return routes


def _share_lanes(cells: dict[str, Cell], routes: list[Route]) -> None:
    """The wires of one source share a lane, and short ones lie nearest to the row."""
    buses: dict[tuple[int, Side, str], list[Route]] = defaultdict(list)
    for route in routes:
        buses[cells[route.reader][1], route.side, route.source].append(route)
    spans = {}
    for key, bus in buses.items():
        stops = [cells[key[2]][0] + 0.5, *(cells[route.reader][0] for route in bus)]
        spans[key] = min(stops), max(stops)
    used: dict[tuple[int, Side, int], list[tuple[float, float]]] = defaultdict(list)
    for key, (start, end) in sorted(spans.items(), key=lambda item: item[1][1] - item[1][0]):
        lane = 0
        while any(start <= b and a <= end for a, b in used[key[0], key[1], lane]):
            lane += 1
        used[key[0], key[1], lane].append((start, end))
        for route in buses[key]:
            route.lane = lane
