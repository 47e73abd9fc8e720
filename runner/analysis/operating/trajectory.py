"""Runs a diagram once, and keeps its state at some hundreds of instants."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybridsim.blocks.host import Host
from hybridsim.blocks.symbolic import stack

from ...diagram.errors import InputError
from ...engine.hosts import host_blocks
from ...engine.machine import Machine, make_kernel
from ...engine.memory import Rows
from ..linear.equations import Point, Setting, StateEquations

_SNAPSHOTS = 500
_FILLING_ROUNDS = 8  # the longest chain of samples and delays that is filled
_NEVER = 2**62


@dataclass(frozen=True)
class Trajectory:
    """The states of one run, and the `failure` that ended it early, if one did."""

    points: list[Point]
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
    external = program.dynamics.symbols.external
    for path, use in hosts.items():
        given = [
            external[span.slice] for name, span in program.external.items() if name.block == path
        ]
        is_source = not use.inputs and not getattr(use.block, "needs_permission", True)
        if equations.reads(stack(given)) and not is_source:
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


def run_trajectory(
    equations: StateEquations, setting: Setting, at: int | None = None
) -> Trajectory:
    """Run to the end, or up to the tick `at`."""
    program, stand_ins = equations.program, _stand_ins(equations)
    kernel, rows = make_kernel(program, "native"), Rows(program, 3)

    def run(end: int | None) -> tuple[Machine, list[Point]]:
        machine = Machine(program, kernel, setting.parameters, stand_ins=stand_ins)
        end = machine.steps if end is None else end
        points = [snapshot(equations, setting, machine)]
        try:
            for tick in np.unique(np.linspace(0, end, _SNAPSHOTS + 1).round())[1:].tolist():
                rows.count = 0
                machine.advance(rows, int(tick) - machine.memory.tick, _NEVER)
                if machine.status in ("running", "passed", "failed"):
                    points.append(snapshot(equations, setting, machine))
                if machine.status != "running":
                    break
        finally:
            if machine.status == "running":
                machine.stop("passed")
        return machine, points

    machine, points = run(at)
    failed = machine.status in ("diverged", "aborted")
    if failed and len(points) < _SNAPSHOTS / 2:
        points = run(max(machine.memory.tick - 1, 0))[1]
    ended = "was aborted" if machine.status == "aborted" else "diverged"
    failure = f"the run {ended}: {machine.reason}"
    return Trajectory(points, failure if failed else "", [str(w) for w in machine.warnings])


def snapshot(equations: StateEquations, setting: Setting, machine: Machine) -> Point:
    memory, e = machine.memory, equations
    taps = np.zeros(len(e.line_of))
    if taps.size:
        taps = memory.tick_inputs(e.program, memory.state, memory.tick)["taps"][: taps.size]
    point = Point(setting, np.r_[memory.state, taps], memory.tick, memory.external.copy())
    # What the run has yet to fill in: the samples that are due, and lines that are still empty.
    unset = np.zeros(e.size, bool)
    unset[e.near] = (memory.tick <= setting.delay_ticks)[e.line_of]
    unset[e.near] |= (setting.delay_ticks < 1)[e.line_of]
    unset[e.h] = memory.tick == 0
    return fill_unset(e, point, unset)


def fill_unset(e: StateEquations, point: Point, unset: np.ndarray) -> Point:
    """Set the `unset` samples and delay lines to what the other values would give them."""
    if not unset.any():
        return point
    for _ in range(_FILLING_ROUNDS):
        values = point.values.copy()
        values[e.variables[unset]] = np.nan_to_num(e.value(point)[: e.size][unset])
        point = Point(point.setting, values, point.tick, point.external)
    return point
