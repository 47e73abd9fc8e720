"""Calls the host blocks of a diagram between stretches of machine code."""

import struct
import threading
from collections.abc import Callable, Mapping
from typing import Any, cast

import networkx as nx
import numpy as np

from hybridsim.blocks.host import Abort, Finish, FlatHost, Host, HostBlock
from hybridsim.blocks.symbolic import describe

from ..compiler.program import Program, Span
from ..devices import open_host
from ..diagram.errors import InputError
from ..diagram.records import blamed_on
from ..diagram.scope import BlockUse, SignalName
from ..diagram.slots import Array
from .sample_queue import SampleQueue


def host_blocks(program: Program) -> dict[str, BlockUse]:
    return {p: use for p, use in program.diagram.blocks.items() if isinstance(use.block, HostBlock)}


def admit(program: Program, allow_host: bool, paced: bool = False) -> None:
    """Refuse a diagram whose host blocks must not be opened. Call it before making a machine."""
    blocks = [(use, cast(HostBlock, use.block)) for use in host_blocks(program).values()]
    for use, block in blocks:
        if block.needs_permission and not allow_host:
            cause = f"`{use.path}` is a `{use.type}` block, which reaches outside the simulation"
            hint = "if you trust this diagram, add `--allow-host`"
            raise InputError(cause, use.node.label_place, hint)
    if paced or any(block.sets_pace for _, block in blocks):
        return
    for use, block in blocks:
        # Run flat out, it would send a robot a minute of commands in a second.
        if block.needs_realtime:
            cause = f"`{use.path}` keeps to the wall clock, and this run would not"
            raise InputError(cause, use.node.label_place, "use `run` with `--realtime`")


class _OpenHost:
    """An open host, and where its ports lie in the machine's vectors."""

    def __init__(self, program: Program, use: BlockUse, host: Host, external: Array) -> None:
        self.path, self.host, self.clock = use.path, host, use.clock or 1
        self._step_time = program.diagram.step
        self._inputs, self._outputs = _ports_of(use, program.sent), _ports_of(use, program.external)
        self._feeds_through = bool(self._inputs) and getattr(use.block, "feedthrough", False)
        self._has_after = type(host).after is not Host.after or "after" in vars(host)
        self.queue = SampleQueue(self._outputs, self.clock * self._step_time)

        declared = [self._inputs[port] for port in use.block.input_ports() if port in self._inputs]
        self._slices = [span.slice for span in declared]
        self._flat = host if isinstance(host, FlatHost) else None
        first = min((span.offset for span in self._outputs.values()), default=0)
        self._external = external
        self._own = external[first : first + self.queue.width].view(np.uint8).data
        self._pack = struct.Struct(f"{self.queue.width}d").pack

    def step(self, tick: int, preview: Callable[[], Array]) -> None:
        if self._flat:
            self._own[:] = sample = self._pack(*self._flat.outputs())
        else:
            inputs = self._read(preview()) if self._feeds_through else {}
            self._write(self.host.step(tick * self._step_time, inputs))
            sample = self._own.tobytes()
        if tick == 0:
            self.queue.samples.clear()
        self.queue.samples.append(sample)

    def after(self, tick: int, sent: Array) -> None:
        if self._flat:
            numbers, inputs = sent.tolist(), []
            for part in self._slices:
                inputs += numbers[part]
            self._flat.take(inputs)
        elif self._has_after:
            self.host.after(tick * self._step_time, self._read(sent))

    def with_name(self, error: Exception) -> Exception:
        """A host that fails ends the run as aborted, so the log so far is kept."""
        if isinstance(error, Abort | Finish):
            return type(error)(f"`{self.path}`: {error}")
        return Abort(f"`{self.path}` raised {type(error).__name__}: {error}")

    def _read(self, sent: Array) -> dict[str, Any]:
        return {
            port: sent[span.slice].reshape(span.dimensions).copy()
            if span.size > 1
            else sent.item(span.offset)
            for port, span in self._inputs.items()
        }

    def _write(self, given: Mapping[str, Any]) -> None:
        for port, span in self._outputs.items():
            if port not in given:
                raise ValueError(f"it gave no output `{port}`")
            if type(value := given[port]) is float and span.size == 1:
                self._external[span.offset] = value
                continue
            numbers = np.asarray(value, float)
            if value is None or numbers.size not in (1, span.size):
                raise ValueError(f"its output `{port}` must be {describe(span.shape)}")
            self._external[span.slice] = numbers.ravel("F")


class Hosts:
    """Opens, calls and closes all the host blocks of one run.

    They write their outputs into `external`. `stand_ins` take their place, by block path.
    """

    def __init__(
        self, program: Program, external: Array, stand_ins: Mapping[str, Host] | None = None
    ) -> None:
        self.open_hosts: list[_OpenHost] = []
        self.interrupted = threading.Event()
        self.close_errors: list[str] = []
        self._closed = False
        try:
            for use in _in_order(program):
                assert isinstance(use.block, HostBlock)
                with blamed_on(use.node, use.path):
                    host = (stand_ins or {}).get(use.path)
                    host = host or open_host(use.block, (use.clock or 1) * program.diagram.step)
                self.open_hosts.append(_OpenHost(program, use, host, external))
        except BaseException:
            self.close("aborted")
            raise
        self._clocks = {opened.clock for opened in self.open_hosts}

    def watch(self, interrupted: threading.Event) -> None:
        """Let an event cut the hosts' waiting short."""
        self.interrupted = interrupted
        for opened in self.open_hosts:
            opened.host.interrupted = interrupted

    def waited(self) -> float:
        total = 0.0
        for opened in self.open_hosts:
            total += opened.host.waited
        return total

    def ticks_until_due(self, tick: int) -> int:
        return 0 if 1 in self._clocks else min(-tick % clock for clock in self._clocks)

    def step(self, tick: int, preview: Callable[[], Array]) -> None:
        """Set the outputs of the hosts that are due. `preview` computes their inputs so far."""
        hosts = self.open_hosts
        if tick == 0:
            hosts = hosts + [opened for opened in hosts if opened.host.starts_twice]
        for opened in hosts:
            if tick % opened.clock == 0:
                try:
                    opened.step(tick, preview)
                except Exception as error:
                    raise opened.with_name(error) from error

    def after(self, tick: int, sent: Array) -> None:
        for opened in self.open_hosts:
            if tick % opened.clock == 0:
                try:
                    opened.after(tick, sent)
                except Exception as error:
                    raise opened.with_name(error) from error

    def close(self, status: str) -> None:
        """Flat hosts close side by side, so that no rig's stop waits for another's ramp."""
        if self._closed:
            return
        self._closed = True
        threads = {
            opened: threading.Thread(target=self._close, args=(opened, status))
            for opened in self.open_hosts
            if isinstance(opened.host, FlatHost) and len(self.open_hosts) > 1
        }
        for thread in threads.values():
            thread.start()
        for opened in reversed(self.open_hosts):
            if opened not in threads:
                self._close(opened, status)
        for thread in threads.values():
            thread.join()

    def _close(self, opened: _OpenHost, status: str) -> None:
        """If one host fails, the others must still close, and the log must still end."""
        try:
            opened.host.close(status)
            opened.queue.attributes.update(opened.host.counts())
        except Exception as error:
            self.close_errors.append(f"{opened.with_name(error)}, as it closed")


def _ports_of(use: BlockUse, spans: Mapping[SignalName, Span]) -> dict[str, Span]:
    return {name.port: span for name, span in spans.items() if name.block == use.path}


def _in_order(program: Program) -> list[BlockUse]:
    """Each host after those whose outputs reach its inputs; on a cycle, by name."""
    uses = host_blocks(program)
    graph = nx.DiGraph()
    graph.add_nodes_from(uses)
    if len(uses) > 1:
        graph.add_edges_from(
            (output.block, reader.block)
            for output, reader in sorted(program.host_feedthrough())
            if getattr(uses[reader.block].block, "feedthrough", False)
        )
    groups = nx.condensation(graph)
    return [
        uses[p] for g in nx.topological_sort(groups) for p in sorted(groups.nodes[g]["members"])
    ]
