"""Runs in real time: one thread runs ticks against deadlines, and the caller's logs them."""

import queue
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Literal, TypeAlias, get_args

from hybridsim.blocks.host import HostBlock

from ..diagram.errors import unknown
from ..engine.hosts import host_blocks
from ..engine.machine import Machine, Status
from ..engine.memory import Rows
from .priority import chosen_core, favour_this_thread, out_of_the_way
from .readout import Readout, Watch
from .recorder import Progress, Sink
from .timing import TickTimes

Overrun: TypeAlias = Literal["catch_up", "slip", "abort"]

_HANDOVER_SECONDS = 0.1  # of ticks in one chunk, and so the most that a kill can lose
_MOST_TICKS = 2000  # in one chunk
_MOST_CHUNKS = 600  # that may wait for a stalled disk
_SPIN_SECONDS = 100e-6  # a sleep ends about this late, so the last stretch is spent awake


def sleep_until(deadline: float) -> None:
    """Wait until `time.perf_counter` reaches the deadline."""
    if (nap := deadline - time.perf_counter() - _SPIN_SECONDS) > 0:
        time.sleep(nap)
    while time.perf_counter() < deadline:
        pass


class Pacing:
    """The choices of a real-time run, checked before anything is built or opened."""

    def __init__(
        self, overrun: Overrun, core: int | None, watch: Watch | None, show: Sequence[str] | None
    ) -> None:
        if overrun not in get_args(Overrun):
            raise unknown("choice for an overrun", overrun, get_args(Overrun), None)
        self.overrun, self.core, self.watch, self.show = overrun, chosen_core(core), watch, show


class RealTimeDriver:
    """Keeps the ticks of `record` to the wall clock.

    Tick k is due k steps after tick 0. Where a peer sets the pace, a tick is due one step after the
    one before it began, and nothing sleeps. Make the driver before the log is opened, because it
    adds the timing to the log.
    """

    def __init__(self, machine: Machine, pacing: Pacing) -> None:
        self._machine, self._pacing = machine, pacing
        self._period = period = machine.program.diagram.step
        self._timing = machine.queues["timing"] = TickTimes(period)
        clocks = [
            use.clock or 1
            for use in host_blocks(machine.program).values()
            if isinstance(use.block, HostBlock) and use.block.sets_pace
        ]
        self._peer_clock = min(clocks, default=0)
        self._chunk_ticks = max(1, min(round(_HANDOVER_SECONDS / period), _MOST_TICKS))
        self._full: queue.SimpleQueue[tuple[Rows, list[float]] | None] = queue.SimpleQueue()
        self._spare = deque(self._new_rows() for _ in range(4))
        self._error: BaseException | None = None
        self._deadline, self._overruns, self._log_failed = 0.0, 0, False
        self._waited = machine.hosts.waited() if machine.hosts else 0.0

    def __call__(
        self, machine: Machine, sink: Sink, interrupted: threading.Event, progress: Progress | None
    ) -> None:
        thread = threading.Thread(target=self._run, args=(interrupted,), name="paced", daemon=True)
        readout = Readout(machine.program, self._pacing.show)
        with out_of_the_way():
            thread.start()
            try:
                while chunk := self._full.get():
                    rows, ticks = chunk
                    self._timing.add(ticks)
                    sink.append(rows)
                    if self._pacing.watch and rows.count:
                        self._pacing.watch(readout.of(rows, self._overruns))
                    if progress:
                        label, done = machine.program.diagram.label, machine.memory.tick - 1
                        progress(label, max(done, 0), machine.steps)
                    self._spare.append(rows)
            except BaseException:
                self._log_failed = True
                interrupted.set()
                raise
            finally:
                thread.join()
        if self._error:
            raise self._error
        self._timing.summarise()
        self._timing.attributes.update(
            period=self._period, overruns=self._overruns, overrun=self._pacing.overrun
        )

    def _new_rows(self) -> Rows:
        program = self._machine.program
        return Rows(program, self._chunk_ticks // program.diagram.log_every + 3)

    def _run(self, interrupted: threading.Event) -> None:
        machine = self._machine
        try:
            self._timing.attributes.update(favour_this_thread(self._pacing.core))
            while machine.status == "running" and not interrupted.is_set():
                rows = self._spare.popleft() if self._spare else self._new_rows()
                rows.count = 0
                self._full.put((rows, self._chunk(rows, interrupted)))
                if self._full.qsize() > _MOST_CHUNKS and machine.status == "running":
                    machine.stop("aborted", f"the log cannot keep up, at t = {machine.time:g} s")
            if machine.status == "running":  # a rig's stop must not wait for the log
                status: Status = "aborted" if self._log_failed else "interrupted"
                machine.stop(status, f"{status} at t = {machine.time:g} s")
        except BaseException as error:
            self._error = error
        finally:
            self._full.put(None)

    def _chunk(self, rows: Rows, interrupted: threading.Event) -> list[float]:
        """Run some ticks. Returns the compute time and the lateness of each, in turns."""
        machine, period, clock = self._machine, self._period, time.perf_counter
        every, hosts, ticks = machine.program.diagram.log_every, machine.hosts, list[float]()
        for tick in range(machine.memory.tick, machine.memory.tick + self._chunk_ticks):
            if period > _HANDOVER_SECONDS and not self._peer_clock:  # a long sleep heeds Ctrl-C
                interrupted.wait(self._deadline - clock() - _HANDOVER_SECONDS)
            if machine.status != "running" or interrupted.is_set():
                break
            if tick and not self._peer_clock:
                sleep_until(self._deadline)
            began = clock()
            machine.advance(rows, 1, every)
            ended = machine.stopped_at or clock()
            if machine.memory.tick == tick:
                break
            if hosts and (waited := hosts.waited()) != self._waited:
                began += waited - self._waited
                self._waited = waited
            if tick == 0:  # it may be slow, as caches fill, so the clock starts at its end
                ticks += ended - began, 0.0
                self._deadline = ended + period
                continue
            ticks += ended - began, max(began - self._deadline, 0.0)
            if self._peer_clock and tick % self._peer_clock == 0:
                self._deadline = began
            self._deadline += period
            if ended > self._deadline:
                self._overran(ended)
        return ticks

    def _overran(self, ended: float) -> None:
        self._overruns += 1
        machine, over = self._machine, ended - self._deadline
        if self._pacing.overrun == "slip":
            self._deadline = ended
        elif self._pacing.overrun == "abort" and machine.status == "running":
            cause = f"a tick ended {1e3 * over:.3g} ms after the next was due"
            machine.stop("aborted", f"{cause}, at t = {machine.time:g} s")
