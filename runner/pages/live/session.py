"""What the live page shows, apart from how it is served."""

import os
import threading
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path, PurePath
from typing import Any

from ...diagram import overrides
from ...diagram.errors import InputError
from ...diagram.load import Diagram, DiagramName, Overrides, load, read
from ...diagram.mappings import name_of, reference_to
from ...diagram.sources import SUFFIXES, Sources
from ...diagram.studies import study_diagrams, study_folder
from ...log.comparison import Comparison, case_of
from ...log.files import file_stamp
from ..content import Item, Section, Table, page_items
from ..render.html import part
from ..render.html_plots import plot_of
from ..reports.appendix import drawing_of
from ..reports.comparison import case_items, comparison_verdict
from ..reports.conditions import conditions_in
from ..reports.run import result_tables, run_verdict
from ..reports.signals import overlay_figures, run_figures
from ..wording import quoted, sentence, set_option
from .live_diagram import LiveDiagram
from .sliders import Sliders, override_text

_POINTS = 1500  # of a curve: more than a plot has pixels across

Json = dict[str, Any]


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
            for path in self.paths.values():
                for watched in {path, path.parent} - self._stamps.keys():
                    self._stamps[watched] = _stamp(watched)


class Session:
    """A diagram or a study behind the live page, which follows its files as they are edited.

    `version` counts the changes to the files. After a broken edit, `error` says what is wrong and
    everything else stays as it last worked. It is not safe for two threads at once.
    """

    def __init__(self, given: DiagramName, changes: Overrides, allow_host: bool = False) -> None:
        self._given, self.name, self._allow_host = given, name_of(given), allow_host
        self._changes = {key: overrides.as_text(value) for key, value in changes.items()}
        self._stamps: dict[Path, object] = {}
        self.closing = threading.Event()
        self.version, self.error = 0, ""
        self._load()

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
        diagrams = self._read_diagrams()
        live = {label: LiveDiagram(d, self._allow_host) for label, d in diagrams.items()}
        self.diagrams, self._sliders = live, Sliders(diagrams.values())

    def follow_files(self) -> None:
        stamps = {path: _stamp(path) for path in self._stamps}
        if stamps == self._stamps:
            return
        self._stamps, self.version = stamps, self.version + 1
        try:
            self._load()
            self.error = ""
        except InputError as error:
            self.error = str(error)

    def outline(self) -> Json:
        """The parts of the page that change only with the files."""
        diagrams = [live.diagram for live in self.diagrams.values()]
        fixed = [[name, *shown] for name, shown in self._sliders.fixed.items()]
        return {
            "error": self.error,
            "title": diagrams[0].title if len(diagrams) == 1 else self.name,
            "sliders": [asdict(slider) for slider in self._sliders.sliders.values()],
            "fixed": _html(Table((), fixed, "Set in the file", numeric=[1])),
            "drawings": _html(*map(drawing_of, diagrams)),
        }

    def run(self, settings: Mapping[str, object]) -> Json:
        values = self._sliders.values(settings)
        runs = {label: live.run(values, self.closing) for label, live in self.diagrams.items()}
        conditions = {k: conditions_in(live.diagram.document) for k, live in self.diagrams.items()}
        if len(runs) == 1:
            (run,) = runs.values()
            verdict, figures = run_verdict(run), run_figures(run, _POINTS)
            (written,) = conditions.values()
            tables: Sequence[Item] = result_tables({"": run}, {"": written})
        else:
            case = case_of({}, runs)
            verdict = comparison_verdict(Comparison(self.name, [case]))
            figures = overlay_figures(runs, _POINTS)
            tables = case_items(case, conditions)
        moved = {name: override_text(value) for name, value in values.items()}
        changes = overrides.combined(self._changes, moved)
        words = ["hybridsim", "run" if len(runs) == 1 else "compare", quoted(self.name)]
        words += [set_option(name, value) for name, value in changes.items()]
        if self._allow_host:
            words.append("--allow-host")
        warnings = dict.fromkeys(warning for run in runs.values() for warning in run.warnings)
        return {
            "verdict": part("verdict", verdict),
            "tables": _html(*warnings, *tables),
            "command": " ".join(words),
            "figures": [{"title": figure.title, **plot_of(figure)} for figure in figures],
        }

    def stability(self, settings: Mapping[str, object]) -> Json:
        values, several = self._sliders.values(settings), len(self.diagrams) > 1
        parts = []
        for label, live in self.diagrams.items():
            verdict, warnings = live.stability(values)
            parts.append(part("verdict", verdict, label if several else ""))
            if warnings:
                parts.append(_html(*map(sentence, warnings)))
        return {"verdicts": "".join(parts)}


def _html(*items: Any) -> str:
    return part("items", Section("", page_items(items)))
