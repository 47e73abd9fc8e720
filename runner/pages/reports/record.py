"""The sections that say what was simulated: the drawing, the parameters and the provenance."""

import hashlib
import json
import re
import shlex
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...diagram.errors import InputError
from ...diagram.load import Diagram
from ...diagram.nodes import Node
from ...diagram.sources import SUFFIXES
from ...log.files import open_file
from ...log.provenance import Origin, versions
from ..content import Drawing, Item, Listing, Section, Table
from ..drawing.graph import graph_of
from ..drawing.layout import picture_of
from ..style import figures

_LONGEST_LISTING = 50_000
_MOST_DRAWN_BLOCKS = 500
_SHORT_TABLE = 8


class Record:
    """The diagrams behind a result. One that needs a missing plugin is only listed."""

    def __init__(
        self, origins: Mapping[str, Origin | None], loaded: Mapping[str, Diagram] | None = None
    ) -> None:
        self.origins = {label: origin for label, origin in origins.items() if origin}
        self.diagrams = dict(loaded or {})
        self.problems: list[str] = []
        for label, origin in self.origins.items():
            try:
                self.diagrams[label] = origin.load()
            except InputError as error:
                advice = "If it uses blocks of your own, add `--plugin`."
                self.problems.append(f"`{label}` cannot be drawn: {error.cause}. {advice}")

    def requirement(self, name: str) -> str:
        """As it was written."""
        found = (d.document.section("requirements").get(name) for d in self.diagrams.values())
        return next((written(node) for node in found if node), "")

    def sections(
        self, files: Mapping[str, Path | None], values: str = "Parameters"
    ) -> list[Section]:
        """`files` are the HDF5 files that hold the results. `values` titles the parameters."""
        drawings = [drawing_of(diagram) for diagram in self.diagrams.values()]
        return [
            Section("Diagram", [*drawings, *self.problems], detail=True),
            Section(values, parameter_tables(self.diagrams), detail=True),
            Section("Provenance", self._provenance(files), detail=True),
        ]

    def _provenance(self, files: Mapping[str, Path | None]) -> list[Item]:
        rows = [
            [f"Input{_of(label, self.origins)}", " ".join([origin.reference, *_sets(origin)])]
            for label, origin in self.origins.items()
        ]
        for label, path in files.items():
            if path:
                rows.append([f"Results{_of(label, files)}", f"{path}{_made(path)}"])
        now = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
        rows.append(["This report", f"{now}, with {_listed(versions())}"])
        sources = dict.fromkeys(s for o in self.origins.values() for s in o.sources.files.values())
        digests = [[s.name, hashlib.sha256(s.data).hexdigest()[:16]] for s in sources]
        listings = [
            Listing(source.name, source.text)
            for source in sources
            if source.name.endswith(SUFFIXES) and len(source.data) <= _LONGEST_LISTING
        ]
        return [Table((), rows), Table(["Source", "SHA-256 begins"], digests, code=[1]), *listings]


def drawing_of(diagram: Diagram) -> Drawing | str:
    if len(diagram.blocks) <= _MOST_DRAWN_BLOCKS:
        return Drawing(diagram.title, picture_of(graph_of(diagram)))
    if len(diagram.scope.signal_names) <= _MOST_DRAWN_BLOCKS:
        return Drawing(diagram.title, picture_of(graph_of(diagram, depth=0)))
    return f"{diagram.title} has too many blocks for a page. `hybridsim draw` draws it."


def written(node: Node) -> str:
    if isinstance(node.value, list):
        return "[" + ", ".join(map(written, node.value)) + "]"
    return " ".join(str(node.value).split())


def parameter_values(diagram: Diagram) -> dict[str, tuple[str, str]]:
    """Each parameter's value in SI, and its unit."""
    values = {}
    for name, value in diagram.scope.parameters.items():
        text = value.expr
        if not isinstance(text, str):
            text = numbers_text(diagram.slots.evaluate(value.expr).squeeze())
        values[name] = (text, value.unit or "")
    return values


def numbers_text(values: np.ndarray) -> str:
    if values.ndim == 0:
        return figures(float(values), 6)
    return "[" + ", ".join([*map(numbers_text, values[:12]), *["…"] * (len(values) > 12)]) + "]"


def parameter_tables(diagrams: Mapping[str, Diagram]) -> list[Table]:
    """One column of values if all the diagrams agree, and otherwise one for each."""
    columns = {}
    for label, diagram in diagrams.items():
        duration = diagram.slots.evaluate(diagram.steps).item() * diagram.step
        settings = {
            "step": (figures(diagram.step, 6), "s"),
            "duration": (figures(duration, 6), "s"),
            "solver": (diagram.solver, ""),
            "seed": (str(diagram.seed), ""),
        }
        columns[label] = settings | parameter_values(diagram)
    units = {name: unit for column in columns.values() for name, (_, unit) in column.items()}
    if all(column == next(iter(columns.values())) for column in columns.values()):
        columns = dict(zip(["Value"], columns.values(), strict=False))
    rows = [
        [name, *(column.get(name, ("",))[0] for column in columns.values()), unit]
        for name, unit in units.items()
    ]
    length = max(_SHORT_TABLE, -(-len(rows) // 3))  # three short tables stand side by side
    header, numeric = ["Name", *columns, "Unit"], range(1, len(columns) + 1)
    return [Table(header, rows[i : i + length], "", numeric) for i in range(0, len(rows), length)]


def _of(label: str, labelled: Mapping[str, object]) -> str:
    return f" of {label}" if len(labelled) > 1 else ""


def _sets(origin: Origin) -> list[str]:
    return [set_option(name, value) for name, value in origin.overrides.items()]


def set_option(name: str, value: str) -> str:
    return "--set " + quoted(f"{name}={value}")


def quoted(word: str) -> str:
    """For a shell. Double quotes, where they are safe, also work on Windows."""
    if re.fullmatch(r"[\w@%+=:,./-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'


def _made(path: Path) -> str:
    with (
        suppress(KeyError, InputError, ValueError, TypeError, AttributeError),
        open_file(path) as file,
    ):
        attrs = file["provenance"].attrs
        return f", {attrs['created']}, with {_listed(json.loads(attrs['versions']))}"
    return ""


def _listed(packages: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in packages.items())
