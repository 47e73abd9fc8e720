"""Runs a chunk of draws through every diagram. The same code serves threads and Dask."""

import threading
import time
from collections.abc import Mapping
from concurrent.futures import CancelledError

import numpy as np

from ...diagram.errors import InputError
from ...engine.build import Build, Draws
from ...engine.builds import Builds
from ..results.outcomes import Chunk, Outcomes
from .build_runs import BuildRuns, StartedRuns, Task
from .together import Together

RUN_NUMBERS = "#run"  # among the draws, it says whose noise each gets, in place of its own


class Worker:
    """Runs chunks of a campaign. Any number of threads may call `run` at once."""

    def __init__(self, tasks: Mapping[str, Task], builds: Mapping[str, Builds[Build]]) -> None:
        self.tasks, self.builds, self.cancelled = tasks, builds, threading.Event()
        reducers = next((task.reducers for task in tasks.values() if task.reducers), None)
        self._together = Together(reducers, tasks, self.cancelled) if reducers else None

    def compile(self) -> None:
        for label, task in self.tasks.items():
            for build in self.builds[label].made:
                if not (build.has_hosts or task.reducers):
                    build.lane_kernel(build.lanes, task.elements(build.program, task.watched))
        if self._together:
            sampled = [label for label, task in self.tasks.items() if task.reducers]
            self._together.compile({label: self.builds[label].made[0] for label in sampled})

    def run(self, first: int, count: int, draws: Draws) -> Chunk:
        outcomes, began = {}, time.perf_counter()
        waiting: dict[str, list[StartedRuns]] = {k: [] for k, t in self.tasks.items() if t.reducers}
        numbers = draws.get(RUN_NUMBERS, np.arange(first, first + count))
        for label, task in self.tasks.items():
            sizes = count, len(task.metrics), len(task.requirements)
            out = outcomes[label] = Outcomes.blank(*sizes, task.extremes())
            for build, rows, values in self.builds[label].group(task.own(draws), count):
                if self.cancelled.is_set():
                    raise CancelledError
                if isinstance(build, InputError):
                    out.reject(rows[0], build.cause)
                    continue
                group = BuildRuns(build, task, first, numbers, out, self.cancelled)
                if build.has_hosts:
                    group.one_by_one(rows, values)
                elif task.reducers:
                    waiting[label].append(group.start(rows, values))
                elif len((started := group.start(rows, values)).rows):
                    started.run()
        if self._together:
            outcomes[next(iter(waiting))].reduced = self._together.run(waiting, draws, count)
        return Chunk(outcomes, time.perf_counter() - began)
