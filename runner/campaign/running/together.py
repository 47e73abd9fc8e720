"""Runs the diagrams whose signals a campaign's metrics reduce, side by side on each draw."""

import threading
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import casadi as ca
import numpy as np

from ...diagram.errors import InputError
from ...diagram.slots import Array
from ...engine.build import Build, Draws, Indices
from ...engine.mapped import CASADI
from ..results.signal_reducers import ReducerProgram, strides
from .build_runs import StartedRuns, Task

if TYPE_CHECKING:
    from ...engine.native.lanes import LaneKernel
    from ...engine.native.together import ReducerKernel


class Together:
    """Any number of threads may call `run` at once."""

    def __init__(
        self, reducers: ReducerProgram, tasks: Mapping[str, Task], cancelled: threading.Event
    ) -> None:
        self._reducers, self._tasks, self._cancelled = reducers, tasks, cancelled
        self._kernels: dict[int, ReducerKernel] = {}

    def compile(self, builds: Mapping[str, Build]) -> None:
        lanes = min(build.lanes for build in builds.values())
        self._lane_kernels(builds, lanes)
        self._kernel(lanes)

    def run(self, started: Mapping[str, list[StartedRuns]], draws: Draws, count: int) -> Array:
        """Completes the outcomes of the runs. Gives the last states of the reducers."""
        columns = [draws[name].reshape(count, -1) for name in self._reducers.varied]
        constants = np.hstack([np.empty((count, 0)), *columns])
        reduced = np.full((count, len(self._reducers.initial)), np.nan)
        for rows, parts in _sharing_builds(started, count):
            self._step(rows, parts, constants, reduced)
        return reduced

    def _step(
        self, rows: Indices, parts: dict[str, StartedRuns], constants: Array, reduced: Array
    ) -> None:
        widths = {}
        for label, part in parts.items():
            try:
                widths[label] = part.lanes()
            except InputError as error:
                if len(rows) > 1:
                    for half in np.array_split(np.arange(len(rows)), 2):
                        halves = {k: whole[half] for k, whole in parts.items()}
                        self._step(rows[half], halves, constants, reduced)
                    return
                part.runs.out.reject(rows[0], error.cause)
        if not widths:
            return
        builds, lanes = {k: parts[k].runs.build for k in widths}, min(widths.values())
        labels, kernels = list(self._reducers.signals), self._lane_kernels(builds, lanes)
        members = [parts[k].sampled(kernels[k]) if k in kernels else None for k in labels]
        step = max(build.diagram.step for build in builds.values())
        reduced[rows], ends = self._kernel(lanes).run(
            members, constants[rows], step, self._cancelled
        )
        for number, (states, codes) in ends.items():
            member = members[number]
            parts[labels[number]].finish(states, codes, member.traces if member else None)

    def _lane_kernels(self, builds: Mapping[str, Build], lanes: int) -> dict[str, "LaneKernel"]:
        every = strides({label: build.diagram.step for label, build in builds.items()})
        kernels = {}
        for label, build in builds.items():
            task, signals = self._tasks[label], self._reducers.signals[label]
            watched, sampled = (task.elements(build.program, s) for s in (task.watched, signals))
            kernels[label] = build.lane_kernel(lanes, watched, sampled, every[label])
        return kernels

    def _kernel(self, lanes: int) -> "ReducerKernel":
        from ...engine.native.together import ReducerKernel

        with CASADI:
            if lanes not in self._kernels:
                tick = ca.Function.deserialize(self._reducers.tick)
                self._kernels[lanes] = ReducerKernel(tick, self._reducers.initial, lanes)
            return self._kernels[lanes]


def _sharing_builds(
    started: Mapping[str, list[StartedRuns]], count: int
) -> Iterator[tuple[Indices, dict[str, StartedRuns]]]:
    """The rows that have one build in each diagram. A diagram is left out where it has none."""
    groups, places = np.full((2, count, len(started)), -1)
    for column, own in enumerate(started.values()):
        for number, part in enumerate(own):
            groups[part.rows, column], places[part.rows, column] = number, range(len(part.rows))
    kinds, kind_of = np.unique(groups, axis=0, return_inverse=True)
    for kind, numbers in enumerate(kinds):
        rows = np.flatnonzero(kind_of.ravel() == kind)
        rows = rows[np.argsort(places[rows, np.argmax(numbers >= 0)])]  # like lengths stay together
        parts = {
            label: own[numbers[column]][places[rows, column]]
            for column, (label, own) in enumerate(started.items())
            if numbers[column] >= 0
        }
        yield rows, parts
