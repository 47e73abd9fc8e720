"""Calls the host blocks of a diagram between stretches of machine code."""

import atexit
import struct
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, cast

import numpy as np

from hybridsim.blocks.host import Abort, DeviceBlock, Finish, FlatHost, Host, HostBlock
from hybridsim.blocks.symbolic import describe

from ..compiler.program import Program, Span
from ..compiler.tick import Halt
from ..devices import open_host
from ..diagram.errors import InputError
from ..diagram.records import blamed_on
from ..diagram.scope import BlockUse, SignalName
from ..diagram.slots import Array
from .input_guard import InputGuard
from .invented_readings import refuse_invented_readings
from .process_signals import signals_put_off, signals_raising
from .sample_queue import SampleQueue

Preview: TypeAlias = Callable[[], tuple[Array, Halt | None]]
"""Tries the next tick with the hosts' outputs so far. Gives their inputs, and any halt."""

_POLL_SECONDS = 1e-3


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
    if blocks:
        refuse_invented_readings(program.diagram)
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
        self.feeds_through = bool(self._inputs) and getattr(use.block, "feedthrough", False)
        self.runs_users_code = not isinstance(use.block, DeviceBlock)
        self._has_after = type(host).after is not Host.after or "after" in vars(host)
        self.queue = SampleQueue(self._outputs, self.clock * self._step_time)

        self.wired = [port for port in use.block.input_ports() if port in self._inputs]
        self._slices = [self._inputs[port].slice for port in self.wired]
        self._flat = host if isinstance(host, FlatHost) else None
        self.feeds_through &= not self._flat
        first = min((span.offset for span in self._outputs.values()), default=0)
        self._external = external
        self._own = external[first : first + self.queue.width].view(np.uint8).data
        self._pack = struct.Struct(f"{self.queue.width}d").pack

    def step(self, tick: int, sent: Array | None) -> None:
        if self._flat:
            self._own[:] = sample = self._pack(*self._flat.outputs())
        else:
            inputs = {} if sent is None else self._read(sent)
            self._write(self.host.step(tick * self._step_time, inputs))
            sample = self._own.tobytes()
        self._record(tick, sample)

    def skip(self, tick: int) -> None:
        """Let the outputs hold for this sample."""
        self._record(tick, self._own.tobytes())

    def has_finite_inputs(self, sent: Array) -> bool:
        return all(np.isfinite(sent[part]).all() for part in self._slices)

    def _record(self, tick: int, sample: bytes) -> None:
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
        self._closed, self._waited = False, 0.0
        self._guard: InputGuard | None = None
        atexit.register(self.close, "aborted")  # for a simulation that nobody closes
        try:
            with signals_raising():
                for use in _in_order(program):
                    assert isinstance(use.block, HostBlock)
                    with blamed_on(use.node, use.path):
                        host = (stand_ins or {}).get(use.path)
                        host = host or open_host(use.block, (use.clock or 1) * program.diagram.step)
                        self.open_hosts.append(opened := _OpenHost(program, use, host, external))
                        host.begin(opened.wired)
                if any(host.feeds_through and host.runs_users_code for host in self.open_hosts):
                    self._guard = InputGuard(program)
        except BaseException:
            self.close("aborted")
            raise
        self.has_links = any(opened.host.is_link for opened in self.open_hosts)
        self._clocks = {opened.clock for opened in self.open_hosts}

    def watch(self, interrupted: threading.Event) -> None:
        """Let an event cut the hosts' waiting short."""
        self.interrupted = interrupted
        for opened in self.open_hosts:
            opened.host.interrupted = interrupted

    def waited(self) -> float:
        total = self._waited
        for opened in self.open_hosts:
            total += opened.host.waited
        return total

    def ticks_until_due(self, tick: int) -> int:
        return 0 if 1 in self._clocks else min(-tick % clock for clock in self._clocks)

    def step(self, tick: int, preview: Preview) -> None:
        """Set the outputs of the hosts that are due."""
        if tick:
            self._step([host for host in self.open_hosts if tick % host.clock == 0], tick, preview)
            return
        with signals_raising():
            self._await_peers()
            again = [opened for opened in self.open_hosts if opened.host.starts_twice]
            self._step(self.open_hosts + again, tick, preview)

    def after(self, tick: int, sent: Array) -> None:
        for opened in self.open_hosts:
            if tick % opened.clock == 0:
                try:
                    opened.after(tick, sent)
                except Exception as error:
                    raise opened.with_name(error) from error
        if tick == 0:
            self._await_peers()

    def close(self, status: str) -> None:
        """Links close side by side, so that no rig's stop waits for another's ramp."""
        if self._closed:
            return
        with signals_put_off():
            closing, self._closed = self.open_hosts, True
            atexit.unregister(self.close)
            links = [opened for opened in closing if opened.host.is_link]
            threads = [self._close_aside(opened, status) for opened in links[1:]]
            for opened in links[:1] + [other for other in reversed(closing) if other not in links]:
                self._close(opened, status)
            for thread in filter(None, threads):
                thread.join()

    def fault(self) -> str:
        """The first that a host has found as it closed."""
        return next((f"`{o.path}`: {o.host.fault}" for o in self.open_hosts if o.host.fault), "")

    def _step(self, due: list[_OpenHost], tick: int, preview: Preview) -> None:
        for place, opened in enumerate(due):
            sent, halt = preview() if opened.feeds_through else (None, None)
            if halt and sent is not None and self._is_refused(due[place:], tick, sent, halt):
                for skipped in due[place:]:  # so that the tick halts as its preview did
                    skipped.skip(tick)
                return
            try:
                opened.step(tick, sent)
            except Exception as error:
                raise opened.with_name(error) from error

    def _is_refused(self, pending: list[_OpenHost], tick: int, sent: Array, halt: Halt) -> bool:
        opened, paths = pending[0], {other.path for other in pending}
        if not (self._guard and halt.is_fault and opened.runs_users_code):
            return False
        return self._guard.refuses(opened.path, paths, tick, halt, opened.has_finite_inputs(sent))

    def _await_peers(self) -> None:
        """Wait for all at once, so that no link's packet grows old while another waits."""
        began = time.perf_counter()
        try:
            while sum(map(self._is_ready, self.open_hosts)) < len(self.open_hosts):
                if self.interrupted.is_set():
                    raise Abort("interrupted")
                time.sleep(_POLL_SECONDS)
        finally:
            self._waited += time.perf_counter() - began

    def _is_ready(self, opened: _OpenHost) -> bool:
        try:
            return opened.host.ready()
        except Exception as error:
            raise opened.with_name(error) from error

    def _close_aside(self, opened: _OpenHost, status: str) -> threading.Thread | None:
        thread = threading.Thread(target=self._close, args=(opened, status), daemon=False)
        try:
            thread.start()
        except RuntimeError:  # the interpreter is exiting
            self._close(opened, status)
            return None
        return thread

    def _close(self, opened: _OpenHost, status: str) -> None:
        """If one host fails, the others must still close, and the log must still end."""
        try:
            opened.host.close(status)
            opened.queue.attributes.update(opened.host.counts())
        except Exception as error:
            self.close_errors.append(f"{opened.with_name(error)}, as it closed")
        self.close_errors += [f"`{opened.path}`: {text}" for text in opened.host.warnings]


def _ports_of(use: BlockUse, spans: Mapping[SignalName, Span]) -> dict[str, Span]:
    return {name.port: span for name, span in spans.items() if name.block == use.path}


def _in_order(program: Program) -> list[BlockUse]:
    """Each host after those whose outputs reach its inputs; on a cycle, by name.

    Those that read no input come first, led by any that waits for a peer, so that the others take
    what is newest once the wait is over.
    """
    if not (uses := host_blocks(program)):
        return []
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(uses)
    if len(uses) > 1:
        graph.add_edges_from(
            (output.block, reader.block)
            for output, reader in sorted(program.host_feedthrough())
            if getattr(uses[reader.block].block, "feedthrough", False)
        )
    groups = nx.condensation(graph)
    paths = (p for g in nx.topological_sort(groups) for p in sorted(groups.nodes[g]["members"]))

    def rank(use: BlockUse) -> tuple[int, str]:
        block = cast(HostBlock, use.block)
        return (2, "") if block.feedthrough else (0 if block.sets_pace else 1, use.path)

    return sorted((uses[path] for path in paths), key=rank)
