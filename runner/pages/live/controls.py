"""A control on the page for each number in the files, and what the edits made with them mean."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from hybridsim.blocks.units import conflict, parse_unit, si_label

from ...diagram.errors import InputError, unknown
from ..reports.conditions import as_written
from .editing import is_in_a_file
from .live_diagram import LiveDiagram
from .quantities import PlainNumber, number_text, typed_number
from .written_values import WrittenValue

MOST_ELEMENTS = 14  # of a parameter with sliders
_PERIOD_STEPS = 100  # the reach of a slider for a time that is 0 in the file
_REACHES = {"m": 0.1, "rad": math.radians(10)}


@dataclass(eq=False)
class Control:
    """One number at one place in a file. `uses` says what each diagram that reads it calls it.

    A scheme that overrides a parameter thus gets a control of its own, as it has a line of its own.
    """

    name: str
    label: str
    value: WrittenValue
    step: float
    uses: list[tuple[str, WrittenValue]] = field(default_factory=list)
    note: str = ""
    size: float = 0.0  # of the largest number of its parameter

    @property
    def diagrams(self) -> list[str]:
        return list(dict.fromkeys(label for label, _ in self.uses))

    @property
    def factor(self) -> float:
        """Of the unit in which it is written and shown."""
        return self.value.written.unit.factor if self.value.written.unit else 1.0

    def described(self) -> dict[str, Any]:
        """What the page needs to draw it. `value`, `reach` and `grain` are in the SI `unit`.

        A slider spans a decade to each side of the value, or 0 to `reach` where that is zero, and
        rounds to multiples of `grain` unless that is 0. Values are text, as JSON has no infinity.
        """
        written, unit, place = self.value.written, self.value.unit, self.value.node.place
        # A time that is a whole number of steps may be a period, which must stay one.
        steps = written.si / self.step
        whole = unit == "s" and 0 <= steps < 1e9 and math.isclose(steps, round(steps))
        return {
            "name": self.name,
            "label": self.label,
            "unit": unit,
            "value": number_text(written.si),
            "reach": _PERIOD_STEPS * self.step if whole else self.size or _REACHES.get(unit, 1),
            "grain": self.step if whole else 0.0,
            "written": number_text(written.number),
            "written_unit": written.unit_text or unit,
            "factor": self.factor,
            "place": f"{place.source.name}:{place.line}",
            "note": self.note,
        }

    def typed(self, text: object) -> PlainNumber:
        typed = typed_number(self.label, text, self.value.written.unit_text)
        if typed.unit and conflict(self.value.unit, unit := si_label(typed.unit.powers)):
            raise InputError(f"`{self.label}` is in {self.value.unit}, not in {unit}")
        return typed


Edits = Mapping[Control, PlainNumber]


class Controls:
    """The controls of a page by name. Those of the parameters are its `sliders`."""

    def __init__(self, diagrams: Mapping[str, LiveDiagram]) -> None:
        self._diagrams, self._resolved = diagrams, cache(Path.resolve)
        self._by_place: dict[object, Control] = {}
        self.by_name: dict[str, Control] = {}
        self.sliders: list[Control] = []
        names = (name for live in diagrams.values() for name in live.values.top.parameters)
        self.fixed = [name for name in dict.fromkeys(names) if not self._add_sliders(name)]
        settings = [(k, value) for k, live in diagrams.items() for value in live.values.settings]
        settings.sort(key=lambda setting: setting[1].name != "step")
        self.settings = list(dict.fromkeys(self.of(*setting) for setting in settings))
        for control in self.settings:
            control.note = self._note(control, {})

    def of(self, label: str, value: WrittenValue) -> Control:
        """The control of a value of one diagram, which is made if it is the first at its place."""
        if (place := self._place(label, value)) not in self._by_place:
            shown = indexed(value.name)
            name = f"{label}: {shown}" if shown in self.by_name else shown
            control = Control(name, shown, value, self._diagrams[label].diagram.step)
            self._by_place[place] = self.by_name[name] = control
        self.join(label, value)
        return self._by_place[place]

    def join(self, label: str, value: WrittenValue) -> None:
        """Let a value follow the control at its place, as through an alias, if there is one."""
        control = self._by_place.get(self._place(label, value))
        if control and not any(k == label and use is value for k, use in control.uses):
            control.uses.append((label, value))

    def edits(self, texts: object) -> Edits:
        """What the page sent. Only numbers are taken, so it cannot make the server read a file."""
        if not isinstance(texts, dict):
            raise InputError("`edits` must give a text for each name")
        for name in texts.keys() - self.by_name.keys():
            raise unknown("value", name, self.by_name, None)
        typed = {self.by_name[name]: self.by_name[name].typed(text) for name, text in texts.items()}
        return {c: new for c, new in typed.items() if new.text != c.value.written.text}

    def _place(self, label: str, value: WrittenValue) -> object:
        sources, place = self._diagrams[label].diagram.sources, value.node.place
        if not is_in_a_file(value, sources):
            return value.name
        return (
            self._resolved(sources.paths[place.source.name]),
            place.line,
            place.column,
            value.index,
        )

    def _add_sliders(self, name: str) -> bool:
        """False if the parameter is text in all diagrams, or follows from others."""
        found: dict[Control, None] = {}
        formulas = {}
        for label, live in self._diagrams.items():
            if (written := live.values.top.parameters.get(name)) is None:
                continue
            parameter = live.diagram.find(name)
            if not parameter or parameter.indices is None or parameter.value.size > MOST_ELEMENTS:
                formulas[label] = as_written(written.node)
                continue
            values = live.values.within(written)
            sizes = [abs(v.written.si) for v in values if math.isfinite(v.written.si)]
            for value in values:
                found[control := self.of(label, value)] = None
                control.size = max(sizes, default=0)
        for control in found:
            if control not in self.sliders:
                control.note = self._note(control, formulas)
                self.sliders.append(control)
        return bool(found)

    def _note(self, control: Control, formulas: Mapping[str, str]) -> str:
        """Says which diagrams of a study a control leaves alone, because they override it."""
        own = dict(formulas)
        for label, live in self._diagrams.items():
            value = live.values.by_name.get(control.value.name)
            if value and label not in control.diagrams:
                own[label] = value.written.text
        if not own:
            return ""
        if control.name != control.label or len(control.diagrams) < len(own):
            return f"only for {', '.join(control.diagrams)}"
        return "; ".join(f"{label} sets its own: {text}" for label, text in own.items())


def indexed(name: str) -> str:
    """A dotted name as an expression would write it: `gains.1` is `gains[1]`."""
    return re.sub(r"(\.\d+)+$", lambda end: f"[{end[0][1:].replace('.', ', ')}]", name)


def uses_in(label: str, edits: Edits) -> Iterable[tuple[WrittenValue, PlainNumber]]:
    return [(use, new) for control, new in edits.items() for k, use in control.uses if k == label]


def changes_of(label: str, edits: Edits) -> dict[str, float | str]:
    """The edits for one diagram. A number goes straight into its slot.

    It stays text where it has none, or where only a new load can tell whether its unit suits.
    """
    changes: dict[str, float | str] = {}
    for value, new in uses_in(label, edits):
        old = value.written.unit or parse_unit(value.unit or "?")
        suits = not new.unit or (old and old.powers == new.unit.powers)
        suits = suits and not (new.unit and new.unit.hertz and not (old and old.hertz))
        changes[value.name] = new.si if value.has_slot and suits else new.text
    return changes
