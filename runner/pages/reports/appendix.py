"""The last sections of a page, which say what was simulated: drawing, parameters, provenance."""

import hashlib
import json
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from ...diagram.errors import InputError
from ...diagram.load import Diagram
from ...diagram.sources import SUFFIXES
from ...log.files import open_file
from ...log.provenance import Origin, versions
from ..content import Code, Drawing, Item, PageOnly, Section, Table
from ..wording import number, set_option

_LONGEST_LISTING = 50_000
_MOST_DRAWN_BLOCKS = 500
_SHORT_TABLE = 8


class Appendix:
    """The diagrams behind a result, by label. They are loaded only when a page asks for them."""

    def __init__(self, origins: Mapping[str, Origin | None]) -> None:
        self._origins = {label: origin for label, origin in origins.items() if origin}
        self._problems: list[str] = []

    @cached_property
    def diagrams(self) -> dict[str, Diagram]:
        """Loads the diagrams. One that needs a missing plugin is left out."""
        diagrams = {}
        for label, origin in self._origins.items():
            try:
                diagrams[label] = origin.load()
            except InputError as error:
                advice = "If it uses blocks of your own, add `--plugin`."
                self._problems.append(f"`{label}` cannot be drawn: {error.cause}. {advice}")
        return diagrams

    def sections(
        self,
        files: Mapping[str, Path | None],
        parameters_title: str = "Parameters",
        campaign: Origin | None = None,
    ) -> list[Section]:
        """Gives the sections, for results that are stored in the HDF5 `files`."""
        origins = {**self._origins, "the campaign": campaign} if campaign else self._origins
        parts = {
            "Diagram": PageOnly(
                lambda: [*map(drawing_of, self.diagrams.values()), *self._problems]
            ),
            parameters_title: PageOnly(lambda: _parameter_tables(self.diagrams)),
            "Provenance": PageOnly(lambda: _provenance(origins, files)),
        }
        return [Section(title, [part], appendix=True) for title, part in parts.items()]


def _provenance(origins: Mapping[str, Origin], files: Mapping[str, Path | None]) -> list[Item]:
    rows = []
    for label, origin in origins.items():
        changes = [set_option(name, value) for name, value in origin.overrides.items()]
        rows.append([f"Input{_of(label, origins)}", " ".join([origin.reference, *changes])])
    for label, path in files.items():
        if path:
            rows.append([f"Results{_of(label, files)}", f"{path}{_made(path)}"])
    now = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
    rows.append(["This report", f"{now}, with {_listed(versions())}"])
    sources = dict.fromkeys(s for origin in origins.values() for s in origin.sources.files.values())
    digests = [[s.name, hashlib.sha256(s.data).hexdigest()[:16]] for s in sources]
    listings = [
        Code(source.text, source.name)
        for source in sources
        if source.name.endswith(SUFFIXES) and len(source.data) <= _LONGEST_LISTING
    ]
    return [Table((), rows), Table(["Source", "SHA-256 begins"], digests, code=[1]), *listings]


def drawing_of(diagram: Diagram) -> Drawing | str:
    from ..drawing.graph import graph_of
    from ..drawing.layout import picture_of

    if len(diagram.blocks) <= _MOST_DRAWN_BLOCKS:
        return Drawing(diagram.title, picture_of(graph_of(diagram)))
    if len(diagram.scope.signal_names) <= _MOST_DRAWN_BLOCKS:
        return Drawing(diagram.title, picture_of(graph_of(diagram, depth=0)))
    return f"{diagram.title} has too many blocks for a page. `hybridsim draw` draws it."


def parameter_values(diagram: Diagram) -> dict[str, tuple[str, str]]:
    """Each parameter's value in SI, and its unit."""
    values = {}
    for name, value in diagram.scope.parameters.items():
        text = value.expr
        if not isinstance(text, str):
            text = _array_text(diagram.slots.evaluate(value.expr).squeeze())
        values[name] = (text, value.unit or "")
    return values


def _array_text(values: np.ndarray) -> str:
    if values.ndim == 0:
        return number(float(values), 6)
    more = ", …" if len(values) > 12 else ""
    return f"[{', '.join(map(_array_text, values[:12]))}{more}]"


def _parameter_tables(diagrams: Mapping[str, Diagram]) -> list[Table]:
    """Lists the parameters: one column of values if the diagrams agree, or else one for each."""
    columns = {}
    for label, diagram in diagrams.items():
        duration = diagram.slots.evaluate(diagram.steps).item() * diagram.step
        settings = {
            "step": (number(diagram.step, 6), "s"),
            "duration": (number(duration, 6), "s"),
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
