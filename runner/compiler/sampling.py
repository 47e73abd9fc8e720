"""The order in which sampled blocks update within a tick."""

from collections.abc import Sequence

import casadi as ca
import networkx as nx

from hybridsim.blocks.symbolic import Expr, dense, stack
from hybridsim.blocks.tracing import HeldSignal, Timing

from .elements import Element, cycles, dependency_graph
from .resolve import resolve


def stale_holds(
    symbols: Expr, values: Expr, elements: Sequence[Element], holds: Sequence[HeldSignal]
) -> set[int]:
    """The holds that must read signals as they stood before this tick's updates.

    A cycle is cut where it leaves the continuous world, as a controller reads the force before it
    writes the torque, so the sampled blocks along it still run in order. A cycle of sampled blocks
    alone is cut at every input.
    """
    if not holds:
        return set()
    graph = dependency_graph(
        stack([values, *(hold.source for hold in holds)]),
        stack([symbols, *(hold.symbol for hold in holds)]),
    )
    owners = [number for number, hold in enumerate(holds) for _ in range(hold.symbol.numel())]
    hold_of = dict(enumerate(owners, len(elements)))
    stale: set[int] = set()

    def cut(nodes: set[int]) -> None:
        stale.update(hold_of[i] for i in nodes if holds[hold_of[i]].reads)
        graph.remove_edges_from(list(graph.in_edges(i for i in hold_of if hold_of[i] in stale)))

    first_met: set[int] = set()
    for group in cycles(graph):
        loop = graph.subgraph(group).copy()
        loop.remove_edges_from(list(loop.out_edges(i for i in group if i in hold_of)))
        sources = [i for i in group if i not in hold_of and _is_continuous(elements[i])]
        first_met |= {i for layer in nx.bfs_layers(loop, sources) for i in layer if i in hold_of}
    cut(first_met)
    cut({i for group in cycles(graph) for i in group if i in hold_of})
    return stale


def _is_continuous(element: Element) -> bool:
    owner = element.owner
    return owner is not None and not owner.subsystem_port and not owner.clock


def updated_holds(
    holds: Sequence[HeldSignal],
    sources: Sequence[Expr],
    before: Expr,
    stale: set[int],
    elements: Sequence[Element],
    timing: Timing,
) -> Expr:
    """All held values after this tick's updates, given those `before` them."""
    if not holds:
        return before
    after = stack(hold.symbol for hold in holds)
    outdated = (
        ca.substitute([sources[number] for number in sorted(stale)], [after], [before])
        if stale
        else []
    )
    read = dict(enumerate(sources)) | dict(zip(sorted(stale), outdated, strict=True))
    clocks = {clock: timing.due(clock) for clock in {hold.clock for hold in holds}}
    due = stack(ca.repmat(clocks[hold.clock], hold.symbol.numel()) for hold in holds)
    return resolve(after, dense(ca.if_else(due, stack(read.values()), before)), elements).values
