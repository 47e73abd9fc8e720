"""Orders a set of definitions, solves their algebraic loops, and substitutes them away."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import casadi as ca

from hybridsim.blocks.symbolic import Expr, dense, stack

from ..diagram.errors import InputError, Place
from .elements import Element, cycles, dependency_graph
from .loops import solve_loop
from .routines.calls import calls_a_routine

if TYPE_CHECKING:  # slow to import, and a diagram from the cache needs no graphs
    import networkx as nx

CURES = (
    "check the signs and gains on the cycle, or break it with a lag (an `actuator` or `sensor` "
    "with a `bandwidth`), an `integrator`, a `unit_delay` or a `period`"
)
START_CURES = "give one of these blocks an `initial` that does not depend on the others"


@dataclass(frozen=True)
class Loop:
    """An algebraic loop and its solution. `value` and `failed` still read the defined symbols."""

    cycle: str
    place: Place | None
    value: Expr
    failed: Expr
    guess: Expr | None


@dataclass(frozen=True)
class Resolved:
    values: Expr
    order: list[int]
    loops: list[Loop]


def resolve(
    symbols: Expr, values: Expr, elements: Sequence[Element], cures: str = CURES
) -> Resolved:
    graph = dependency_graph(values, symbols)
    names, definitions = symbols.elements(), values.elements()
    loops = []
    for group in cycles(graph):
        inside = graph.subgraph(group).copy()
        cycle, place = _describe(inside, elements)
        torn = _tear(inside)
        # With the torn elements as unknowns, the others follow in order.
        unknowns = ca.SX.sym("unknown", len(torn))
        local = {i: definitions[i] for i in group} | dict(
            zip(torn, unknowns.elements(), strict=True)
        )
        inside.remove_edges_from(list(inside.in_edges(torn)))
        known = _substituted(inside, names, local)
        again = ca.substitute(
            stack(definitions[i] for i in torn),
            stack(names[i] for i in group),
            stack(known[i] for i in group),
        )
        if calls_a_routine(stack(definitions[i] for i in group)):
            cause = f"the algebraic loop {cycle} passes through a routine, and cannot be solved"
            raise InputError(cause, place, cures)
        solution = solve_loop(unknowns - again, unknowns)
        if solution is None:
            raise InputError(f"the algebraic loop {cycle} has no single solution", place, cures)
        for i, value in zip(torn, solution.value.elements(), strict=True):
            definitions[i] = value
        loops.append(Loop(cycle, place, symbols[torn], solution.failed, solution.guess))
    if loops:
        graph = dependency_graph(stack(definitions), symbols)
    known = _substituted(graph, names, dict(enumerate(definitions)))
    return Resolved(stack(known[i] for i in range(len(names))), list(known), loops)


def _substituted(
    graph: "nx.DiGraph", names: list[Expr], definitions: dict[int, Expr]
) -> dict[int, Expr]:
    """One layer at a time, because `casadi.substitute_inplace` mistreats calls of Functions."""
    import networkx as nx

    index = {names[i].element_hash(): i for i in graph}
    known: dict[int, Expr] = {}
    for layer in nx.topological_generations(graph):
        values = ca.vcat([definitions[i] for i in layer])
        read = [index[h] for s in ca.symvar(values) if (h := s.element_hash()) in index]
        if read:
            # A symbol that is not known yet is passed to a call which ignores it.
            given = ca.vcat([known[i] if i in known else ca.SX(0) for i in read])
            values = dense(ca.substitute(values, ca.vcat([names[i] for i in read]), given))
        known.update(zip(layer, values.elements(), strict=True))
    return known


def _tear(loop: "nx.DiGraph") -> list[int]:
    """Few elements whose removal leaves no cycle."""
    rest, torn = loop.copy(), []
    while groups := cycles(rest):
        for group in groups:
            part = rest.subgraph(group)
            torn.append(
                max(
                    group,
                    key=lambda i: (part.has_edge(i, i), part.in_degree(i) * part.out_degree(i)),
                )
            )
            rest.remove_node(torn[-1])
    return sorted(torn)


def _describe(loop: "nx.DiGraph", elements: Sequence[Element]) -> tuple[str, Place | None]:
    import networkx as nx

    path = [elements[source] for source, _ in nx.find_cycle(loop, min(loop))]
    names = [str(element) for element in path]
    shown = names if len(names) <= 20 else [*names[:10], "...", *names[-10:]]
    owner = path[0].owner
    return " -> ".join([*shown, names[0]]), owner.node.label_place if owner else None
