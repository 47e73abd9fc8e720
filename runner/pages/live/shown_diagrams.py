"""The diagrams behind the page as their files stood at one moment, with all that can be edited."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace

import numpy as np

from ...diagram.load import Diagram
from ..content import Table
from ..reports.appendix import parameter_values
from ..wording import number
from .block_panels import BlockPanel, panel_of
from .controls import Controls
from .live_diagram import LiveDiagram
from .page_parts import Json, clickable_drawing, html_of


class ShownDiagrams:
    """A diagram or a study, by label. No edit changes its `outline` of the page."""

    def __init__(self, name: str, diagrams: Mapping[str, Diagram], allow_host: bool) -> None:
        self.name, self.loaded, self.allow_host = name, diagrams, allow_host
        self.diagrams = {label: LiveDiagram(d, allow_host) for label, d in diagrams.items()}
        self.controls = controls = Controls(self.diagrams)
        drawings, panels = [], {}
        for label, live in self.diagrams.items():
            drawing, paths = clickable_drawing(label, live.diagram)
            drawings.append(drawing)
            panels[label] = {
                path: asdict(self._with_controls(label, panel_of(path, live.diagram, live.values)))
                for path in paths
            }
        for label, live in self.diagrams.items():  # a value may be read where no panel shows it
            for value in live.values.everything():
                controls.join(label, value)
        others = (c for c in controls.by_name.values() if c not in controls.sliders)
        self.outline: Json = {
            "title": next(iter(diagrams.values())).title if len(diagrams) == 1 else name,
            "sliders": [control.described() for control in controls.sliders],
            "fields": [control.described() for control in others],
            "settings": [control.name for control in controls.settings],
            "fixed": html_of(Table((), self._fixed_rows(), "Set in the file", numeric=[1])),
            "drawings": "".join(drawings),
            "blocks": panels,
        }

    def _with_controls(self, label: str, panel: BlockPanel) -> BlockPanel:
        """A panel that names controls in place of the diagram's values."""
        values = self.diagrams[label].values.by_name

        def named(names: list[str]) -> list[str]:
            return [self.controls.of(label, values[name]).name for name in names]

        rows = [replace(row, own=named(row.own), read=named(row.read)) for row in panel.rows]
        models = [self._with_controls(label, model) for model in panel.models]
        return replace(panel, rows=rows, models=models)

    def _fixed_rows(self) -> list[list[str]]:
        """The parameters that have no slider, with a row for each value that a study gives one."""
        values = {label: parameter_values(diagram) for label, diagram in self.loaded.items()}
        rows = []
        for name in self.controls.fixed:
            owners: dict[tuple[str, str], list[str]] = {}
            for label, diagram in self.loaded.items():
                if name in values[label]:
                    shown = _in_degrees(diagram, name) or values[label][name]
                    owners.setdefault(shown, []).append(label)
            for shown, labels in owners.items():
                rows.append([f"{name} ({', '.join(labels)})" if len(owners) > 1 else name, *shown])
        return rows


def _in_degrees(diagram: Diagram, name: str) -> tuple[str, str] | None:
    found = diagram.find(name)
    if found and found.value.size == 1 and diagram.scope.parameters[name].label == "rad":
        return number(math.degrees(np.ravel(found.value)[0]), 6), "deg"
    return None
