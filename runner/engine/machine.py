"""One run of a program: its memory, its back end and its host blocks."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from hybridsim.blocks.host import Abort, Finish, Host

from ..compiler.array_function import ArrayFunction
from ..compiler.program import Program
from ..compiler.routines.calls import work_size
from ..compiler.tick import Halt
from ..diagram.errors import InputError, unknown
from ..diagram.slots import Array
from . import noise
from .hosts import Hosts, host_blocks
from .memory import Kernel, Memory, Rows, ring_table
from .repeats import Repeats
from .sample_queue import SampleQueue

Engine: TypeAlias = Literal["native", "reference"]
Status: TypeAlias = Literal["running", "passed", "failed", "diverged", "aborted", "interrupted"]


def status_of(halt: Halt, requirements_met: bool) -> Status:
    if halt.is_fault:
        return "aborted" if halt.kind == "limit" else "diverged"
    return "passed" if requirements_met else "failed"


def make_kernel(program: Program, engine: Engine) -> Kernel:
    if engine == "reference":
        from .reference import ReferenceKernel

        return ReferenceKernel(program)
    if engine != "native":
        raise unknown("engine", engine, ["native", "reference"], None)
    from .native.kernel import NativeKernel

    return NativeKernel(program)


def make_repeats(program: Program, engine: Engine) -> Repeats:
    return Repeats(program, partial(make_kernel, engine=engine), interpreted=engine != "native")


def started(
    program: Program, parameters: Array, keys: noise.Keys, external: Array
) -> tuple[Memory, int, list[tuple[InputError, bool]]]:
    """The memory at t = 0, the number of steps, and the checks that failed."""
    inputs = (parameters, noise.uniforms(keys, 0), external)
    state, constants, delays, holding, steps = (v.full().ravel() for v in program.start(*inputs))
    failed = program.failed_checks(holding, *inputs)
    valid = not any(fatal for _, fatal in failed)
    lines, size = ring_table(program, delays if valid else 0 * np.nan_to_num(delays))
    sent = np.zeros(program.tick.numel_out("sent"))
    rings, work = np.zeros(size), np.zeros(work_size(program.routines))
    memory = Memory(state, constants, keys, external, rings, lines, sent, state.copy(), work)
    return memory, int(steps[0]) if valid else 0, failed


@dataclass(frozen=True)
class RecordedEnding:
    """Makes a replay end as its log did, after this many ticks."""

    ticks: int
    aborted: bool
    reason: str


class Machine:
    """Takes one run from t = 0 to its end, some ticks at a time, and knows how it ended.

    `parameters` replace the diagram's slot values, and must leave `Program.structure` as it is.
    `run` is the run's number in a campaign, which keys its noise. Each of the `queues` becomes a
    group of the log. `stopped_at` is the `time.perf_counter` at which the last tick ended.
    With `repeats` the run can be made again with a shorter step.
    """

    def __init__(
        self,
        program: Program,
        kernel: Kernel,
        parameters: Array | None = None,
        run: int = 0,
        stand_ins: Mapping[str, Host] | None = None,
        ending: RecordedEnding | None = None,
        repeats: Repeats | None = None,
    ) -> None:
        self.repeats = repeats
        self.program, self.kernel, self.run, self._ending = program, kernel, run, ending
        self.parameters = program.diagram.slots.values if parameters is None else parameters
        self.status: Status = "running"
        self.reason, self.stopped_at = "", 0.0
        self.warnings = list(program.warnings)
        self.hosts: Hosts | None = None
        self.queues: dict[str, SampleQueue] = {}
        self._finish = ArrayFunction(program.finish)
        self._keys = noise.stream_keys(program.streams, program.diagram.seed, run)
        self._external = np.zeros(program.tick.numel_in("external"))
        failed = self._start()
        if not host_blocks(program):
            self._report_checks(failed)
            return
        self._scratch = Rows(program, 2)
        self.hosts = Hosts(program, self._external, stand_ins)
        self.queues = {f"hosts/{host.path}": host.queue for host in self.hosts.open_hosts}
        try:
            if not self._ends_as_recorded():
                # Start values may read a host's outputs, so `start` runs again as these come in.
                self.hosts.step(0, self._preview)
                self._report_checks(self._start())
        except (Abort, Finish) as reason:
            self._ended_by_host(reason, 0)
        except BaseException:
            self.hosts.close("aborted")
            raise

    @property
    def time(self) -> float:
        """The time of the latest tick."""
        return max(self.memory.tick - 1, 0) * self.program.diagram.step

    def advance(self, rows: Rows, ticks: int, every: int) -> None:
        """Run up to `ticks` ticks, and add every `every`th to `rows`."""
        memory, hosts = self.memory, self.hosts
        goal = memory.tick + ticks
        if self._ending:
            goal = min(goal, self._ending.ticks)
        while self.status == "running" and (tick := memory.tick) < goal:
            if hosts is None:
                halt = self.kernel.advance(memory, rows, goal - tick, every)
            elif hosts.interrupted.is_set():
                return
            elif idle := hosts.ticks_until_due(tick):
                halt = self.kernel.advance(memory, rows, min(goal - tick, idle), every)
            else:
                halt = self._tick_with(hosts, rows, every)
            if halt:
                self._halted(self.program.halts[halt - 1], rows, every)
        if self._ending:
            self._ends_as_recorded()

    def results(self) -> tuple[dict[str, float], dict[str, bool]]:
        """The metrics and the requirements, as they stand."""
        metrics, met = self._finish(self.memory.state, self.parameters)
        return (
            dict(zip(self.program.metric_units, metrics.tolist(), strict=True)),
            dict(zip(self.program.requirements, map(bool, met.tolist()), strict=True)),
        )

    def final_warnings(self) -> list[InputError]:
        """Those about what has happened since t = 0. A diverged run's would only mislead."""
        program = self.program
        if not program.watches.checks or self.status == "diverged":
            return []
        seen = (value.full().T for value in program.watched(self.memory.state, self.parameters))
        return [error for error, _ in program.watches.failed(*seen)]

    def stop(self, status: Status, reason: str = "") -> None:
        self.status, self.reason = status, reason
        self.stopped_at = self.stopped_at or time.perf_counter()
        if self.hosts:
            self.hosts.close(status)
            if status in ("passed", "failed") and (fault := self.hosts.fault()):
                self.status, self.reason = "aborted", fault

    def _report_checks(self, failed: list[tuple[InputError, bool]]) -> None:
        for error, fatal in failed:
            if fatal:
                raise error
        self.warnings += [error for error, _ in failed]

    def _start(self) -> list[tuple[InputError, bool]]:
        inputs = self.parameters, self._keys, self._external
        self.memory, self.steps, failed = started(self.program, *inputs)
        self._trial = replace(self.memory, state=self.memory.state.copy())
        return failed

    def _preview(self) -> tuple[Array, Halt | None]:
        """The hosts' inputs at the next tick and its halt, from a tick on a copy of the state."""
        if self.memory.tick == 0:
            self._start()
        trial, self._scratch.count = self._trial, 0
        trial.state[:], trial.tick = self.memory.state, self.memory.tick
        halt = self.kernel.advance(trial, self._scratch, 1, 1)
        return trial.sent, self.program.halts[halt - 1] if halt else None

    def _tick_with(self, hosts: Hosts, rows: Rows, every: int) -> int:
        tick = self.memory.tick
        try:
            if tick > 0:
                hosts.step(tick, self._preview)
            halt = self.kernel.advance(self.memory, rows, 1, every)
            # What a failing tick computed must not leave the simulation.
            if not halt or not self.program.halts[halt - 1].is_fault:
                hosts.after(tick, self.memory.sent)
        except (Abort, Finish) as reason:
            if not hosts.interrupted.is_set():
                self._ended_by_host(reason, tick)
            return 0
        return halt

    def _verdict(self) -> Status:
        return "passed" if all(self.results()[1].values()) else "failed"

    def _ended_by_host(self, reason: Exception, tick: int) -> None:
        self.stopped_at = time.perf_counter()
        # A run that never began has met no requirement.
        status = self._verdict() if isinstance(reason, Finish) and self.memory.tick else "aborted"
        self.stop(status, f"{reason}, at t = {tick * self.program.diagram.step:g} s")

    def _ends_as_recorded(self) -> bool:
        ending = self._ending
        if ending is None or self.memory.tick < ending.ticks:
            return False
        if self.status == "running" or (ending.aborted and self.status in ("passed", "failed")):
            self.stop("aborted" if ending.aborted else self._verdict(), ending.reason)
        return True

    def _halted(self, halt: Halt, rows: Rows, every: int) -> None:
        # The hosts come first: a rig must not wait for the explanation.
        self.stopped_at = time.perf_counter()
        self.stop(status_of(halt, False) if halt.is_fault else self._verdict())
        if halt.kind != "end":
            from ..compiler.diagnosis import Diagnosis

            tick = self.memory.tick - 1
            if tick % every != 0:  # an early end is logged, whatever the log period
                rows.count += 1
            inputs = self.memory.tick_inputs(self.program, self.memory.before, tick)
            self.reason = Diagnosis(self.program).explain(
                halt, inputs, self.memory.work, self.parameters
            )
