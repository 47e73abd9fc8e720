"""One run of a program: its memory, its back end and its host blocks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from hybridsim.blocks.host import Abort, Host

from ..compiler.program import Program
from ..compiler.tick import Halt
from ..diagram.errors import InputError, unknown
from ..diagram.slots import Array
from . import noise
from .hosts import Hosts, host_blocks
from .memory import Kernel, Memory, Rows, ring_table

Engine: TypeAlias = Literal["native", "reference"]
Status: TypeAlias = Literal["running", "passed", "failed", "diverged", "aborted", "interrupted"]

_STATUS_OF_HALT: dict[str, Status] = {
    "loop": "diverged",
    "signal": "diverged",
    "state": "diverged",
    "limit": "aborted",
}


def status_of(halt: Halt, requirements_met: bool) -> Status:
    return _STATUS_OF_HALT.get(halt.kind, "passed" if requirements_met else "failed")


def make_kernel(program: Program, engine: Engine) -> Kernel:
    if engine == "reference":
        from .reference import ReferenceKernel

        return ReferenceKernel(program)
    if engine != "native":
        raise unknown("engine", engine, ["native", "reference"], None)
    from .native.kernel import NativeKernel

    return NativeKernel(program)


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
    memory = Memory(state, constants, keys, external, np.zeros(size), lines, sent, state.copy())
    return memory, int(steps[0]) if valid else 0, failed


class Machine:
    """`parameters` replace the diagram's slot values. They must leave `Program.structure` as it is.

    `run` is the run's number in a campaign, which keys its noise.
    """

    def __init__(
        self,
        program: Program,
        kernel: Kernel,
        parameters: Array | None = None,
        run: int = 0,
        stand_ins: Mapping[str, Host] | None = None,
    ) -> None:
        self.program, self.kernel, self.run = program, kernel, run
        self.parameters = program.diagram.slots.values if parameters is None else parameters
        self.status: Status = "running"
        self.reason = ""
        self.warnings: list[InputError] = []
        self.hosts: Hosts | None = None
        keys = noise.stream_keys(program.streams, program.diagram.seed, run)
        external = np.zeros(program.tick.numel_in("external"))
        self.memory, self.steps, failed = started(program, self.parameters, keys, external)
        if not host_blocks(program):
            self._accept(failed)
            return
        self._scratch = Rows(program, 2)
        self.hosts = Hosts(program, stand_ins)
        try:
            # Start values may read a host's outputs, so `start` runs again as these come in.
            self.hosts.step(0, external, lambda: self._peek(restart=True))
            self._accept(self._restart())
        except Abort as reason:
            self.stop("aborted", f"{reason}, at t = 0 s")
        except BaseException:
            self.hosts.close("aborted")
            raise

    @property
    def time(self) -> float:
        """That of the latest tick."""
        return max(self.memory.tick - 1, 0) * self.program.diagram.step

    def advance(self, rows: Rows, ticks: int, every: int) -> None:
        """Run up to `ticks` ticks, and add every `every`th to `rows`."""
        goal = self.memory.tick + ticks
        while self.status == "running" and self.memory.tick < goal:
            try:
                halt = self._stretch(rows, goal, every)
            except Abort as reason:
                time = self.memory.tick * self.program.diagram.step
                self.stop("aborted", f"{reason}, at t = {time:g} s")
                return
            if halt:
                self._halted(self.program.halts[halt - 1], rows, every)

    def results(self) -> tuple[dict[str, float], dict[str, bool]]:
        """The metrics and the requirements, as they stand."""
        metrics, met = self.program.finish(self.memory.state, self.parameters)
        return (
            dict(zip(self.program.metric_units, metrics.nonzeros(), strict=True)),
            dict(zip(self.program.requirements, map(bool, met.nonzeros()), strict=True)),
        )

    def stop(self, status: Status, reason: str = "") -> None:
        self.status, self.reason = status, reason
        if self.hosts:
            self.hosts.close(status)

    def _accept(self, failed: list[tuple[InputError, bool]]) -> None:
        for error, fatal in failed:
            if fatal:
                raise error
        self.warnings = [error for error, _ in failed]

    def _restart(self) -> list[tuple[InputError, bool]]:
        keys, external = self.memory.keys, self.memory.external
        self.memory, _, failed = started(self.program, self.parameters, keys, external)
        return failed

    def _peek(self, restart: bool = False) -> Array:
        """The hosts' inputs at the next tick, from a tick on a copy of the state."""
        if restart:
            self._restart()
        trial = replace(self.memory, state=self.memory.state.copy())
        self._scratch.count = 0
        self.kernel.advance(trial, self._scratch, 1, 1)
        return trial.sent

    def _stretch(self, rows: Rows, goal: int, every: int) -> int:
        memory, tick = self.memory, self.memory.tick
        if self.hosts is None:
            return self.kernel.advance(memory, rows, goal - tick, every)
        if (due := self.hosts.next_due(tick)) > tick:
            return self.kernel.advance(memory, rows, min(goal, due) - tick, every)
        if tick > 0:
            self.hosts.step(tick, memory.external, self._peek)
        halt = self.kernel.advance(memory, rows, 1, every)
        # What a failing tick computed must not leave the simulation.
        if not halt or self.program.halts[halt - 1].kind not in _STATUS_OF_HALT:
            self.hosts.after(tick, memory.sent)
        return halt

    def _halted(self, halt: Halt, rows: Rows, every: int) -> None:
        tick, reason = self.memory.tick - 1, ""
        if halt.kind != "end":
            from ..compiler.diagnosis import Diagnosis

            rows.count += tick % every != 0  # an early end is logged, whatever the log period
            inputs = self.memory.tick_inputs(self.program, self.memory.before, tick)
            reason = Diagnosis(self.program).explain(halt, inputs, self.parameters)
        self.stop(status_of(halt, all(self.results()[1].values())), reason)
