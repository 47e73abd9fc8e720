"""Tries a campaign on its diagrams before any run starts, so that a mistake costs no time."""

from collections.abc import Iterator

import numpy as np

from ..compiler.program import Program
from ..diagram.errors import InputError, Place, unknown
from ..diagram.load import Diagram
from ..engine.envelopes import TimeIntervals
from ..log.provenance import Origin
from .across import Across
from .builds import Build, Builds
from .definition import Campaign, placed_at
from .design import PROBES
from .draws import Draws, one_draw, some_draws
from .subject import Subject
from .worker import Task

_TRIES = 8  # probes on which a text must fail to be called wrong


class Plan:
    """A campaign that is ready to run."""

    def __init__(self, campaign: Campaign, allow_host: bool) -> None:
        self.campaign, self.design, self.allow_host = campaign, campaign.design, allow_host
        self.warnings = list(self.design.warnings)
        self.probes = self.design.probes()
        self.builds: dict[str, Builds] = {}
        self.tasks: dict[str, Task] = {}
        self._first: dict[str, Build] = {}
        for label, diagram in campaign.diagrams.items():
            self._prepare(label, diagram)
        self.across = Across(campaign, {label: t.metrics for label, t in self.tasks.items()})
        self._refuse_idle_names()
        self._check_keep()
        for diagram in campaign.diagrams.values():
            diagram.sources.sealed = True  # from here on, as on a machine without these files

    @property
    def programs(self) -> dict[str, Program]:
        """A typical one of each diagram."""
        return {label: build.program for label, build in self._first.items()}

    @property
    def has_hosts(self) -> bool:
        return any(build.has_hosts for build in self._first.values())

    def _prepare(self, label: str, diagram: Diagram) -> None:
        origin = Origin(diagram.reference, diagram.overrides, diagram.sources)
        subject = Subject(origin, self.campaign.settings[label])
        builds = self.builds[label] = Builds(subject, self.allow_host)
        build, row = self._first_valid(builds, self.probes, PROBES)
        self._first[label], program, draw = build, build.program, one_draw(self.probes, row)
        kinds = self.design.kinds
        if any(kinds[name].unit for name in subject.settings):
            with placed_at(self._places(subject)):
                typed = subject.load({k: kinds[k].written(value) for k, value in draw.items()})
                if any(kinds[name].hertz for name in subject.settings):
                    Program(typed)  # only the place where a value is used can say what Hz means
        for name in subject.settings:
            for text in np.unique(kinds[name].value) if kinds[name].is_text else ():
                draws = some_draws(self.probes, np.arange(row, row + _TRIES) % PROBES)
                self._first_valid(builds, {**draws, name: np.full(_TRIES, text)}, _TRIES)
        self.warnings += [
            f"`{name}` is built into the code of `{label}`, so every run needs a build of its own"
            for name in build.fixed
            if len(np.unique(self.probes[name], axis=0)) == PROBES
        ]
        watched = [node.text("a signal") for node in self.campaign.keep.envelopes]
        self.tasks[label] = Task(
            subject,
            {name: unit or "" for name, unit in program.metric_units.items()},
            program.requirements,
            {name: program.log[name].dimensions for name in watched if name in program.log},
            TimeIntervals.covering(self._longest(label) if watched else 0, program.diagram.step),
        )

    def _places(self, subject: Subject) -> dict[str, Place]:
        return {setting: self.design.places[name] for name, setting in subject.settings.items()}

    def _first_valid(self, builds: Builds, draws: Draws, count: int) -> tuple[Build, int]:
        errors = []
        for row in range(count):
            found, _ = next(builds.sort(some_draws(draws, [row]), 1))
            if isinstance(found, Build):
                return found, row
            errors.append(found)
            if not builds.subject.settings:
                break
        with placed_at(self._places(builds.subject)):
            raise errors[0]

    def _probed(self, label: str) -> Iterator[tuple[Build, np.ndarray]]:
        for found, rows in self.builds[label].sort(self.probes, PROBES):
            if isinstance(found, Build):
                yield found, rows

    def _longest(self, label: str) -> float:
        durations = [0.0]
        for build, rows in self._probed(label):
            program = build.program
            uniforms, external = (
                np.full((len(rows), program.start.numel_in(name)), 0.5)
                for name in ("uniforms", "external")
            )
            *_, steps = build.start(build.parameters(self.probes, rows), uniforms, external)
            durations += (steps[np.isfinite(steps)] * program.diagram.step).tolist()
        return max(durations)

    def _refuse_idle_names(self) -> None:
        idle = set(self.design.kinds) - set(self.across.varied)
        for label, first in self._first.items():
            idle -= _read_by(first, idle)
            idle -= {name for name in idle & set(first.fixed) if self._alters(label, name)}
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
        others = [value for value in values if not np.array_equal(value, first.fixed[name])]
        for value in others:
            draw = {**first.draw, name: value}
            found, _ = next(self.builds[label].sort({k: np.array([v]) for k, v in draw.items()}, 1))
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


def _read_by(build: Build, names: set[str]) -> set[str]:
    """Those whose run-time values reach anything but the checks."""
    program = build.program
    read: set[int] = set()
    for function in (program.start, program.finish, program.structure):
        by = 1 if function is program.finish else 0
        for output, name in enumerate(function.name_out()):
            if name != "checks":
                read.update(function.jac_sparsity(output, by).get_col())
    return {name for name in names & set(build.slots) if read & set(build.slots[name].tolist())}


def _code(program: Program) -> list[object]:
    functions = (program.start, program.tick, program.finish)
    numbers = program.diagram.slots.values.tobytes(), program.table_data.tobytes()
    return [*(function.serialize() for function in functions), *numbers, program.diagram.step]
