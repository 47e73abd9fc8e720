"""What the live page shows and does, apart from how it is served."""

import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any

from ...diagram import overrides
from ...diagram.errors import InputError
from ...diagram.load import Diagram, DiagramName, Overrides, load, read
from ...diagram.mappings import name_of, reference_to
from ...diagram.sources import SUFFIXES, Sources
from ...diagram.studies import study_diagrams, study_folder
from ...diagram.xacro_files import xacro_allowed
from ...engine.mapped import CASADI
from ...log.files import file_stamp
from .commands import command_line
from .live_diagram import LiveDiagram
from .page_parts import Json, results, signal_names, signal_plots, stability_card
from .parameter_settings import override_text, parameter_settings
from .saving import SavePlan, changed_meanwhile
from .shown_diagrams import ShownDiagrams
from .update import Send, Update


def _stamp(path: Path) -> object:
    """Tells that a file has changed, even where an editor saves by renaming another over it."""
    try:
        if path.is_dir():
            return sorted(name for name in os.listdir(path) if name.endswith((*SUFFIXES, ".urdf")))
    except OSError:
        return None
    return file_stamp(path)


class _StampedSources(Sources):
    """Notes each file as it is opened, so that a load that fails still says what to watch."""

    def __init__(self, stamps: dict[Path, object]) -> None:
        super().__init__()
        self._stamps = stamps

    def open(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().open(*arguments, **options)
        finally:
            for path in (*self.paths.values(), *self.included):
                for watched in {path, path.parent} - self._stamps.keys():
                    self._stamps[watched] = _stamp(watched)


class Session:
    """A diagram or a study behind the live page, which follows its files as they are edited.

    `version` counts the changes to the files. After a broken edit, `error` says what is wrong and
    everything else stays as it last worked. One thread may run it while another follows and saves
    its files.
    """

    def __init__(self, given: DiagramName, changes: Overrides, allow_host: bool = False) -> None:
        self._given, self.name, self._allow_host = given, name_of(given), allow_host
        self._changes = {key: overrides.as_text(value) for key, value in changes.items()}
        self._stamps: dict[Path, object] = {}
        self._updates: set[threading.Event] = set()
        self.closing = threading.Event()
        self.version, self.error = 0, ""
        self._load()

    @property
    def diagrams(self) -> dict[str, LiveDiagram]:
        return self._shown.diagrams

    def _read_diagrams(self) -> dict[str, Diagram]:
        if folder := study_folder(self._given):
            self._stamps |= {path: _stamp(path) for path in (folder, *folder.glob("*.y*ml"))}
        study = study_diagrams(self._given)
        names = study or [self.name]
        sources = {name: _StampedSources(self._stamps) for name in names}
        if not study:
            reference_to(self._given, sources[self.name])
        documents = {name: read(name, sources[name]) for name in names}
        own = overrides.shared_out(self._changes, documents)
        return {PurePath(name).stem: load(name, own[name], sources[name]) for name in names}

    def _load(self) -> None:
        with CASADI, xacro_allowed(self._allow_host):
            self._shown = ShownDiagrams(self.name, self._read_diagrams(), self._allow_host)

    def follow_files(self) -> None:
        stamps = {path: _stamp(path) for path in self._stamps}
        if stamps == self._stamps:
            return
        self._cancel_updates()
        self._stamps, self.version = stamps, self.version + 1
        try:
            self._load()
            self.error = ""
        except InputError as error:
            self.error = str(error)

    def close(self) -> None:
        self.closing.set()
        self._cancel_updates()

    def outline(self) -> Json:
        """The parts of the page that change only with the files."""
        return {"error": self.error, **self._shown.outline}

    def update(self, request: Json, send: Send, cancelled: threading.Event) -> None:
        """Answer the page's edits. `cancelled` ends that, and so does a change to a file."""
        with self._cancellable(cancelled):
            Update(self._shown, request, send, cancelled).perform(self._changes)

    def preview(self, request: Json) -> Json:
        """The difference that a save of these `edits` would make."""
        plan = self._plan(request)
        files = [{"name": file.before.name, "changes": file.difference()} for file in plan.files]
        return {"files": files, "refused": plan.refused, "digest": plan.digest}

    def save(self, request: Json) -> Json:
        """Write the `edits`, if they make the difference whose `digest` the request has."""
        plan = self._plan(request)
        if request.get("digest") != plan.digest:
            raise changed_meanwhile("a file")
        plan.write()
        return {"saved": plan.saved, "files": [file.before.name for file in plan.files]}

    def run(self, settings: Mapping[str, object]) -> Json:
        """The judged runs and all their plots in one answer, for numbers in SI."""
        shown = self._shown
        moved, changes = _settings(settings, shown)
        runs = {k: live.run(changes[k], self.closing) for k, live in shown.diagrams.items()}
        verb, given = "run" if len(runs) == 1 else "compare", self._changes
        command = command_line(verb, self.name, overrides.combined(given, moved), self._allow_host)
        figures = [plot for name in signal_names(runs) for plot in signal_plots(runs, name)]
        return {**results(runs, shown.loaded, self.name), "command": command, "figures": figures}

    def stability(self, settings: Mapping[str, object]) -> Json:
        shown = self._shown
        _, changes = _settings(settings, shown)
        cards = [
            stability_card(k if len(changes) > 1 else "", *live.stability(changes[k], self.closing))
            for k, live in shown.diagrams.items()
        ]
        return {"verdicts": "".join(cards)}

    def _plan(self, request: Json) -> SavePlan:
        self.follow_files()
        if self.error:
            hint = "mend that first. Nothing was saved"
            raise InputError("a file has changed meanwhile, and now has an error", None, hint)
        shown, unwritten = self._shown, [self.name] if isinstance(self._given, Mapping) else []
        with CASADI:
            edits = shown.controls.edits(request.get("edits", {}))
            return SavePlan(shown.diagrams, edits, unwritten)

    @contextmanager
    def _cancellable(self, cancelled: threading.Event) -> Iterator[None]:
        self._updates.add(cancelled)
        if self.closing.is_set():
            cancelled.set()
        try:
            yield
        finally:
            self._updates.remove(cancelled)

    def _cancel_updates(self) -> None:
        for cancelled in list(self._updates):
            cancelled.set()


def _settings(
    settings: Mapping[str, object], shown: ShownDiagrams
) -> tuple[dict[str, str], dict[str, Overrides]]:
    """As `--set` would give them, and for each diagram those that it has."""
    with CASADI:
        values = parameter_settings(settings, shown.loaded.values())
    changes: dict[str, Overrides] = {
        label: {f"parameters.{k}": v for k, v in values.items() if k in diagram.scope.parameters}
        for label, diagram in shown.loaded.items()
    }
    return {name: override_text(value) for name, value in values.items()}, changes
