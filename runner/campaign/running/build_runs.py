"""Runs the draws of a chunk that share one build of one diagram."""

import math
import threading
from collections.abc import Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ...compiler.program import Program
from ...diagram import limits
from ...diagram.errors import InputError
from ...diagram.slots import Array
from ...engine import memory, noise
from ...engine.accuracy import batch_effort, doubtful_runs, doubtful_unrepeated
from ...engine.build import Build, Draws, Indices
from ...engine.envelopes import Extremes, TimeIntervals, trace_between
from ...engine.hosts import admit
from ...engine.machine import Machine, status_of
from ...engine.mapped import CASADI, same_nan
from ...engine.native.lane_memory import Starts
from ...log.provenance import Origin
from ..results.outcomes import DIVERGED, STATUSES, Outcomes, completed
from ..results.signal_reducers import ReducerProgram

if TYPE_CHECKING:
    from ...engine.native.lanes import LaneKernel
    from ...engine.native.together import SampledRuns

_HOST_TICKS = 1000  # between looks at whether the work is still wanted


@dataclass(frozen=True)
class Task:
    """What a worker must know to run one diagram of a campaign. It can be pickled.

    `varied` are the varied names that the diagram has, and `watched` has the shape of each signal
    whose envelope is kept. If it `keeps_traces`, each run's own signals are kept instead. It has
    the campaign's `reducers` if they read its signals.
    """

    origin: Origin
    varied: list[str]
    allow_host: bool
    metrics: dict[str, str]  # with their units
    requirements: list[str]
    watched: dict[str, tuple[int, ...]]
    grid: TimeIntervals
    keeps_traces: bool = False
    reducers: ReducerProgram | None = None

    def own(self, draws: Draws) -> Draws:
        return {name: draws[name] for name in self.varied}

    def extremes(self) -> Extremes | None:
        width = sum(map(math.prod, self.watched.values()))
        return Extremes(self.grid, width) if width else None

    def elements(self, program: Program, signals: Mapping[str, tuple[int, ...]]) -> list[int]:
        """Where some signals, each of the given shape, lie in a row of the log."""
        spans = [program.log[name] for name in signals]
        if [span.dimensions for span in spans] != list(signals.values()):
            cause = "a draw changes the size of a signal whose envelope is to be kept"
            raise InputError(f"{cause}, or that a metric reduces")
        return [span.offset + i for span in spans for i in range(span.size)]


@dataclass
class BuildRuns:
    """Runs the draws that share a build. `numbers` has the run of each of the chunk's rows."""

    build: Build
    task: Task
    first: int  # the chunk's place in the batch
    numbers: Indices
    out: Outcomes
    cancelled: threading.Event

    def start(self, rows: Indices, parameters: Array) -> "StartedRuns":
        """Rejects the invalid draws, and gives the others at t = 0."""
        program = self.build.program
        keys = noise.stream_keys(program.streams, program.diagram.seed, self.numbers[rows])
        inputs = parameters, noise.uniforms(keys, 0), np.empty((len(rows), 0))
        state, constants, delays, holding, steps = self.build.start(*inputs)
        fatal = np.array([placed.check.fatal for placed in program.checks], bool)
        invalid = (holding[:, fatal] == 0).any(axis=1)
        for i in np.flatnonzero(invalid):
            with CASADI:
                failed = program.failed_checks(holding[i], *(values[i] for values in inputs))
            self.out.reject(rows[i], next(error.cause for error, is_fatal in failed if is_fatal))
        for check in np.flatnonzero(~fatal):
            if len(warned := np.flatnonzero((holding[:, check] == 0) & ~invalid)):
                alone = np.arange(len(fatal)) != check
                with CASADI:
                    ((error, _),) = program.failed_checks(alone, *(v[warned[0]] for v in inputs))
                self.out.warn(error, int(rows[warned[0]]), len(warned))
        # A group lasts as long as its longest run, so runs of like length go together.
        order = np.flatnonzero(~invalid)
        order = order[np.argsort(steps[order, 0], kind="stable")]
        starts = Starts(state, constants, keys, delays)
        return StartedRuns(self, rows, parameters, starts)[order]

    def finish(self, rows: Indices, parameters: Array, states: Array, codes: Indices) -> None:
        program = self.build.program
        statuses = [[STATUSES.index(status_of(h, m)) for h in program.halts] for m in (False, True)]
        metrics, met = self.build.finish(states, parameters)
        self.out.status[rows] = np.array(statuses)[met.all(axis=1).astype(int), codes - 1]
        self._score(rows, states, parameters, metrics, met)
        diverged, runs = self.out.status[rows] == DIVERGED, self.numbers[rows]
        effort = batch_effort(self.first + rows)
        self.out.doubtful[rows] = doubtful_runs(
            self.build.repeats(), states, parameters, runs, diverged, effort, self.cancelled
        )

    def one_by_one(self, rows: Indices, parameters: Array) -> None:
        """Run a diagram with host blocks, which Python calls at every sample."""
        build, allow_host = self.build, self.task.allow_host
        admit(build.program, allow_host)  # a refusal ends the batch, and is no invalid draw
        for row, values in zip(rows, parameters, strict=True):
            with CASADI:
                try:
                    machine = build.machine(values, allow_host=allow_host, run=self.numbers[row])
                except InputError as error:
                    self.out.reject(row, error.cause)
                    continue
                extremes = self._to_the_end(machine)
            for warning in machine.warnings:
                if warning not in machine.program.warnings:  # the plan gives those
                    self.out.warn(warning, int(row), 1)
            self.out.status[row] = STATUSES.index(machine.status)
            if not completed(self.out.status[row]):
                self.out.reasons[int(row)] = machine.reason
            if self.out.extremes and extremes and machine.status != STATUSES[DIVERGED]:
                self.out.extremes.widen(extremes.lower, extremes.upper)
            if extremes and self.task.keeps_traces:
                self.out.traces[int(row)] = trace_between(extremes.lower, extremes.upper)
            ended = machine.memory.state[None], values[None]
            self._score(row[None], *ended, *self.build.finish(*ended))
            self.out.doubtful[row] = doubtful_unrepeated(build.program, ended[0])[0]

    def _to_the_end(self, machine: Machine) -> Extremes | None:
        program, extremes = machine.program, self.task.extremes()
        log = memory.Rows(program, _HOST_TICKS + 2)
        try:
            while machine.status == "running":
                if self.cancelled.is_set():
                    raise CancelledError
                log.count, tick = 0, machine.memory.tick
                machine.advance(log, _HOST_TICKS, 1)
                if extremes and (count := log.count):
                    samples = [log.signals[n][:count].reshape(count, -1) for n in self.task.watched]
                    intervals = extremes.grid.interval(program, tick + np.arange(count))
                    extremes.take_samples(intervals, np.hstack(samples))
        finally:
            if machine.status == "running":
                machine.stop("interrupted")
        return extremes

    def _score(
        self, rows: Indices, states: Array, parameters: Array, metrics: Array, met: Array
    ) -> None:
        scores, complete = self.out.scores, completed(self.out.status[rows])[:, None]
        with CASADI:
            (margins,) = self.build.margins(states, parameters)
        scores.metrics[rows] = same_nan(metrics)
        scores.requirements[rows] = (met != 0) & complete
        scores.margins[rows] = same_nan(np.where(complete, margins, np.nan))
        sound = self.out.status[rows] != DIVERGED
        if (watches := self.build.program.watches).checks and sound.any():
            with CASADI:
                seen = self.build.watched(states[sound], parameters[sound])
            for error, warned in watches.failed(*seen):
                self.out.warn(error, int(rows[sound][warned].min()), len(warned))


@dataclass(frozen=True)
class StartedRuns:
    """Some rows of `runs`, ready for the lanes, with the values of their slots."""

    runs: BuildRuns
    rows: Indices
    parameters: Array
    starts: Starts

    def __getitem__(self, some: Indices) -> Self:
        parameters, starts = self.parameters[some], self.starts[some]
        return replace(self, rows=self.rows[some], parameters=parameters, starts=starts)

    def lanes(self) -> int:
        """How many can step at once. It raises if their longest delays do not fit together."""
        build = self.runs.build
        _, ring_size = memory.ring_table(build.program, self.starts.delays.max(axis=0))
        return build.lanes if build.lanes * ring_size <= limits.DELAY_VALUES else 1

    def run(self) -> None:
        build, task, out = self.runs.build, self.runs.task, self.runs.out
        try:
            lanes = self.lanes()
        except InputError as error:
            if len(self.rows) == 1:
                out.reject(self.rows[0], error.cause)
                return
            for half in np.array_split(np.arange(len(self.rows)), 2):
                self[half].run()
            return
        kernel = build.lane_kernel(lanes, task.elements(build.program, task.watched))
        traces: list[Array] | None = [] if task.keeps_traces else None
        ends = kernel.run(self.starts, self._explain, out.extremes, self.runs.cancelled, traces)
        self.finish(*ends, traces)

    def sampled(self, kernel: "LaneKernel") -> "SampledRuns":
        """For a run together with other diagrams, after which `finish` is due."""
        from ...engine.native.together import SampledRuns

        traces: list[Array] | None = [] if self.runs.task.keeps_traces else None
        return SampledRuns(kernel, self.starts, self._explain, self.runs.out.extremes, traces)

    def finish(self, states: Array, codes: Indices, traces: list[Array] | None) -> None:
        self.runs.out.traces |= zip(self.rows.tolist(), traces or (), strict=False)
        self.runs.finish(self.rows, self.parameters, states, codes)

    def _explain(self, i: int, code: int, halted: memory.Memory) -> bool:
        build = self.runs.build
        halt = build.program.halts[code - 1]
        inputs = halted.tick_inputs(build.program, halted.before, halted.tick - 1)
        with CASADI:
            reason = build.diagnosis.explain(halt, inputs, halted.work, self.parameters[i])
        self.runs.out.reasons[int(self.rows[i])] = reason
        return status_of(halt, False) != STATUSES[DIVERGED]
