"""What the live page shows, apart from how it is served."""

import os
import threading
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path, PurePath
from typing import Any

from ...diagram import overrides
from ...diagram.errors import InputError
from ...diagram.load import Diagram, Overrides, load, read
from ...diagram.sources import SUFFIXES, Sources
from ...diagram.studies import study_diagrams, study_folder
from ...log.comparison import Comparison, case_of
from ..content import Section, Table
from ..page import part, shown_sections
from ..plots import plot_of
from ..reports.comparison import comparison_verdict, error_table
from ..reports.record import Record, drawing_of, quoted, set_option
from ..reports.run import result_tables, run_verdict
from ..reports.signals import overlay_figures, run_figures
from .scheme import Scheme
from .sliders import Sliders, override_text

_POINTS = 1500  # of a curve: more than a plot has pixels across

Json = dict[str, Any]


def _stamp(path: Path) -> object:
    """Changes with the file, also where an editor saves by renaming another file over it."""
    try:
        if path.is_dir():
            return sorted(name for name in os.listdir(path) if name.endswith((*SUFFIXES, ".urdf")))
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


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
    """`version` counts the changes to the files. After a broken edit, `error` says what is wrong
    and everything else stays as it last worked. Not safe for two threads at once."""

    def __init__(self, name: str, changes: Overrides, allow_host: bool = False) -> None:
        self.name, self._allow_host = name, allow_host
        self._changes = {key: overrides.as_text(value) for key, value in changes.items()}
        self._stamps: dict[Path, object] = {}
        self.closing = threading.Event()
        self.version, self.error = 0, ""
        self._load()

    def _diagrams(self) -> dict[str, Diagram]:
        if folder := study_folder(self.name):
            self._stamps |= {path: _stamp(path) for path in (folder, *folder.glob("*.y*ml"))}
        names = study_diagrams(self.name) or [self.name]
        sources = {name: _StampedSources(self._stamps) for name in names}
        documents = {name: read(name, sources[name]) for name in names}
        places = {
            key: [name for name in names if overrides.path_of(key, documents[name])] or names
            for key in self._changes
        }
        return {
            PurePath(name).stem: load(
                name, {k: v for k, v in self._changes.items() if name in places[k]}, sources[name]
            )
            for name in names
        }

    def _load(self) -> None:
        diagrams = self._diagrams()
        schemes = {label: Scheme(d, self._allow_host) for label, d in diagrams.items()}
        self.schemes, self._sliders = schemes, Sliders(diagrams.values())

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
        """All that changes only with the files."""
        diagrams = [scheme.diagram for scheme in self.schemes.values()]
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
        runs = {label: scheme.run(values, self.closing) for label, scheme in self.schemes.items()}
        record = Record({}, {label: scheme.diagram for label, scheme in self.schemes.items()})
        if len(runs) == 1:
            (run,) = runs.values()
            verdict, figures = run_verdict(run), run_figures(run, _POINTS)
            tables = result_tables({"Value": run}, record)
        else:
            case = case_of({}, runs)
            verdict = comparison_verdict(Comparison(self.name, [case]))
            figures = overlay_figures(runs, _POINTS)
            tables = [*result_tables(runs, record), error_table(case)]
        changes = self._changes | {name: override_text(value) for name, value in values.items()}
        words = ["hybridsim", "run" if len(runs) == 1 else "compare", quoted(self.name)]
        words += [set_option(name, value) for name, value in changes.items()]
        words += ["--allow-host"] * self._allow_host
        warnings = dict.fromkeys(warning for run in runs.values() for warning in run.warnings)
        return {
            "verdict": part("verdict", verdict),
            "tables": _html(*warnings, *tables),
            "command": " ".join(words),
            "figures": [{"title": figure.title, **plot_of(figure)} for figure in figures],
        }

    def stability(self, settings: Mapping[str, object]) -> Json:
        values, several = self._sliders.values(settings), len(self.schemes) > 1
        verdicts = (
            part("verdict", scheme.stability(values), label * several)
            for label, scheme in self.schemes.items()
        )
        return {"verdicts": "".join(verdicts)}


def _html(*items: Any) -> str:
    return "".join(part("items", section) for section in shown_sections([Section("", items)]))
