"""Runs a machine to its end in chunks, into a file or into memory."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from ..compiler.program import Program
from ..diagram.errors import InputError
from ..diagram.load import Diagram
from ..engine.hosts import require_permission
from ..engine.machine import Engine, Machine, make_kernel
from ..engine.memory import Rows
from .files import FileName, cannot_write, new_name
from .provenance import Origin
from .result import RunResult
from .run_file import RunFile

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called now and then with a label, the work done and the work in all."""

_BUFFER_BYTES = 4 << 20
_CHUNK_SECONDS = 0.1  # of computing between two writes, and so the most that a kill can lose


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, raised once the output is closed. `result` holds what was done until then."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


@dataclass(frozen=True)
class Output:
    """Where a log goes: to `path`, or with none to a new name of its own."""

    path: FileName | None = None
    force: bool = False

    def open(self, machine: Machine) -> RunFile:
        if self.path is not None:
            return RunFile(self.path, machine, self.force)
        path = new_name(machine.program.diagram.label)
        try:
            return RunFile(path, machine, force=True)
        except InputError:
            path.unlink(missing_ok=True)
            raise


class Sink(Protocol):
    def append(self, rows: Rows) -> None: ...

    def finish(
        self, metrics: dict[str, float], requirements: dict[str, bool]
    ) -> dict[str, Any]: ...

    def abandon(self) -> None: ...


class InMemory:
    def __init__(self, program: Program) -> None:
        self._times = [np.empty(0)]
        self._signals = {n: [np.empty((0, *s.dimensions))] for n, s in program.log.items()}

    def append(self, rows: Rows) -> None:
        self._times.append(rows.time[: rows.count].copy())
        for name, chunks in self._signals.items():
            chunks.append(rows.signals[name][: rows.count].copy())

    def finish(self, metrics: dict[str, float], requirements: dict[str, bool]) -> dict[str, Any]:
        signals = {name: np.concatenate(chunks) for name, chunks in self._signals.items()}
        return {"signals": signals, "_clock": {"time": np.concatenate(self._times)}}

    def abandon(self) -> None:
        self._signals.clear()


def prepare(diagram: Diagram, engine: Engine = "native", allow_host: bool = False) -> Machine:
    program = Program(diagram)
    if not allow_host:
        require_permission(program)
    return Machine(program, make_kernel(program, engine))


def in_chunks(
    machine: Machine, sink: Sink, interrupted: threading.Event, progress: Progress | None
) -> None:
    """Each chunk is sized from the speed of the last."""
    program, every = machine.program, machine.program.diagram.log_every
    fitting = _BUFFER_BYTES // (8 * (1 + program.tick.numel_out("row")))
    rows = Rows(program, max(1, min(fitting, machine.steps // every + 1)) + 2)
    rate = machine.kernel.operations_per_second / program.tick.n_instructions()
    ticks = 10 if machine.hosts else 1 + int(rate * _CHUNK_SECONDS / 10)
    while machine.status == "running" and not interrupted.is_set():
        ticks, began = min(ticks, (rows.capacity - 2) * every), time.perf_counter()
        rows.count = 0
        machine.advance(rows, ticks, every)
        spent = time.perf_counter() - began
        ticks = max(1, int(ticks * min(20.0, _CHUNK_SECONDS / max(spent, 1e-9))))
        if rows.count:
            sink.append(rows)
        if progress:
            progress(program.diagram.label, max(machine.memory.tick - 1, 0), machine.steps)


Driver: TypeAlias = Callable[[Machine, Sink, threading.Event, Progress | None], None]


def record(
    machine: Machine,
    output: Output | None = None,
    progress: Progress | None = None,
    began: float | None = None,
    driver: Driver = in_chunks,
) -> RunResult:
    """`began` is the `time.perf_counter` of the build's start. No `output` means no file."""
    program = machine.program
    began = time.perf_counter() if began is None else began
    with caught_interrupt() as interrupted:
        sink: Sink | None = None
        try:
            sink = output.open(machine) if output else InMemory(program)
            built = time.perf_counter()
            driver(machine, sink, interrupted, progress)
            if machine.status == "running":
                machine.stop("interrupted", f"interrupted at t = {machine.time:g} s")
            metrics, requirements = machine.results()
            stored = sink.finish(metrics, requirements)
        except BaseException as error:
            machine.stop("aborted")
            if sink:
                sink.abandon()
            if isinstance(error, OSError) and isinstance(sink, RunFile):
                raise cannot_write(sink.path, error) from None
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
        warnings=[str(warning) for warning in machine.warnings],
        units={name: span.unit or "" for name, span in program.log.items()},
        metric_units={name: unit or "" for name, unit in program.metric_units.items()},
        _origin=Origin.of(program.diagram),
        **stored,
    )
    if result.status == "interrupted":
        raise Interrupted(result)
    return result


@contextmanager
def caught_interrupt() -> Iterator[threading.Event]:
    """Ctrl-C only sets the event, so a file is never left half written. A second one raises."""
    event = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield event
        return

    def note(number: int, frame: object) -> None:
        if event.is_set():
            raise KeyboardInterrupt
        event.set()

    previous = signal.signal(signal.SIGINT, note)
    try:
        yield event
    finally:
        signal.signal(signal.SIGINT, previous)
