"""Runs a machine to its end in chunks, into a file or into memory."""

import errno
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from ..diagram.errors import InputError
from ..diagram.load import Diagram
from ..engine.build import Build
from ..engine.machine import Engine, Machine
from ..engine.memory import Rows
from ..engine.process_signals import ENDING, SUSPENDING, handling, unhandled
from ..log.accuracy import Judgement
from ..log.files import FileName, NameTaken, cannot_write, fresh_names
from ..log.provenance import Origin
from ..log.result import RunResult, timing_and_hosts
from ..log.run_file import RunFile
from .judging import judge

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called now and then with a label, the work done and the work in all."""

Judging: TypeAlias = Literal["none", "usual", "converge"]
"""With `none` the step is not judged, and with `converge` every run is repeated at half of it."""

_BUFFER_BYTES = 4 << 20
_CHUNK_SECONDS = 0.1  # of computing between two writes, and so the most that a kill can lose
_STUCK_SECONDS = 3.0  # for which a host block may ignore Ctrl-C, before another one breaks in


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, raised once the output is closed. `result` holds what was done until then."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


@dataclass(frozen=True)
class LogDestination:
    """Where a log goes: to `path`, or with none to a new name of its own."""

    path: FileName | None = None
    force: bool = False

    def open(self, machine: Machine) -> RunFile:
        if self.path is not None:
            return RunFile(self.path, machine, self.force)
        names = fresh_names(machine.program.diagram.label)
        while True:
            with suppress(NameTaken):
                return RunFile(next(names), machine, force=False)


class InMemory:
    """Keeps the log of a run that has no file."""

    def __init__(self, machine: Machine) -> None:
        self._queues, self._times = machine.queues, [np.empty(0)]
        self._signals = {n: [np.empty((0, *s.dimensions))] for n, s in machine.program.log.items()}

    def append(self, rows: Rows) -> None:
        self._times.append(rows.time[: rows.count].copy())
        for name, chunks in self._signals.items():
            chunks.append(rows.signals[name][: rows.count].copy())

    def finish(
        self, metrics: dict[str, float], requirements: dict[str, bool], judgement: Judgement
    ) -> dict[str, Any]:
        return {
            "signals": {name: np.concatenate(chunks) for name, chunks in self._signals.items()},
            "recorded": {
                f"{group}/{name}": values
                for group, queue in self._queues.items()
                for name, values in queue.take().items()
            },
            "_clock": {"time": np.concatenate(self._times)},
        }

    def abandon(self, reason: str = "") -> None:
        self._signals.clear()


Sink: TypeAlias = RunFile | InMemory


def prepare(
    diagram: Diagram, engine: Engine = "native", allow_host: bool = False, paced: bool = False
) -> Machine:
    return Build(diagram).machine(engine=engine, allow_host=allow_host, paced=paced)


def in_chunks(
    machine: Machine, sink: Sink, interrupted: threading.Event, progress: Progress | None
) -> None:
    """Run to the end as fast as possible, in chunks that are sized by the speed of the last."""
    program, every = machine.program, machine.program.diagram.log_every
    fitting = _BUFFER_BYTES // (8 * program.row_size)
    rows = Rows(program, max(1, min(fitting, machine.steps // every + 1)) + 2)
    rate = machine.kernel.operations_per_second / program.tick.n_instructions()
    ticks = 10 if machine.hosts else 1 + int(rate * _CHUNK_SECONDS / 10)
    while machine.status == "running" and not interrupted.is_set():
        ticks, began = min(ticks, (rows.capacity - 2) * every), time.perf_counter()
        rows.count = 0
        machine.advance(rows, ticks, every)
        spent = time.perf_counter() - began
        ticks = max(1, int(ticks * min(20.0, _CHUNK_SECONDS / max(spent, 1e-9))))
        if rows.count or machine.queues:
            sink.append(rows)
        if progress:
            progress(program.diagram.label, max(machine.memory.tick - 1, 0), machine.steps)


Driver: TypeAlias = Callable[[Machine, Sink, threading.Event, Progress | None], None]


def judging_for(build: Build, converge: bool) -> Judging:
    if converge and build.has_hosts:
        cause = (
            f"`{build.diagram.label}` has host blocks, so it cannot be repeated at half the step"
        )
        raise InputError(cause, None, "leave out `--converge`, and run it again with `--set step=`")
    return "converge" if converge else "usual"


def record(
    machine: Machine,
    destination: LogDestination | None = None,
    progress: Progress | None = None,
    began: float | None = None,
    driver: Driver = in_chunks,
    judging: Judging = "usual",
    cancelled: threading.Event | None = None,
) -> RunResult:
    """Run a machine to its end, and log it: in a file if there is a `destination`, or in memory.

    `began` is the `time.perf_counter` of the build's start. Outside the main thread, `cancelled`
    takes the place of Ctrl-C while the step is judged.
    """
    program = machine.program
    began = time.perf_counter() if began is None else began
    with caught_interrupt(machine) as interrupted:
        sink: Sink | None = None
        try:
            if machine.hosts:
                machine.hosts.watch(interrupted)
            for queue in machine.queues.values():
                queue.keep_all()
            sink = destination.open(machine) if destination else InMemory(machine)
            built = time.perf_counter()
            driver(machine, sink, interrupted, progress)
            if machine.status == "running":
                machine.stop("interrupted", f"interrupted at t = {machine.time:g} s")
            metrics, requirements = machine.results()
            if machine.status not in ("passed", "failed"):  # cut short, so it has met nothing
                requirements = dict.fromkeys(requirements, False)
            judgement = Judgement()
            if judging != "none":
                judgement = judge(machine, cancelled or interrupted, judging == "converge")
            stored = sink.finish(metrics, requirements, judgement)
        except BaseException as error:
            machine.stop("aborted")
            if isinstance(error, OSError) and isinstance(sink, RunFile):
                fault = cannot_write(sink.path, error)
                sink.abandon(fault.cause)
                cure = "Make room"
                if error.errno == errno.EFBIG:
                    cure = "Raise the limit on a file's size, set a longer `log_period`"
                hint = f"{sink.contents()}. {cure}, or {fault.hint}"
                raise InputError(fault.cause, None, hint) from None
            if sink:
                sink.abandon()
            raise
    ended = time.perf_counter()
    result = RunResult(
        label=program.diagram.label,
        title=program.diagram.title,
        status=machine.status,
        reason=machine.reason,
        metrics=metrics,
        requirements=requirements,
        steps=max(machine.memory.tick - 1, 0),
        seconds={"build": built - began, "run": ended - built},
        warnings=[
            *map(str, machine.warnings),
            *map(str, machine.final_warnings()),
            *(machine.hosts.close_errors if machine.hosts else ()),
        ],
        units={name: span.unit or "" for name, span in program.log.items()},
        metric_units={name: unit or "" for name, unit in program.metric_units.items()},
        _origin=Origin.of(program.diagram),
        **timing_and_hosts({name: queue.attributes for name, queue in machine.queues.items()}),
        **vars(judgement),
        **stored,
    )
    if result.status == "interrupted":
        raise Interrupted(result)
    return result


@contextmanager
def caught_interrupt(machine: Machine | None = None) -> Iterator[threading.Event]:
    """Turn Ctrl-C into an event, so that a file is never left half written. A second one raises.

    If the `machine` has hosts, a rig may need to be stopped. So every signal that would end the
    process acts alike, and a second one raises only in a run that is stuck.
    """
    event, first = threading.Event(), 0.0
    hosts = machine.hosts if machine else None
    others = [*ENDING, *(SUSPENDING if hosts.has_links else ())] if hosts else []

    def note(number: int, frame: object) -> None:
        nonlocal first
        if not first:
            first = time.monotonic()
            event.set()
        elif not (machine and hosts) or (
            machine.status == "running" and time.monotonic() - first > _STUCK_SECONDS
        ):
            raise KeyboardInterrupt

    with handling([signal.SIGINT, *unhandled(others)], note):
        yield event
