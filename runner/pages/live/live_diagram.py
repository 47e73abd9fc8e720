"""One diagram behind the live page, which runs again with the values on the page."""

import threading
from collections.abc import Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

from ...analysis.operating.analyzer import Analyzer
from ...analysis.stability.caveats import caveats
from ...compiler.program import Program
from ...diagram import overrides
from ...diagram.errors import InputError
from ...diagram.load import Diagram, Logged, Overrides, load
from ...diagram.scope import Scope, SignalName, Wire
from ...diagram.syntax import Term
from ...engine.build import Build
from ...engine.build_cache import stored_build
from ...engine.builds import Builds
from ...engine.cancelling import cancelled_by, raise_if_cancelled
from ...engine.hosts import admit
from ...engine.machine import Machine
from ...engine.mapped import CASADI
from ...log.result import RunResult
from ...running.judging import judge
from ...running.recorder import Interrupted, Progress, record
from ...running.side_by_side import unlocking_driver
from ..content import Verdict
from ..reports.analysis import stability_verdict
from ..wording import sentence
from .editing import edited_sources, is_in_a_file
from .quantities import si_text
from .written_values import WrittenValues

_MOST_LOG_BYTES = 10**9  # a mistyped step must not fill the memory


@dataclass(frozen=True)
class UnjudgedRun:
    """A run whose curves can be shown, while its step has yet to be judged."""

    result: RunResult
    machine: Machine

    def judged(self, cancelled: threading.Event) -> RunResult:
        with CASADI, cancelled_by(cancelled):
            judgement = judge(self.machine, cancelled)
            raise_if_cancelled()
        return replace(self.result, reason=self.machine.reason, **vars(judgement))


class LiveDiagram:
    """A diagram that gives its run and its stability for new values.

    Changes go by name, and are numbers in SI or the text that a file would have. Only one that
    changes the structure compiles again, and from the text that was loaded, whatever has become
    of the files.
    """

    def __init__(self, diagram: Diagram, allow_host: bool) -> None:
        self.diagram, self._allow_host = diagram, allow_host
        first = stored_build(diagram)
        admit(first.program, allow_host)
        self.builds = Builds(self.load, stored_build, first)
        self.values = WrittenValues(diagram)
        self._probing: tuple[Sequence[SignalName], Builds[Build]] | None = None
        self._analyzers: WeakKeyDictionary[Build, Analyzer] = WeakKeyDictionary()

    def load(self, changes: Overrides) -> Diagram:
        in_files, others = [], {}
        for name, new in changes.items():
            value = self.values.by_name.get(name)
            if value and is_in_a_file(value, self.diagram.sources):
                unit = value.unit if value.written.unit else ""
                in_files.append((value, new if isinstance(new, str) else si_text(new, unit)))
            else:
                others[name] = new
        sources = edited_sources(self.diagram.sources, in_files)
        given = overrides.combined(self.diagram.overrides, others)
        return load(self.diagram.reference, given, sources)

    def run(self, changes: Overrides, cancelled: threading.Event) -> RunResult:
        return self.step(changes, cancelled).judged(cancelled)

    def step(
        self,
        changes: Overrides,
        cancelled: threading.Event,
        progress: Progress | None = None,
        probes: Sequence[SignalName] = (),
    ) -> UnjudgedRun:
        """Run to the end. Threads do so side by side. `probes` are logged as `probe_name` says."""

        def watch(label: str, done: int, total: int) -> None:
            program = machine.program
            if 8 * program.row_size * done / program.diagram.log_every > _MOST_LOG_BYTES:
                cause = f"the log of `{label}` passed 1 GB at step {done:,} of {total:,}"
                raise InputError(cause, None, "check `step` and `duration`, or set a `log_period`")
            if progress:
                progress(label, done, total)

        with CASADI, cancelled_by(cancelled):
            raise_if_cancelled()
            build, values = (self._probed(probes) if probes else self.builds).find(changes)
            raise_if_cancelled()
            machine = build.machine(values, allow_host=self._allow_host)
            driver = unlocking_driver(machine, cancelled)
            try:
                return UnjudgedRun(record(machine, None, watch, None, driver, "none"), machine)
            except Interrupted:
                raise CancelledError from None

    def stability(
        self, changes: Overrides, cancelled: threading.Event
    ) -> tuple[Verdict, list[str]]:
        """The verdict, the operating point and the warnings that `analyze` gives."""
        try:
            with CASADI, cancelled_by(cancelled):
                build, _ = self.builds.find(changes)
                if build not in self._analyzers:
                    self._analyzers[build] = Analyzer(build.program)
                slots = {k: v for k, v in changes.items() if build.slots_of(k) is not None}
                solution = self._analyzers[build].solve(slots)
                assert solution.run
                point = solution.described(solution.run.points[-1].tick * build.diagram.step)
                verdict = stability_verdict(solution.deciding.stability)
                text = f"{verdict.text} Operating point: {point.description}."
                return replace(verdict, text=text), caveats(solution)
        except InputError as error:
            return Verdict("no verdict", sentence(error.cause)), []

    def _probed(self, probes: Sequence[SignalName]) -> Builds[Build]:
        """Builds of their own, since a signal that is only looked at must not change a verdict."""

        def make(diagram: Diagram, changes: Overrides) -> Build:
            logged = {probe_name(signal): _logged(diagram, signal) for signal in probes}
            return Build(Program(replace(diagram, log=diagram.log | logged), judged=False), changes)

        if self._probing is None or not set(probes) <= set(self._probing[0]):
            self._probing = probes, Builds(self.load, make, make(self.diagram, {}))
        return self._probing[1]


def probe_name(signal: SignalName) -> str:
    """It has a space, so that it is the name of nothing in the diagram."""
    return f"{signal.block} {signal.port}"


def _logged(diagram: Diagram, signal: SignalName) -> Logged:
    if (use := diagram.blocks.get(signal.block)) is None:
        raise InputError(f"with these values there is no block `{signal.block}` to plot")
    scope = Scope(blocks={"probed": use}, signal_names={"probed"})
    return Logged(Wire(Term("name", use.node.label_place, f"probed.{signal.port}"), scope), None)
