"""Runs a diagram once, and keeps its state at some hundreds of instants."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybridsim.blocks.host import Host

from ...compiler.routines.calls import FrozenMemory
from ...diagram.errors import InputError
from ...engine.cancelling import raise_if_cancelled
from ...engine.hosts import host_blocks
from ...engine.machine import Machine
from ...engine.memory import Memory, Rows
from ..linear.equations import Points, Setting, StateEquations
from .build import AnalysisBuild, fill_unset

_SNAPSHOTS = 500
NEVER = 2**62  # a log period


@dataclass(frozen=True)
class Trajectory:
    """The states of one run, and the `failure` that ended it early, if one did."""

    points: Points
    failure: str
    warnings: list[str]


class _ZeroHost(Host):
    def __init__(self, ports: list[str]) -> None:
        self._outputs = dict.fromkeys(ports, 0.0)

    def step(self, t: float, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        return self._outputs


def _stand_ins(equations: StateEquations) -> dict[str, Host]:
    """A host that only listens is never opened. One that acts has no equations to analyse."""
    program, hosts = equations.program, host_blocks(equations.program)
    is_read = equations.read_columns[equations.u]
    for path, use in hosts.items():
        given = [span.slice for name, span in program.external.items() if name.block == path]
        is_source = not use.inputs and not getattr(use.block, "needs_permission", True)
        if any(is_read[rows].any() for rows in given) and not is_source:
            raise InputError(
                f"`{path}` is a host block in the loop: it has no equations, so the loop "
                "cannot be linearised",
                use.node.label_place,
                "analyse a diagram in which blocks with equations stand for it, such as a "
                "`robot` and a `delay`",
            )
    return {
        path: _ZeroHost(list(use.block.output_ports()))
        for path, use in hosts.items()
        if use.inputs or getattr(use.block, "needs_permission", True)
    }


def run_trajectory(build: AnalysisBuild, setting: Setting, at: int | None = None) -> Trajectory:
    """Run to the end, or up to the tick `at`."""
    e, program = build.equations, build.program
    stand_ins, rows = _stand_ins(e), Rows(program, 3)

    def run(end: int | None) -> tuple[Machine, Points]:
        machine = Machine(program, build.kernel(), setting.parameters, stand_ins=stand_ins)
        end = machine.steps if end is None else end
        ticks = np.unique(np.linspace(0, end, _SNAPSHOTS + 1).round().astype(int))
        snapshots = Snapshots(e, setting, machine.memory, len(ticks))
        snapshots.take()
        try:
            for tick in ticks[1:].tolist():
                raise_if_cancelled()
                rows.count = 0
                machine.advance(rows, tick - machine.memory.tick, NEVER)
                if machine.status in ("running", "passed", "failed"):
                    snapshots.take()
                if machine.status != "running":
                    break
        finally:
            if machine.status == "running":
                machine.stop("passed")
        return machine, snapshots.points()

    machine, points = run(at)
    failed = machine.status in ("diverged", "aborted")
    if failed and len(points) < _SNAPSHOTS / 2:
        points = run(max(machine.memory.tick - 1, 0))[1]
    ended = "was aborted" if machine.status == "aborted" else "diverged"
    failure = f"the run {ended}: {machine.reason}"
    return Trajectory(points, failure if failed else "", [str(w) for w in machine.warnings])


class Snapshots:
    """Copies the state of a run as it goes on, up to `most` times."""

    def __init__(self, e: StateEquations, setting: Setting, memory: Memory, most: int) -> None:
        self._e, self._setting, self._memory, self._ticks = e, setting, memory, list[int]()
        self._states = np.empty((most, len(memory.state)))
        self._taps = np.empty((most, len(e.line_of)))
        self._external = np.tile(memory.external, (most, 1))
        self._memories = np.full(most, None)
        self._lines = [
            (line.span.slice, memory.ring(e.program, number)[:, 0], int(memory.lines[number, 2]))
            for number, line in enumerate(e.program.lines)
        ]

    def take(self) -> None:
        memory, row = self._memory, len(self._ticks)
        self._ticks.append(memory.tick)
        self._states[row] = memory.state
        if memory.external.size:
            self._external[row] = memory.external
        if routines := self._e.program.routines:
            self._memories[row] = FrozenMemory(routines, memory.work, memory.tick)
        for span, ring, delay in self._lines:
            self._taps[row, span] = ring[(memory.tick - delay) % len(ring)]

    def points(self) -> Points:
        e, ticks, delays = self._e, np.array(self._ticks), self._setting.delay_ticks
        values = np.hstack([self._states, self._taps])[: len(ticks)]
        # What the run has yet to fill in: the samples that are due, and lines that are still empty.
        unset = np.zeros((len(ticks), e.size), bool)
        unset[:, e.near] = ((ticks[:, None] <= delays) | (delays < 1))[:, e.line_of]
        unset[ticks == 0, e.h] = True
        external, memories = self._external[: len(ticks)], self._memories[: len(ticks)]
        points = Points(self._setting, values, ticks, external, memories)
        return fill_unset(e, points, unset)
