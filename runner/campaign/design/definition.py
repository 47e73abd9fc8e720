"""Reads a campaign file, and the diagrams that it names."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...diagram import overrides
from ...diagram.documents import read_document
from ...diagram.errors import InputError, Place
from ...diagram.load import KEYS as DIAGRAM_KEYS
from ...diagram.load import Diagram, Overrides, load, read
from ...diagram.mappings import FileOrMapping, reference_to
from ...diagram.nodes import Node, option_node
from ...diagram.scope import check_name
from ...diagram.sources import SHIPPED, Sources, display_name, locate
from ...diagram.studies import study_diagrams
from ...diagram.yaml_reader import read_yaml
from ...engine.build import Draws
from ...log.provenance import Origin
from . import limits
from .cases import CaseColumn, read_cases
from .draws import PROBES, Design, fraction
from .quantities import Amount, whole_number, within
from .variables import read_variable, warn_of_varied_names

KEYS = (
    *("title", "description", "diagram", "runs", "seed", "sampling", "confidence", "set"),
    *("vary", "correlation", "cases", "metrics", "requirements", "keep"),
)
_NOT_VARIED = ("seed", "title", "log", "log_period", "metrics", "requirements")


@dataclass(frozen=True)
class Keep:
    """What a batch keeps beyond metrics: logs of `runs` and the first `failed`, and envelopes."""

    runs: list[int]
    failed: int
    envelopes: list[Node]


class Campaign:
    """A campaign file as read: its diagrams, what it varies in them, and what it keeps.

    `diagrams` are loaded with `set`, and before any draw. `varied` has, by label, the varied names
    that each has. `given` are further names to vary, whose values will come from the caller, each
    with some typical ones. They take the place of the file's `set`. A search that chooses its
    own runs sets `needs_runs` to False, so that the file may leave `runs` out.
    """

    def __init__(
        self,
        name: FileOrMapping,
        changes: Overrides | None = None,
        runs: int | None = None,
        given: Draws | None = None,
        needs_runs: bool = True,
    ) -> None:
        self.sources = sources = Sources()
        name, self._mappings = _diagrams_taken_out(name)
        self.reference, self._given = reference_to(name, sources), given or {}
        source = sources.open(self.reference)
        written = read_yaml(source)
        if written.get("blocks") and not written.get("diagram"):
            hint = f"write a file with `diagram: {self.reference}`, `runs` and `vary`"
            raise InputError("this is a diagram, not a campaign", Place(source), hint)
        self.document = document = read_document(source, sources, KEYS)
        self.label = PurePath(source.name).stem
        self.changes = {key: overrides.as_text(value) for key, value in (changes or {}).items()}
        self.title = title.text("`title`") if (title := document.get("title")) else self.label
        confidence = document.get("confidence")
        self.confidence = fraction(confidence, "`confidence`", 0) if confidence else 0.9
        self.seed = self._seed()
        self.diagrams = self._load_diagrams()
        self.varied: dict[str, list[str]] = {label: [] for label in self.diagrams}
        self._varied_paths: set[tuple[str, ...]] = set()

        if runs is not None:
            runs = within(runs, "`--runs`", 1, limits.RUNS)
        elif count := document.get("runs"):
            runs = whole_number(count, "`runs`", 1, limits.RUNS)
        elif not needs_runs and getattr(document.get("sampling"), "value", None) != "grid":
            runs = 1
        table = document.get("cases")
        cases = read_cases(table, sources, self._names(), self._note_varied) if table else {}
        variables = [
            read_variable(key, node, self._note_varied(key, node.label_place))
            for key, node in document.section("vary").items()
        ]
        typical = {key: self._typical(key, rows) for key, rows in self._given.items()}
        self.design = Design(variables, cases, document, runs, self.seed, typical)
        for key, node in document.section("vary").items():
            label = next(label for label, names in self.varied.items() if key in names)
            warn_of_varied_names(key, node, self.varied[label], self.diagrams[label])
        self.keep = _keep(document)
        for key, kind in self.design.kinds.items():
            for diagram in self.diagrams.values() if kind.is_text else ():
                for text in dict.fromkeys(kind.value.tolist()):
                    self._link(diagram.sources, text, self.design.places[key])

    @property
    def origin(self) -> Origin:
        return Origin(self.reference, self.changes, self.sources.stored())

    def _seed(self) -> int:
        node = self.document.section("set").get("seed") or self.document.get("seed")
        if "seed" in self.changes:
            given = overrides.apply(Node({}, self.document.place), {"seed": self.changes["seed"]})
            node = given.get("seed")
        return whole_number(node, "`seed`", 0, 2**53) if node else 0

    def _load_diagrams(self) -> dict[str, Diagram]:
        written = {k: v for k, v in self.document.section("set").items() if k not in self._given}
        texts = {key: overrides.as_text(node.plain()) for key, node in written.items()}
        texts |= self.changes | {"seed": str(self.seed)}
        places = {k: node.place for k, node in written.items() if k not in self.changes}
        references, documents = self._references(), {}
        sources = {label: Sources() for label in references}
        for label, (reference, place) in references.items():
            if reference in self._mappings:
                reference_to(self._mappings[reference], sources[label], reference)
            else:
                self.sources.open(reference, place)  # for its message, if there is no such file
                self._link(sources[label], reference, place)
            for key, where in places.items():
                self._link(sources[label], texts[key], where)
            documents[label] = read(reference, sources[label])
        own = overrides.shared_out(texts, documents, {k: written[k].label_place for k in places})
        with placed_at(places):
            return {k: load(name, own[k], sources[k]) for k, (name, _) in references.items()}

    def _references(self) -> dict[str, tuple[str, Place]]:
        node = self.document.get("diagram")
        if node is None or not node.value:
            hint = "add, for example, `diagram: flexible_joint/dae`"
            raise InputError("the campaign has no `diagram`", self.document.place, hint)
        if isinstance(node.value, dict):
            for label, entry in node.value.items():
                check_name(label, "a diagram", entry.label_place)
            named = [(k, entry.text("a diagram"), entry.place) for k, entry in node.value.items()]
        else:
            listed = ((path, item) for item in node.items() for path in self._expanded(item))
            named = [(PurePath(p.replace("\\", "/")).stem, p, item.place) for p, item in listed]
        within(len(named), "the number of diagrams", 1, limits.DIAGRAMS, node.place)
        references: dict[str, tuple[str, Place]] = {}
        for label, reference, place in named:
            if label in references:
                hint = "label them, as in `diagram: {first: a/x.yaml, second: b/x.yaml}`"
                raise InputError(f"two diagrams are both called `{label}`", place, hint)
            references[label] = reference, place
        return references

    def _expanded(self, item: Node) -> list[str]:
        """The diagrams that an entry names: itself, or those of a study."""
        reference = item.text("a diagram")
        if self._located(reference, item.place):
            return [reference]
        study = self._study(reference, item.place)
        files = [f"{reference.rstrip('/')}/{PurePath(name).name}" for name in study or ()]
        return files or [reference]

    def _folder(self, place: Place) -> Path:
        return self.sources.paths[place.source.name].parent

    def _located(self, text: str, place: Place) -> Path | None:
        """The file that a text names. A campaign may share its name with a diagram or a study."""
        path = locate(text, self._folder(place))
        if path and text == path.stem and is_campaign(path):
            return locate(text, SHIPPED) or (None if self._study(text, place) else path)
        return path

    def _study(self, text: str, place: Place) -> list[str] | None:
        beside = self._folder(place) / text
        return study_diagrams(beside if beside.is_dir() else text)

    def _link(self, sources: Sources, text: str, place: Place) -> None:
        """If a text names a file, let a diagram find it from the file that holds the text."""
        if place.source.name not in self.sources.paths:
            return  # it is the caller's, and so is found from the working folder
        if path := self._located(text, place):
            sources.open(str(path))
            links = sources.links[""]
            del links[str(path)]
            links[text] = display_name(path)

    def _names(self) -> list[str]:
        return [n for d in self.diagrams.values() for n in overrides.settable_names(d.document)]

    def _typical(self, name: str, rows: NDArray[Any]) -> CaseColumn:
        """The caller's values, and then the present one, in case that all of those are invalid."""
        place = option_node("values", name).place
        present = self._note_varied(name, place).find(name)
        if present and (present.value.shape, present.value.dtype) == (rows.shape[1:], rows.dtype):
            rows = np.concatenate([rows[: PROBES - 1], present.value[None]])
        return CaseColumn(place, Amount(rows))

    def _note_varied(self, name: str, place: Place) -> Diagram:
        """Note that a name is varied. Returns the first diagram that has it."""
        owners = []
        for label, diagram in self.diagrams.items():
            if not (path := overrides.path_of(name, diagram.document)):
                continue
            if path[0] in _NOT_VARIED:
                is_drawn_seed = path[0] == "seed" and name not in self._given
                hint = "each run has noise of its own already" if is_drawn_seed else None
                raise InputError(f"`{name}` cannot be varied", place, hint)
            if path in [overrides.path_of(key, diagram.document) for key in diagram.overrides]:
                raise InputError(f"`{name}` is both set and varied", place, "remove one")
            if (label, *path) in self._varied_paths:
                raise InputError(f"`{name}` is varied twice", place, "remove one")
            self._varied_paths.add((label, *path))
            self.varied[label].append(name)
            owners.append(diagram)
        if not owners:
            raise overrides.not_in_any(name, [d.document for d in self.diagrams.values()], place)
        return owners[0]


def is_campaign(name: FileOrMapping) -> bool:
    """Whether a file or a mapping is a campaign, as opposed to a diagram."""
    sources = Sources()
    source = sources.open(reference_to(name, sources))
    document = read_document(source, sources, [*KEYS, *DIAGRAM_KEYS, "inputs", "outputs"])
    return document.get("diagram") is not None


def _diagrams_taken_out(name: FileOrMapping) -> tuple[FileOrMapping, dict[str, Mapping[str, Any]]]:
    """A campaign with a name in place of each diagram that is a mapping, and those by name."""
    if not isinstance(name, Mapping) or not isinstance(labelled := name.get("diagram"), Mapping):
        return name, {}
    if "step" in labelled or "extends" in labelled:
        labelled = {"diagram": labelled}
    names = {k: f"{k}-mapping" for k, diagram in labelled.items() if isinstance(diagram, Mapping)}
    return {**name, "diagram": {**labelled, **names}}, {v: labelled[k] for k, v in names.items()}


@contextmanager
def placed_at(places: Mapping[str, Place]) -> Iterator[None]:
    """Point the errors of values, which reach a diagram as if by `--set`, at their own places."""
    try:
        yield
    except InputError as error:
        if error.place is None or error.place.source.name != "--set" or not places:
            raise
        # A list is read without its name, so then only the message can tell whose it is.
        name = error.place.source.text.partition("=")[0]
        named = [place for key, place in places.items() if key == name or f"`{key}`" in error.cause]
        raise InputError(error.cause, named[0] if named else error.place, error.hint) from None


def _keep(document: Node) -> Keep:
    node = document.get("keep")
    entries = node.mapping("`keep`", ["runs", "failed", "envelopes"]) if node else {}
    runs, envelopes = (entries[k].items() if k in entries else [] for k in ("runs", "envelopes"))
    numbers = {whole_number(run, "a run's number", 0, limits.RUNS) for run in runs}
    count = 0
    if failed := entries.get("failed"):
        words = {"all": limits.RUNS, "true": limits.RUNS, "false": 0}
        word = failed.text("`failed`").lower()
        count = words[word] if word in words else whole_number(failed, "`failed`", 0, limits.RUNS)
    return Keep(sorted(numbers), count, envelopes)
