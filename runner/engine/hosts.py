"""Calls the host blocks of a diagram between stretches of machine code."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import casadi as ca
import networkx as nx
import numpy as np

from hybridsim.blocks.host import Abort, Host, HostBlock
from hybridsim.blocks.symbolic import describe

from ..compiler.program import Program, Span
from ..diagram.errors import InputError
from ..diagram.records import blamed_on
from ..diagram.scope import BlockUse, SignalName
from ..diagram.slots import Array


@dataclass
class _Live:
    use: BlockUse
    host: Host
    feedthrough: bool
    inputs: dict[str, Span]
    outputs: dict[str, Span]

    def read(self, sent: Array) -> dict[str, Any]:
        return {
            port: sent[span.slice].reshape(span.dimensions).copy()
            if span.size > 1
            else float(sent[span.offset])
            for port, span in self.inputs.items()
        }


def host_blocks(program: Program) -> dict[str, BlockUse]:
    return {p: use for p, use in program.diagram.blocks.items() if isinstance(use.block, HostBlock)}


def require_permission(program: Program) -> None:
    for use in host_blocks(program).values():
        if isinstance(use.block, HostBlock) and use.block.needs_permission:
            cause = f"`{use.path}` is a `{use.type}` block, which reaches outside the simulation"
            hint = "if you trust this diagram, add `--allow-host`"
            raise InputError(cause, use.node.label_place, hint)


class Hosts:
    """`stand_ins` replace the hosts that the blocks would open, by block path."""

    def __init__(self, program: Program, stand_ins: Mapping[str, Host] | None = None) -> None:
        self.step_time = program.diagram.step
        self.live: list[_Live] = []
        try:
            for use in _in_order(program):
                assert isinstance(use.block, HostBlock)
                with blamed_on(use.node, use.path):
                    host = (stand_ins or {}).get(use.path)
                    host = host or use.block.open((use.clock or 1) * self.step_time)
                ports = (_ports_of(use, spans) for spans in (program.sent, program.external))
                self.live.append(_Live(use, host, use.block.feedthrough, *ports))
        except BaseException:
            self.close("aborted")
            raise

    def next_due(self, tick: int) -> int:
        """The first tick from this one on at which a host is called."""
        return min(tick + -tick % (live.use.clock or 1) for live in self.live)

    def step(self, tick: int, external: Array, peek: Callable[[], Array]) -> None:
        """Set the outputs of the hosts that are due. `peek` gives their inputs as things stand."""
        for live in self._due(tick):
            inputs = live.read(peek()) if live.feedthrough and live.inputs else {}
            with _as_abort(live.use):
                given = live.host.step(tick * self.step_time, inputs)
            for port, span in live.outputs.items():
                with _as_abort(live.use):
                    if port not in given:
                        raise ValueError(f"it gave no output `{port}`")
                    value = np.asarray(given[port], float)
                    if given[port] is None or value.size not in (1, span.size):
                        raise ValueError(f"its output `{port}` must be {describe(span.shape)}")
                external[span.slice] = value.ravel("F")

    def after(self, tick: int, sent: Array) -> None:
        for live in self._due(tick):
            with _as_abort(live.use):
                live.host.after(tick * self.step_time, live.read(sent))

    def close(self, status: str) -> None:
        while self.live:
            self.live.pop().host.close(status)

    def _due(self, tick: int) -> list[_Live]:
        return [live for live in self.live if tick % (live.use.clock or 1) == 0]


@contextmanager
def _as_abort(use: BlockUse) -> Iterator[None]:
    """A host that fails ends the run as aborted, so the log so far is kept."""
    try:
        yield
    except Abort as reason:
        raise Abort(f"`{use.path}`: {reason}") from None
    except Exception as error:
        raise Abort(f"`{use.path}` raised {type(error).__name__}: {error}") from error


def _ports_of(use: BlockUse, spans: Mapping[SignalName, Span]) -> dict[str, Span]:
    return {name.port: span for name, span in spans.items() if name.block == use.path}


def _in_order(program: Program) -> list[BlockUse]:
    """Each host after those whose outputs reach its inputs; on a cycle, by name."""
    uses, symbols = host_blocks(program), program.system.symbols
    graph = nx.DiGraph()
    graph.add_nodes_from(uses)
    if len(uses) > 1 and program.sent and program.external:
        running = program.system.running
        sent = ca.substitute(running.sent, symbols.held, running.held)
        readers, writers = (
            [name.block for name, span in spans.items() for _ in range(span.size)]
            for spans in (program.sent, program.external)
        )
        pairs = zip(*ca.jacobian_sparsity(sent, symbols.external).get_triplet(), strict=True)
        graph.add_edges_from(
            (writers[j], readers[i])
            for i, j in pairs
            if getattr(uses[readers[i]].block, "feedthrough", False)
        )
    groups = nx.condensation(graph)
    return [
        uses[p] for g in nx.topological_sort(groups) for p in sorted(groups.nodes[g]["members"])
    ]
