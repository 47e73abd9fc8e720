"""The equations that a run steps and an analysis linearises."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import casadi as ca

from hybridsim.blocks.symbolic import Expr, hoist, stack

from .elements import dependencies
from .system import StateKind, System


class Dynamics:
    """A system without the work that no tick needs.

    States that nothing reads are left out, and `rows` says which of the system's remain. Whatever
    depends on the parameters alone is computed once: in `equations` it is one of the symbols
    `constants`, which stand for `constant_values`.
    """

    def __init__(self, system: System) -> None:
        self._system, self.timing = system, system.timing
        symbols, equations = system.symbols, system.equations
        needed, count = _needed(system), symbols.discrete.numel()
        unneeded = sorted(set(range(count + symbols.held.numel())) - set(needed))

        def split(indices: list[int]) -> tuple[list[int], list[int]]:
            """Into those of `discrete` and those of `held`."""
            return [i for i in indices if i < count], [i - count for i in indices if i >= count]

        discrete, held = split(unneeded)
        self._left_out = stack(
            [symbols.discrete[discrete, 0], symbols.held[held, 0], symbols.held_before[held, 0]]
        )
        discrete, held = split(needed)
        self.symbols = replace(
            symbols,
            discrete=symbols.discrete[discrete, 0],
            held_before=symbols.held_before[held, 0],
            held=symbols.held[held, 0],
        )
        equations = replace(
            equations, discrete=equations.discrete[discrete, 0], held=equations.held[held, 0]
        )
        column = self.reduced(stack(equations.all()))
        column, self.constants, self.constant_values = hoist(column, symbols.parameters)
        self.equations = equations.like(column)

        first = symbols.continuous.numel()
        self.rows = [*range(first), *(first + i for i in needed)]
        self.states = [system.states[i] for i in self.rows]
        self.state = stack([symbols.continuous, self.symbols.discrete, self.symbols.held_before])

    @property
    def moving(self) -> list[int]:
        """The states that can diverge."""
        return [i for i, (_, kind) in enumerate(self.states) if kind in ("continuous", "discrete")]

    def reduced(self, expression: Expr) -> Expr:
        """An expression of the system, with zero for each state that was left out."""
        if not self._left_out.numel():
            return expression
        return ca.substitute(expression, self._left_out, ca.SX.zeros(self._left_out.numel()))

    def signal(self, name: str) -> Expr | None:
        """A state, an output, or `block.inputs.port`, as a column."""
        return stack(self._signals[name]) if name in self._signals else None

    @cached_property
    def _signals(self) -> dict[str, list[Expr]]:
        system, named = self._system, dict[str, list[Expr]]()
        states = stack([system.symbols.continuous, system.symbols.discrete, system.symbols.held])
        for elements, column in (
            (system.network.elements, system.signals),
            ([element for element, _ in system.states], states),
        ):
            found: dict[str, list[Expr]] = {}
            for element, value in zip(elements, column.elements(), strict=True):
                if len(values := found.setdefault(element.name, [])) == element.index:
                    values.append(value)
            named |= found  # a state wins over the output of its name, which may be held
        return named


def _needed(system: System) -> list[int]:
    """The elements of `discrete` and then `held` that a tick reads, directly or through others."""
    import networkx as nx

    symbols, equations = system.symbols, system.equations
    kinds: list[StateKind] = [kind for _, kind in system.states[symbols.continuous.numel() :]]
    count, first_held = len(kinds), symbols.discrete.numel()
    if all(kind == "metric" for kind in kinds):
        return list(range(count))
    # One more node stands for everything else that a tick computes.
    the_rest, nothing = count, ca.SX(0, 1)
    reads = nx.DiGraph([(the_rest, i) for i, kind in enumerate(kinds) if kind == "metric"])
    reads.add_node(the_rest)
    others = replace(equations, held=nothing, discrete=nothing).all()
    for read, reader in dependencies(
        stack([equations.discrete, equations.held, *others]),
        stack([symbols.discrete, symbols.held_before, symbols.held]),
    ):
        reads.add_edge(min(reader, the_rest), read if read < count else read - count + first_held)
    return sorted(nx.descendants(reads, the_rest))
