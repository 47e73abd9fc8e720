"""Tries a campaign on its diagrams before any run starts, so that a mistake costs no time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...compiler.program import Program
from ...diagram.errors import InputError, unknown
from ...diagram.load import Diagram
from ...diagram.slots import Array
from ...engine.build import Build, Draws, take_rows
from ...engine.build_cache import stored_build
from ...engine.builds import Builds
from ...engine.envelopes import MOST_INTERVALS, TimeIntervals
from ...engine.hosts import admit
from ...log.provenance import Origin
from ..design.definition import Campaign, placed_at
from ..design.draws import PROBES
from ..results.metrics import CampaignMetrics
from .build_runs import Task

_TRIES = 8  # probes on which a text must fail to be called wrong
_TRACED_VALUES = 400_000  # of one run, beyond which a trace has several ticks to an interval


class Plan:
    """A campaign that is ready to run. Each run hands back the logged signals that are `traced`."""

    def __init__(self, campaign: Campaign, allow_host: bool, traced: Sequence[str] = ()) -> None:
        self._traced = list(traced)
        self.campaign, self.design, self.allow_host = campaign, campaign.design, allow_host
        self.warnings = list(self.design.warnings)
        self.probes = self.design.probes()
        self.builds: dict[str, Builds[Build]] = {}
        self.tasks: dict[str, Task] = {}
        self._first: dict[str, Build] = {}
        for label, diagram in campaign.diagrams.items():
            self._prepare(label, diagram)
        self.own_metrics = CampaignMetrics(campaign, self.programs)
        if reducers := self.own_metrics.reducers:
            self.tasks |= {k: replace(self.tasks[k], reducers=reducers) for k in reducers.signals}
        self._refuse_idle_names()
        self._check_keep()
        built = (build for builds in self.builds.values() for build in builds.made)
        self.warnings += [str(warning) for build in built for warning in build.program.warnings]
        # Reading a range leaves its warnings with the diagram that it is for.
        self.warnings += [str(w) for d in campaign.diagrams.values() for w in d.slots.warnings]
        self.warnings += map(str, self.own_metrics.dimensions.warnings)
        self.warnings = list(dict.fromkeys(self.warnings))
        for diagram in campaign.diagrams.values():
            diagram.sources.sealed = True  # from here on, as on a machine without these files

    @property
    def programs(self) -> dict[str, Program]:
        """The program of each diagram at typical values."""
        return {label: build.program for label, build in self._first.items()}

    @property
    def has_hosts(self) -> bool:
        return any(build.has_hosts for build in self._first.values())

    def _prepare(self, label: str, diagram: Diagram) -> None:
        origin = replace(Origin.of(diagram), sources=diagram.sources)
        self.builds[label], varied = Builds(origin.load, stored_build), self.campaign.varied[label]
        build, row = self._first_valid(label, self.probes, PROBES)
        self._first[label], program, kinds = build, build.program, self.design.kinds
        if any(kinds[name].unit for name in varied):
            with placed_at(self.design.places):
                typed = origin.load({k: kinds[k].written(self.probes[k][row]) for k in varied})
                if any(kinds[name].hertz for name in varied):
                    Program(typed)  # only the place where a value is used can say what Hz means
        for name in varied:
            for text in np.unique(kinds[name].value) if kinds[name].is_text else ():
                draws = take_rows(self.probes, np.arange(row, row + _TRIES) % PROBES)
                self._first_valid(label, {**draws, name: np.full(_TRIES, text)}, _TRIES)
        self.warnings += [
            f"`{name}` is built into the code of `{label}`, so every run needs a build of its own"
            for name in _built_in(build)
            if len(np.unique(self.probes[name], axis=0)) == PROBES
        ]
        watched = self._traced or [node.text("a signal") for node in self.campaign.keep.envelopes]
        width = sum(program.log[name].size for name in self._traced if name in program.log)
        most = max(_TRACED_VALUES // width, MOST_INTERVALS) if width else MOST_INTERVALS
        self.tasks[label] = Task(
            origin,
            varied,
            self.allow_host,
            {name: unit or "" for name, unit in program.metric_units.items()},
            program.requirements,
            {name: program.log[name].dimensions for name in watched if name in program.log},
            TimeIntervals.covering(
                self._longest(label) if watched else 0, program.diagram.step, most
            ),
            bool(self._traced),
        )

    def _built(
        self, label: str, draws: Draws, count: int
    ) -> Iterator[tuple[Build | InputError, Array]]:
        """Each build that some draws need, with the values of its slots in each, or an error."""
        own = {name: draws[name] for name in self.campaign.varied[label]}
        for found, _, values in self.builds[label].group(own, count):
            if isinstance(found, Build):
                admit(found.program, self.allow_host)
            yield found, values

    def _first_valid(self, label: str, draws: Draws, count: int) -> tuple[Build, int]:
        """The build of the first draw that has one, and that draw's row."""
        errors = []
        for row in range(count if self.campaign.varied[label] else 1):
            found, _ = next(self._built(label, take_rows(draws, [row]), 1))
            if isinstance(found, Build):
                return found, row
            errors.append(found)
        with placed_at(self.design.places):
            raise errors[0]

    def _probed(self, label: str) -> Iterator[tuple[Build, Array]]:
        found = self._built(label, self.probes, PROBES)
        return ((build, values) for build, values in found if isinstance(build, Build))

    def _longest(self, label: str) -> float:
        durations = [0.0]
        for build, values in self._probed(label):
            program = build.program
            uniforms, external = (
                np.full((len(values), program.start.numel_in(name)), 0.5)
                for name in ("uniforms", "external")
            )
            *_, steps = build.start(values, uniforms, external)
            durations += (steps[np.isfinite(steps)] * program.diagram.step).tolist()
        return max(durations)

    def _refuse_idle_names(self) -> None:
        idle = set(self.design.kinds) - set(self.own_metrics.varied)
        for label, first in self._first.items():
            idle -= _read_by(first, idle)
            idle -= {name for name in idle & set(_built_in(first)) if self._alters(label, name)}
        # Another structure may read what the first does not.
        for label in self._first:
            for build, _ in self._probed(label) if idle else ():
                if not (idle := idle - _read_by(build, idle)):
                    break
        for name in self.design.kinds:
            if name in idle:
                hint = "nothing that runs reads it. Wire it in, or remove it here"
                raise InputError(
                    f"varying `{name}` changes nothing", self.design.places[name], hint
                )
        if not self.design.kinds and not any(p.streams for p in self.programs.values()):
            self.warnings.append("nothing is varied and there is no noise, so all runs are alike")

    def _alters(self, label: str, name: str) -> bool:
        """Whether another value of something that is built into the code gives other code."""
        first, kind = self._first[label], self.design.kinds[name]
        values = np.unique(kind.value if kind.is_text else self.probes[name], axis=0)
        if first.has_hosts or len(values) == 1:
            return True  # a host's settings are not in the code, and a table may repeat a value
        others = [value for value in values if not np.array_equal(value, first.changes[name])]
        for value in others:
            draw = {key: np.array([v]) for key, v in {**first.changes, name: value}.items()}
            found, _ = next(self._built(label, draw, 1))
            if not isinstance(found, Build) or _code(found.program) != _code(first.program):
                return True
        return False

    def _check_keep(self) -> None:
        keep, document = self.campaign.keep, self.campaign.document
        logged = [name for program in self.programs.values() for name in program.log]
        for node in keep.envelopes:
            if node.value not in logged:
                raise unknown("logged signal", node.text(""), logged, node.place)
        if beyond := [run for run in keep.runs if run >= self.design.runs]:
            place = document.place_of("keep.runs")
            self.warnings.append(f"{place}: there is no run {beyond[0]} to keep; they count from 0")


def _built_in(build: Build) -> list[str]:
    return [name for name in build.changes if build.slots_of(name) is None]


def _read_by(build: Build, names: set[str]) -> set[str]:
    """Those of the names whose slots reach anything but the checks."""
    program = build.program
    read: set[int] = set()
    for function in (program.start, program.finish, program.structure):
        by = 1 if function is program.finish else 0
        for output, name in enumerate(function.name_out()):
            if name != "checks":
                read.update(function.jac_sparsity(output, by).get_col())
    slots = {name: build.slots_of(name) for name in names & set(build.changes)}
    return {name for name, own in slots.items() if own is not None and read & set(own.flat)}


def _code(program: Program) -> list[object]:
    functions = (program.start, program.tick, program.finish)
    numbers = program.diagram.slots.values.tobytes(), program.table_data.tobytes()
    return [*(function.serialize() for function in functions), *numbers, program.diagram.step]
