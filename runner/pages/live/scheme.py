"""One diagram behind the live page, which reruns with new values."""

import threading
from collections import deque
from collections.abc import Mapping

import numpy as np

from ...analysis.analyzer import Analyzer
from ...compiler.program import Program
from ...diagram.errors import InputError
from ...diagram.load import Diagram
from ...diagram.slots import Array
from ...engine.hosts import admit
from ...engine.machine import Machine, make_kernel
from ...log.provenance import Origin
from ...log.result import RunResult
from ...running.recorder import Interrupted, Progress, Sink, in_chunks, record
from ..content import Verdict
from ..reports.analysis import stability_verdict
from ..reports.run import sentence
from .sliders import override_text, slot_values

_BUILDS_KEPT = 8


class Build:
    def __init__(self, diagram: Diagram, allow_host: bool) -> None:
        self.program = Program(diagram)
        admit(self.program, allow_host)
        self.kernel = make_kernel(self.program, "native")
        self._structure = self.program.structure(diagram.slots.values).full()

    def fitting(self, values: Mapping[str, Array]) -> Array | None:
        """The slot values with which this build runs those parameters, if it can."""
        slots = slot_values(self.program.diagram, values)
        if slots is None or not np.array_equal(
            self.program.structure(slots).full(), self._structure
        ):
            return None
        return slots


class Scheme:
    """Only a value that changes the structure compiles again, and from the text that was loaded,
    whatever has become of the files."""

    def __init__(self, diagram: Diagram, allow_host: bool) -> None:
        self.diagram, self._allow_host = diagram, allow_host
        self._first = Build(diagram, allow_host)
        self._others: deque[tuple[Build, set[str]]] = deque(maxlen=_BUILDS_KEPT)
        self._analyzer: Analyzer | InputError | None = None
        self.builds = 1

    def _own(self, values: Mapping[str, Array]) -> dict[str, Array]:
        return {name: v for name, v in values.items() if name in self.diagram.scope.parameters}

    def _loaded(self, values: Mapping[str, Array]) -> Diagram:
        return Origin.of(self.diagram).load({k: override_text(v) for k, v in values.items()})

    def _machine(self, values: Mapping[str, Array]) -> Machine:
        for build, changed in [(self._first, set[str]()), *self._others]:
            # A build keeps the values that it was made with, unless all of them are set again.
            if changed <= values.keys() and (slots := build.fitting(values)) is not None:
                return Machine(build.program, build.kernel, slots)
        build = Build(self._loaded(values), self._allow_host)
        self._others.append((build, set(values)))
        self.builds += 1
        return Machine(build.program, build.kernel)

    def run(self, values: Mapping[str, Array], closing: threading.Event) -> RunResult:
        def driver(machine: Machine, sink: Sink, _: object, progress: Progress | None) -> None:
            in_chunks(machine, sink, closing, progress)

        try:
            return record(self._machine(self._own(values)), driver=driver)
        except Interrupted as interrupted:
            return interrupted.result

    def stability(self, values: Mapping[str, Array]) -> Verdict:
        values = self._own(values)
        if self._analyzer is None:
            try:
                self._analyzer = Analyzer(self._first.program)
            except InputError as error:
                self._analyzer = error
        try:
            if isinstance(self._analyzer, InputError) and not values:
                raise self._analyzer
            if isinstance(self._analyzer, InputError) or any(
                v.shape[1] > 1 for v in values.values()
            ):
                return stability_verdict(Analyzer(self._loaded(values)).stability({}))
            elements = {
                f"{name}[{index}]" if value.size > 1 else name: number
                for name, value in values.items()
                for index, number in enumerate(value.ravel())
            }
            return stability_verdict(self._analyzer.stability(elements))
        except InputError as error:
            return Verdict("no verdict", "open", sentence(error.cause))
