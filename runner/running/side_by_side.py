"""Records several runs at once, on the cores and in the lanes."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent import futures
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from ..engine.build import Build
from ..engine.machine import Engine, Machine
from ..engine.mapped import CASADI
from ..engine.memory import Kernel, Memory, Rows
from ..log.result import RunResult
from .recorder import (
    Driver,
    Judging,
    LogDestination,
    Progress,
    Sink,
    caught_interrupt,
    in_chunks,
    record,
)

if TYPE_CHECKING:
    from ..engine.logged_lanes import LoggedLanes

_POLL_SECONDS = 0.05


@dataclass
class PlannedRun:
    """A build that is to be run with its own values. `build_seconds` were spent on it so far."""

    build: Build
    destination: Callable[[], LogDestination | None]
    build_seconds: float = 0.0
    judging: Judging = "usual"


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def record_all(
    runs: Sequence[PlannedRun], engine: Engine, allow_host: bool, progress: Progress | None
) -> list[RunResult]:
    """The results that `record` gives for each run in turn.

    Only machine code gains from threads, and host blocks may share a port or a rig.
    """
    if engine == "native" and not any(run.build.has_hosts for run in runs):
        return _in_threads(runs, progress)
    results = []
    for run in runs:
        began = time.perf_counter() - run.build_seconds
        machine = run.build.machine(engine=engine, allow_host=allow_host)
        results.append(record(machine, run.destination(), progress, began, judging=run.judging))
    return results


def _in_threads(runs: Sequence[PlannedRun], progress: Progress | None) -> list[RunResult]:
    # All is compiled and started in this thread first. So Ctrl-C ends a long build at once, and a
    # diagram that cannot start is refused before any log is written.
    jobs = [_ThreadWork(runs, numbers) for numbers in _sharing_machine_code(runs)]
    jobs = [part for job in jobs for part in job.in_lanes_or_alone()]
    results: dict[int, RunResult] = {}
    # In two rounds, the second of which is not full, cores would stand idle.
    threads = len(jobs) if usable_cores() < len(jobs) < 2 * usable_cores() else usable_cores()
    with caught_interrupt() as interrupted, futures.ThreadPoolExecutor(threads) as pool:
        started = [pool.submit(job.record, interrupted) for job in jobs]
        try:
            for job, future in zip(jobs, started, strict=True):
                results |= job.wait(future, progress)
        finally:
            interrupted.set()
    return [results[number] for number in range(len(runs))]


def _sharing_machine_code(runs: Sequence[PlannedRun]) -> list[list[int]]:
    """The numbers of the runs, in groups that fit into one vector."""
    from ..engine.native.target import vector_width

    by_kernel: dict[Kernel, list[int]] = {}
    for number, run in enumerate(runs):
        began = time.perf_counter()
        by_kernel.setdefault(run.build.kernel(), []).append(number)
        run.build_seconds += time.perf_counter() - began
    width = vector_width()
    return [
        same[at : at + width] for same in by_kernel.values() for at in range(0, len(same), width)
    ]


class _ThreadWork:
    """The work of one thread, which holds `CASADI` for all but the machine code."""

    def __init__(self, runs: Sequence[PlannedRun], numbers: list[int]) -> None:
        self._runs, self._numbers = runs, numbers
        self._lanes: LoggedLanes | None = None
        self._latest: tuple[str, int, int] | None = None

    def in_lanes_or_alone(self) -> list["_ThreadWork"]:
        from ..engine.logged_lanes import LoggedLanes, lanes_suit

        machines = self._machines()
        if not lanes_suit(machines):
            return [_ThreadWork(self._runs, [number]) for number in self._numbers]
        self._lanes = LoggedLanes(machines[0].program)
        return [self]

    def record(self, interrupted: threading.Event) -> dict[int, RunResult]:
        if interrupted.is_set():
            raise KeyboardInterrupt
        with CASADI:
            machines = self._machines()
        drivers = [unlocking_driver(machine, interrupted) for machine in machines]
        began = time.perf_counter()
        # After Ctrl-C the lanes' work is dropped, and the first run is recorded as interrupted.
        with suppress(KeyboardInterrupt):
            if self._lanes:
                stepped = self._lanes.run(
                    machines, partial(self._note_lanes, machines, interrupted)
                )
                drivers = [_driver(kernel, threading.Event()) for kernel in stepped]
        shared_seconds = (time.perf_counter() - began) / len(machines)
        results, note = {}, None if self._lanes else self._note
        for number, machine, driver in zip(self._numbers, machines, drivers, strict=True):
            with CASADI:
                run = self._runs[number]
                began = time.perf_counter() - run.build_seconds
                results[number] = record(
                    machine, run.destination(), note, began, driver, run.judging, interrupted
                )
            results[number].seconds["run"] += shared_seconds
        return results

    def wait(
        self, future: futures.Future[dict[int, RunResult]], progress: Progress | None
    ) -> dict[int, RunResult]:
        """The results. Meanwhile `progress` is called, in the thread that waits."""
        while True:
            is_done = futures.wait([future], _POLL_SECONDS).done
            if progress and self._latest:
                progress(*self._latest)
            if is_done:
                return future.result()

    def _machines(self) -> list[Machine]:
        return [self._runs[number].build.machine() for number in self._numbers]

    def _note(self, label: str, done: int, total: int) -> None:
        self._latest = label, done, total

    def _note_lanes(self, machines: list[Machine], interrupted: threading.Event, tick: int) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        steps = max(machine.steps for machine in machines)
        self._note(machines[0].program.diagram.label, min(tick, steps), steps)


def unlocking_driver(machine: Machine, interrupted: threading.Event) -> Driver:
    """For a thread that holds `CASADI` once, and leaves it to others while its machine steps."""
    return _driver(_Unlocking(machine.kernel), interrupted)


def _driver(kernel: Kernel, interrupted: threading.Event) -> Driver:
    """Steps with another kernel than the machine's own, and heeds another thread's Ctrl-C."""

    def drive(machine: Machine, sink: Sink, _: threading.Event, progress: Progress | None) -> None:
        own, machine.kernel = machine.kernel, kernel
        try:
            in_chunks(machine, sink, interrupted, progress)
        finally:
            machine.kernel = own

    return drive


class _Unlocking:
    """A kernel that lets other threads use CasADi while it steps."""

    def __init__(self, kernel: Kernel) -> None:
        self._kernel, self.operations_per_second = kernel, kernel.operations_per_second

    def advance(self, memory: Memory, rows: Rows, ticks: int, every: int) -> int:
        CASADI.release()
        try:
            return self._kernel.advance(memory, rows, ticks, every)
        finally:
            CASADI.acquire()
