"""Answers an edit in stages: the curves in sight first, and the slow judgements last."""

import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from ...diagram.errors import InputError
from ...diagram.load import Overrides
from ...diagram.scope import SignalName
from ...engine.cancelling import cancelled_by, raise_if_cancelled
from ...engine.mapped import CASADI
from ...running.side_by_side import usable_cores
from .commands import commands_for
from .controls import changes_of
from .live_diagram import UnjudgedRun, probe_name
from .page_parts import Json, results, signal_names, signal_plots, stability_card
from .quantities import number_text
from .shown_diagrams import ShownDiagrams

Send = Callable[[Json], None]

_DRAWING_SECONDS = 0.25  # about the most that a browser takes for the plots in sight


class Update:
    """The work for one state of the page. Each stage is sent as soon as it is known.

    A request has `edits` by control, the `probes` that were clicked, and the signals `in_sight`.
    """

    def __init__(
        self, shown: ShownDiagrams, request: Json, send: Send, cancelled: threading.Event
    ) -> None:
        self._shown, self._send, self._cancelled = shown, send, cancelled
        self._edits = shown.controls.edits(request.get("edits", {}))
        self._changes = {label: changes_of(label, self._edits) for label in shown.diagrams}
        self._probes = _probes(request.get("probes", []), shown)
        self._in_sight = _listed(request.get("in_sight", []), "in_sight")
        self._done: dict[tuple[str, bool], float] = {}
        self._began = time.perf_counter()

    def perform(self, given: Mapping[str, str]) -> None:
        """`given` are the changes with which `view` was started."""
        shown = self._shown
        command, note = commands_for(
            self._edits, shown.name, shown.diagrams, given, shown.allow_host
        )
        numbers = {c.name: number_text(new.si / c.factor) for c, new in self._edits.items()}
        self._send({"command": command, "command_note": note, "numbers": numbers})
        with cancelled_by(self._cancelled):
            stepped = self._stepped()
            self._send_curves(stepped)
            self._send_judgements({k: run for (k, probed), run in stepped.items() if not probed})

    def _stepped(self) -> dict[tuple[str, bool], UnjudgedRun]:
        """Each diagram's run, and another of each that is probed."""
        diagrams = self._shown.diagrams
        jobs = [(label, False) for label in diagrams] + [(label, True) for label in self._probes]
        self._done = dict.fromkeys(jobs, 0.0)
        self._progress("Preparing the runs")

        def step(label: str, probed: bool) -> UnjudgedRun:
            changes: Overrides = self._changes[label]
            probes = self._probes[label] if probed else []
            progress = partial(self._note_steps, (label, probed))
            try:
                return diagrams[label].step(changes, self._cancelled, progress, probes)
            except InputError as error:
                errors.append(error)
                self._cancelled.set()  # the others need not finish
                raise

        errors: list[InputError] = []
        # Host blocks may share a port. The largest go first, so that the threads end together.
        has_hosts = any(live.builds.made[0].has_hosts for live in diagrams.values())
        with CASADI:
            sizes = {k: d.builds.made[0].program.tick.n_instructions() for k, d in diagrams.items()}
        with ThreadPoolExecutor(1 if has_hosts else usable_cores()) as pool:
            order = sorted(jobs, key=lambda job: -sizes[job[0]])
            futures = {job: pool.submit(step, *job) for job in order}
        if errors:
            raise errors[0]
        return {job: futures[job].result() for job in jobs}

    def _note_steps(self, job: tuple[str, bool], label: str, done: int, total: int) -> None:
        self._done[job] = done / max(total, 1)
        text = (
            f"Running {label}: step {done:,} of {total:,}" if done < total else "Preparing the runs"
        )
        self._progress(text, sum(self._done.values()) / len(self._done))

    def _progress(self, text: str, share: float = 0.0) -> None:
        self._send({"progress": text, "share": share})

    def _send_curves(self, stepped: Mapping[tuple[str, bool], UnjudgedRun]) -> None:
        shown = self._shown
        runs = {label: run.result for (label, probed), run in stepped.items() if not probed}
        makers: dict[str, Callable[[], list[Json]]] = {}
        for label, signals in self._probes.items():
            for signal in signals:
                title = shown.loaded[label].blocks[signal.block].signal_name(signal.port)
                run, name = {label: stepped[label, True].result}, probe_name(signal)
                makers[f"{label} {name}"] = partial(signal_plots, run, name, title)
        makers |= {name: partial(signal_plots, runs, name) for name in signal_names(runs)}
        first = [name for name in makers if name in self._in_sight] or list(makers)[:2]
        self._send({"signals": list(makers), "plots": {name: makers[name]() for name in first}})
        # The browser now needs the processor, and in a drag the next edit is about to come.
        self._cancelled.wait(min(_DRAWING_SECONDS, time.perf_counter() - self._began))
        raise_if_cancelled()
        self._progress("Checking the step", 1.0)
        self._send(results(runs, shown.loaded, shown.name) | {"judged": False})
        for name, make in makers.items():
            raise_if_cancelled()
            if name not in first:
                self._send({"plots": {name: make()}})

    def _send_judgements(self, stepped: Mapping[str, UnjudgedRun]) -> None:
        shown = self._shown
        runs = {label: run.judged(self._cancelled) for label, run in stepped.items()}
        self._send(results(runs, shown.loaded, shown.name) | {"judged": True})
        cards = []
        for number, (label, live) in enumerate(shown.diagrams.items()):
            raise_if_cancelled()
            self._progress(f"Analysing the stability of {label}", number / len(runs))
            found = live.stability(self._changes[label], self._cancelled)
            cards.append(stability_card(label if len(runs) > 1 else "", *found))
        self._send({"verdicts": "".join(cards)})


def _listed(texts: object, key: str) -> list[str]:
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"`{key}` must be a list of names")
    return texts


def _probes(names: object, shown: ShownDiagrams) -> dict[str, list[SignalName]]:
    """By diagram, from `LABEL BLOCK PORT`. One that an edit of the file removed is left out."""
    probes: dict[str, list[SignalName]] = {}
    for name in dict.fromkeys(_listed(names, "probes")):
        label, block, port = ["", "", *name.rsplit(" ", 2)][-3:]
        use = shown.loaded[label].blocks.get(block) if label in shown.loaded else None
        if use and port in use.block.output_ports():
            probes.setdefault(label, []).append(SignalName(block, port))
    return probes
