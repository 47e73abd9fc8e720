"""Keeps the latest builds of this process, so that new numbers need no loading and no tracing."""

import copy
import os
import re
import threading
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any, cast

from hybridsim.blocks import registry

from ..compiler.program import Program
from ..diagram import overrides
from ..diagram.errors import InputError
from ..diagram.load import Diagram, DiagramName, Overrides, load
from ..diagram.mappings import name_of, reference_to
from ..diagram.named_values import natural_shape
from ..diagram.noting_sources import Answer, NotingSources
from ..diagram.parameters import evaluate_fixed
from ..diagram.slots import Array, Slot, Slots
from ..diagram.sources import Sources
from ..diagram.syntax import parse
from .build import Build
from .mapped import CASADI
from .stored.key import is_repeatable, slots_by_path, value_outline
from .stored.program import program_of
from .stored.stand_in import StandIn

_MOST_BUILDS = 16
_NUMERAL = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_recent: list["_KeptBuild"] = []
_lock = threading.Lock()


def build_for(
    name: DiagramName, changes: Overrides | None = None, sources: Sources | None = None
) -> Build:
    """The same as `Build(load(name, changes))`, with the same errors, but made only once.

    `sources` are the stored files of a log, in place of the disk. An earlier build is used if each
    of its files is still the same, and if the changes differ from its own only in the numbers of
    slots. In every other case the diagram is loaded.
    """
    texts = {key: overrides.as_text(value) for key, value in (changes or {}).items()}
    request = [name_of(name), list(texts), build_settings()]
    for kept in [kept for kept in _recent if kept.request == request]:
        reference_to(name, noting := NotingSources.like(sources))
        if build := kept.again(texts, noting):
            _keep(kept)
            return build
    noting = NotingSources.like(sources)
    with CASADI:
        build = stored_build(load(name, texts, noting))
    if build.diagram.overrides == texts and is_repeatable(build.diagram):
        _keep(_KeptBuild(request, build, list(noting.answers)))
    return build


def stored_build(diagram: Diagram, changes: Overrides | None = None) -> Build:
    """The same as `Build(diagram, changes)`, with its trace from the cache where that has it."""
    return Build(program_of(diagram), changes)


def build_settings() -> list[Any]:
    """What a build depends on besides its files, and may change while a process lasts."""
    variables = [os.environ.get(variable) for variable in ("HYBRIDSIM_CACHE", "HYBRIDSIM_CPU")]
    return [*variables, registry.plugin_types()]


def forget_builds() -> None:
    """Drop the builds of this process, as if it had just begun."""
    with _lock:
        _recent.clear()


def _keep(kept: "_KeptBuild") -> None:
    with _lock:
        _recent[:] = [kept, *(other for other in _recent if other is not kept)][:_MOST_BUILDS]


@dataclass
class _KeptBuild:
    request: list[Any]
    build: Build
    answers: list[Answer]

    def again(self, texts: dict[str, str], sources: NotingSources) -> Build | None:
        """This build with new texts for its changes, if loading those would give the same."""
        old = self.build.diagram
        changed = {name: text for name, text in texts.items() if text != old.overrides[name]}
        with CASADI:
            values = self._values_with(changed) if changed else self.build.values
        if values is None or not sources.give_the_same(self.answers):
            return None
        document = old.document
        for name, text in changed.items():
            document = overrides.with_value(document, name, text)
        slots = old.slots.with_values(values)
        diagram = replace(old, slots=slots, document=document, sources=sources, overrides=texts)
        build, program = copy.copy(self.build), self.build.program
        build.program = cast(
            Program, StandIn(Program, {"diagram": lambda: diagram}, lambda: program)
        )
        build.diagram, build.values = diagram, values.copy()
        return build

    def _values_with(self, changed: dict[str, str]) -> Array | None:
        numbers = {}
        for name, text in changed.items():
            slot, old = self._slots.get(name), self.build.diagram.overrides[name]
            if slot is None or _NUMERAL.sub("0", text) != _NUMERAL.sub("0", old):
                return None
            if name not in self._outlines:
                self._outlines[name] = self._read(name, old)[1]
            value, outline = self._read(name, text)
            if value is None or outline != self._outlines[name]:
                return None
            numbers[slot.name] = natural_shape(value)
        return self.build.values_with(numbers)

    def _read(self, name: str, text: str) -> tuple[Array | None, Any]:
        """A text's numbers and what else it says. None unless it holds plain, undoubted numbers."""
        slots = Slots()
        try:
            term = parse(overrides.value_node(name, text))
            if not _NUMERAL.match(text.lstrip("[ ")) or any(term.names()):
                return None, None
            value = evaluate_fixed(term, self.build.diagram.scope, slots, name)
        except InputError:
            return None, None
        if name not in slots.by_name or any(slots.warnings):
            return None, None
        return slots.by_name[name].value, [value.expr.shape, value_outline(value)]

    def __post_init__(self) -> None:
        self._outlines: dict[str, Any] = {}
        self._slots = _replaceable_slots(self.build)


def _replaceable_slots(build: Build) -> dict[str, Slot]:
    """The slot that each change fills, where nothing but its numbers follows from its text."""
    diagram = build.diagram
    # A warning quotes the text at which it points.
    places = [warning.place for warning in (*diagram.slots.warnings, *build.program.warnings)]
    places += [placed.place for placed in diagram.slots.checks if not placed.check.fatal]
    if any(place and place.source.name not in diagram.sources.files for place in places):
        return {}
    paths = {
        name: ".".join(overrides.path_of(name, diagram.document) or [name])
        for name in diagram.overrides
    }
    if any(f"{a}.".startswith(f"{b}.") for a, b in permutations(paths.values(), 2)):
        return {}  # one change overwrites a part of another
    slots = slots_by_path(diagram)
    return {name: slots[path] for name, path in paths.items() if path in slots}
