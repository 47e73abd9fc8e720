"""One diagram behind the live page, which runs again with the values of the sliders."""

import threading
from functools import cached_property

from ...analysis.operating.analyzer import Analyzer
from ...analysis.stability.caveats import caveats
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

    def run(self, changes: Overrides, closing: threading.Event) -> RunResult:
        def driver(machine: Machine, sink: Sink, _: object, progress: Progress | None) -> None:
            in_chunks(machine, sink, closing, progress)

        build, values = self.builds.find(self._own(changes))
        try:
            machine = build.machine(values, allow_host=self._allow_host)
            return record(machine, driver=driver, cancelled=closing)
        except Interrupted as interrupted:
            return interrupted.result

    def stability(self, changes: Overrides) -> tuple[Verdict, list[str]]:
        """The verdict and the warnings that `analyze` gives for these values."""
        try:
            solution = self._analyzer.solve(self._own(changes))
            return stability_verdict(solution.deciding.stability), caveats(solution)
        except InputError as error:
            return Verdict("no verdict", sentence(error.cause)), []

    @cached_property
    def _analyzer(self) -> Analyzer:
        return Analyzer(self.builds.made[0].program)

    def _own(self, changes: Overrides) -> Overrides:
        """The sliders serve all diagrams of a study, and each takes the names that it has."""
        return {name: v for name, v in changes.items() if name in self.diagram.scope.parameters}
