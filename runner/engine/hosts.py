"""Calls the host blocks of a diagram between stretches of machine code."""

import struct
import threading
from collections.abc import Callable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from hybridsim.blocks.host import Abort, Finish, FlatHost, Host, HostBlock
from hybridsim.blocks.symbolic import describe

from ..compiler.program import Program, Span
from ..diagram.errors import InputError
from ..diagram.records import blamed_on
from ..diagram.scope import BlockUse, SignalName
from ..diagram.slots import Array
from .tape import Tape


def host_blocks(program: Program) -> dict[str, BlockUse]:
    return {p: use for p, use in program.diagram.blocks.items() if isinstance(use.block, HostBlock)}


def admit(program: Program, allow_host: bool, paced: bool = False) -> None:
    """Refuse a diagram whose host blocks must not be opened. Call it before making a machine."""
    if not allow_host:
        _require_permission(program)
    if not paced:
        _refuse_unpaced(program)


def _require_permission(program: Program) -> None:
    for use in host_blocks(program).values():
        if isinstance(use.block, HostBlock) and use.block.needs_permission:
            cause = f"`{use.path}` is a `{use.type}` block, which reaches outside the simulation"
            hint = "if you trust this diagram, add `--allow-host`"
            raise InputError(cause, use.node.label_place, hint)


def _refuse_unpaced(program: Program) -> None:
    """Run flat out, such a diagram would send a robot a minute of commands in a second."""
    blocks = [(use, use.block) for use in host_blocks(program).values()]
    if any(isinstance(block, HostBlock) and block.sets_pace for _, block in blocks):
        return
    for use, block in blocks:
        if isinstance(block, HostBlock) and block.needs_realtime:
            cause = f"`{use.path}` keeps to the wall clock, and this run would not"
            raise InputError(cause, use.node.label_place, "use `run` with `--realtime`")


class _Live:
    """An open host, and where its ports lie in the machine's vectors."""

    def __init__(self, program: Program, use: BlockUse, host: Host, external: Array) -> None:
        self.path, self.host, self.clock = use.path, host, use.clock or 1
        self._step_time = program.diagram.step
        self._inputs, self._outputs = _ports_of(use, program.sent), _ports_of(use, program.external)
        self._peeks = bool(self._inputs) and getattr(use.block, "feedthrough", False)
        self._listens = type(host).after is not Host.after or "after" in vars(host)
        self.tape = Tape(self._outputs, self.clock * self._step_time, kept=False)

        declared = [self._inputs[port] for port in use.block.input_ports() if port in self._inputs]
        self._slices = [span.slice for span in declared]
        self._flat = host if isinstance(host, FlatHost) else None
        first = min((span.offset for span in self._outputs.values()), default=0)
        self._external = external
        self._own = external[first : first + self.tape.width].view(np.uint8).data
        self._pack = struct.Struct(f"{self.tape.width}d").pack

    def step(self, tick: int, peek: Callable[[], Array]) -> None:
        if self._flat:
            self._own[:] = sample = self._pack(*self._flat.outputs())
        else:
            inputs = self._read(peek()) if self._peeks else {}
            self._write(self.host.step(tick * self._step_time, inputs))
            sample = self._own.tobytes()
        self.tape.samples.append(sample)

    def after(self, tick: int, sent: Array) -> None:
        if self._flat:
            numbers, inputs = sent.tolist(), []
            for part in self._slices:
                inputs += numbers[part]
            self._flat.take(inputs)
        elif self._listens:
            self.host.after(tick * self._step_time, self._read(sent))

    def named(self, error: Exception) -> Exception:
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
    """They write their outputs into `external`. `stand_ins` replace them, by block path."""

    def __init__(
        self, program: Program, external: Array, stand_ins: Mapping[str, Host] | None = None
    ) -> None:
        self.live: list[_Live] = []
        self.interrupted = threading.Event()
        self.troubles: list[str] = []
        self._open = True
        try:
            for use in _in_order(program):
                assert isinstance(use.block, HostBlock)
                with blamed_on(use.node, use.path):
                    host = (stand_ins or {}).get(use.path)
                    host = host or use.block.open((use.clock or 1) * program.diagram.step)
                self.live.append(_Live(program, use, host, external))
        except BaseException:
            self.close("aborted")
            raise
        self._clocks = {live.clock for live in self.live}

    def watch(self, interrupted: threading.Event) -> None:
        """Let an event cut the hosts' waiting short."""
        self.interrupted = interrupted
        for live in self.live:
            live.host.interrupted = interrupted

    def waited(self) -> float:
        total = 0.0
        for live in self.live:
            total += live.host.waited
        return total

    def ticks_until_due(self, tick: int) -> int:
        return 0 if 1 in self._clocks else min(-tick % clock for clock in self._clocks)

    def step(self, tick: int, peek: Callable[[], Array]) -> None:
        """Set the outputs of the hosts that are due. `peek` gives their inputs as things stand."""
        for live in self.live:
            if tick % live.clock == 0:
                try:
                    live.step(tick, peek)
                except Exception as error:
                    raise live.named(error) from error

    def after(self, tick: int, sent: Array) -> None:
        for live in self.live:
            if tick % live.clock == 0:
                try:
                    live.after(tick, sent)
                except Exception as error:
                    raise live.named(error) from error

    def close(self, status: str) -> None:
        """Flat hosts close side by side, so that no rig's stop waits for another's ramp."""
        was_open, self._open = self._open, False
        if not was_open:
            return
        flat = [live for live in self.live if isinstance(live.host, FlatHost)]
        aside = {
            live: threading.Thread(target=self._close, args=(live, status))
            for live in (flat if len(self.live) > 1 else [])
        }
        for thread in aside.values():
            thread.start()
        for live in reversed(self.live):
            if live not in aside:
                self._close(live, status)
        for thread in aside.values():
            thread.join()

    def _close(self, live: _Live, status: str) -> None:
        """If one host fails, the others must still close, and the log must still end."""
        try:
            live.host.close(status)
            live.tape.notes.update(live.host.counts())
        except Exception as error:
            self.troubles.append(f"{live.named(error)}, as it closed")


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
