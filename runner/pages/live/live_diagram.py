"""One diagram behind the live page, which runs again with the values of the sliders."""

import threading

from ...analysis.operating.analyzer import Analyzer
from ...diagram.errors import InputError
from ...diagram.load import Diagram, Overrides
from ...engine.build import Build
from ...engine.builds import Builds
from ...engine.hosts import admit
from ...engine.machine import Machine
from ...log.provenance import Origin
from ...log.result import RunResult
from ...running.recorder import Interrupted, Progress, Sink, in_chunks, record
from ..content import Verdict
from ..reports.analysis import stability_verdict
from ..wording import sentence


class LiveDiagram:
    """A diagram that gives its run and its stability for new values of its parameters.

    Only a value that changes the structure compiles again, and from the text that was loaded,
    whatever has become of the files.
    """

    def __init__(self, diagram: Diagram, allow_host: bool) -> None:
        self.diagram, self._allow_host = diagram, allow_host
        self._origin, first = Origin.of(diagram), Build(diagram)
        admit(first.program, allow_host)
        self.builds = Builds(self._origin.load, Build, first)
        self._analyzer: Analyzer | InputError | None = None

    def run(self, changes: Overrides, closing: threading.Event) -> RunResult:
        def driver(machine: Machine, sink: Sink, _: object, progress: Progress | None) -> None:
            in_chunks(machine, sink, closing, progress)

        build, values = self.builds.find(self._own(changes))
        try:
            return record(build.machine(values, allow_host=self._allow_host), driver=driver)
        except Interrupted as interrupted:
            return interrupted.result

    def stability(self, changes: Overrides) -> Verdict:
        changes = self._own(changes)
        if self._analyzer is None:
            try:
                self._analyzer = Analyzer(self.builds.made[0].program)
            except InputError as error:
                self._analyzer = error
        try:
            if isinstance(self._analyzer, Analyzer):
                return stability_verdict(self._analyzer.stability(changes))
            if not changes:
                raise self._analyzer
            # The file's own values have no operating point from which to follow these.
            return stability_verdict(Analyzer(self._origin.load(changes)).stability({}))
        except InputError as error:
            return Verdict("no verdict", sentence(error.cause))

    def _own(self, changes: Overrides) -> Overrides:
        """The sliders serve all diagrams of a study, and each takes the names that it has."""
        return {name: v for name, v in changes.items() if name in self.diagram.scope.parameters}
