"""What depends on what. Signals and states are taken apart into scalars to find it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import casadi as ca

from hybridsim.blocks.symbolic import Expr, Shape

from ..diagram.scope import BlockUse

if TYPE_CHECKING:  # slow to import, and a diagram from the cache needs no graphs
    import networkx as nx


@dataclass(frozen=True, slots=True)
class Element:
    """One scalar of the signal or state `name`. `index` counts down the columns."""

    name: str
    index: int
    shape: Shape
    owner: BlockUse | None

    def __str__(self) -> str:
        rows, columns = self.shape
        if columns > 1:
            return f"{self.name}[{self.index % rows}, {self.index // rows}]"
        return f"{self.name}[{self.index}]" if rows > 1 else self.name


def elements_of(name: str, value: Expr, owner: BlockUse | None) -> list[Element]:
    shape = value.shape
    return [Element(name, i, shape, owner) for i in range(shape[0] * shape[1])]


def dependencies(values: Expr, symbols: Expr) -> Iterator[tuple[int, int]]:
    """Each (j, i) for which `values[i]` reads `symbols[j]`."""
    if not (values.numel() and symbols.numel()):
        return iter(())
    rows, columns = ca.jacobian_sparsity(values, symbols).get_triplet()
    return zip(columns, rows, strict=True)


def dependency_graph(values: Expr, symbols: Expr) -> "nx.DiGraph":
    """An edge runs from each element to those whose definition reads it."""
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(range(symbols.numel()))
    graph.add_edges_from(dependencies(values, symbols))
    return graph


def cycles(graph: "nx.DiGraph") -> list[list[int]]:
    """The strongly connected sets that hold a cycle, in a fixed order."""
    import networkx as nx

    groups = (sorted(group) for group in nx.strongly_connected_components(graph))
    return sorted(g for g in groups if len(g) > 1 or graph.has_edge(g[0], g[0]))


def operations(column: Expr) -> Iterator[Expr]:
    """Each node of some expressions that is no symbol and no number, once."""
    seen, waiting = set[int](), column.nonzeros()
    while waiting:
        node = waiting.pop()
        if not node.is_leaf() and node.element_hash() not in seen:
            seen.add(node.element_hash())
            waiting += [ca.SX(node.dep(i)) for i in range(node.n_dep())]
            yield ca.SX(node)
