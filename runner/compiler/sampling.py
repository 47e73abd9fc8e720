"""The order in which sampled blocks update within a tick."""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from hybridsim.blocks.symbolic import Expr, dense, stack
from hybridsim.blocks.tracing import HeldSignal, Timing

from .elements import Element, cycles, dependency_graph
from .resolve import resolve


@dataclass(frozen=True)
class SampledCycle:
    """A cycle through sampled blocks that would be algebraic, had it not been cut."""

    signals: list[str]
    periods: list[int]  # in steps, of each input on it that is read one sample late


def stale_holds(
    symbols: Expr, values: Expr, elements: Sequence[Element], holds: Sequence[HeldSignal]
) -> tuple[set[int], list[SampledCycle]]:
    """The holds that must read signals as they stood before this tick's updates, and why.

    A cycle is cut where it leaves the continuous world, as a controller reads the force before it
    writes the torque, so the sampled blocks along it still run in order. A cycle of sampled blocks
    alone is cut at every input.
    """
    import networkx as nx

    if not holds:
        return set(), []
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
    rounds = []
    for group in cycles(graph):
        loop = graph.subgraph(group).copy()
        if start := [i for i in group if i in hold_of and holds[hold_of[i]].reads]:
            rounds.append([i for i, _ in nx.find_cycle(loop, start[0])])
        loop.remove_edges_from(list(loop.out_edges(i for i in group if i in hold_of)))
        sources = [i for i in group if i not in hold_of and _is_continuous(elements[i])]
        first_met |= {i for layer in nx.bfs_layers(loop, sources) for i in layer if i in hold_of}
    cut({i for i in first_met if not holds[hold_of[i]].cut_last})
    cut({i for group in cycles(graph) for i in group if i in first_met})
    cut({i for group in cycles(graph) for i in group if i in hold_of})
    found = []
    for nodes in rounds:
        signals = dict.fromkeys(elements[i].name for i in _from_first(nodes) if i not in hold_of)
        late = {hold_of[i] for i in nodes if hold_of.get(i) in stale}
        cycle = SampledCycle(list(signals), [holds[number].clock for number in sorted(late)])
        if late and cycle not in found:
            found.append(cycle)
    return stale, found


def _from_first(cycle: list[int]) -> list[int]:
    first = cycle.index(min(cycle))
    return cycle[first:] + cycle[:first]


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
