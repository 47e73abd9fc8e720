"""Loads a diagram: its files, overrides, settings and blocks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, TypeAlias

import casadi as ca
import numpy as np

from hybridsim.blocks.fields import Bounds, Check, Duration, Period
from hybridsim.blocks.symbolic import Expr
from hybridsim.blocks.units import parse_unit

from . import limits, overrides
from .build_stages import build_stage
from .documents import read_document
from .errors import InputError, Place
from .flatten import Flattener, whole_steps
from .ideal import check_ideal
from .later_parameters import warn_of_shadowed_parameters, with_users_names_first
from .mappings import FileOrMapping, name_of, reference_to
from .named_values import NamedValue, find_value
from .nodes import Node, without_nulls
from .parameters import define_parameters
from .records import RecordReader
from .scope import BlockUse, Scope, Wire, check_name
from .slots import PlacedCheck, Slots
from .sources import Sources
from .syntax import Term, parse

DiagramName: TypeAlias = FileOrMapping
Overrides: TypeAlias = Mapping[str, Any]

KEYS = (*overrides.SETTINGS, *overrides.SECTIONS, "description", "ideal")


@dataclass(frozen=True)
class Logged:
    wire: Wire
    unit: str | None


@dataclass(frozen=True)
class Diagram:
    """A checked diagram. `steps` is an expression of the slots, so its length needs no rebuild.

    `is_as_loaded` is false for a copy made by `replace`, which `document` may not describe.
    """

    reference: str
    label: str
    title: str
    step: float
    steps: Expr
    solver: str
    seed: int
    log_every: int
    blocks: dict[str, BlockUse]
    log: dict[str, Logged]
    metrics: dict[str, Term]
    requirements: dict[str, Term]
    stop_when: Term | None
    scope: Scope
    slots: Slots
    document: Node
    sources: Sources
    overrides: dict[str, str]
    is_as_loaded: bool = field(default=False, init=False)

    def find(self, name: str) -> NamedValue | None:
        """The value that a name such as `mass`, `gains[1]` or `blocks.wall.stiffness` has here."""
        return find_value(name, self.scope, self.slots)


def read(name: DiagramName, sources: Sources) -> Node:
    """A diagram's YAML, merged with what it extends."""
    source = sources.open(reference_to(name, sources))
    document = read_document(source, sources, [*KEYS, "inputs", "outputs"])
    if port := document.get("inputs") or document.get("outputs"):
        hint = f"use it in a diagram, as a block with `type: {PurePath(source.name).name}`"
        raise InputError("this file is a subsystem, and cannot run alone", port.label_place, hint)
    return with_users_names_first(document)


def load(
    name: DiagramName, changes: Overrides | None = None, sources: Sources | None = None
) -> Diagram:
    sources = sources or Sources()
    with build_stage(PurePath(name_of(name)).stem, "reading the diagram"):
        return _changed(reference_to(name, sources), changes or {}, sources)


def _changed(name: str, changes: Overrides, sources: Sources) -> Diagram:
    document, texts = read(name, sources), dict[str, str]()
    for key, value in changes.items():
        # A vector such as `zeros(3)`, or a subsystem's default, is first written out as a list.
        if overrides.is_unwritten_element(key, document):
            before = _checked(name, without_nulls(document), texts, sources)
            element = before.find(key)
            if element and element.indices is not None and (whole := before.find(element.whole)):
                listed = overrides.as_text(np.atleast_1d(whole.value))
                document = overrides.with_value(document, element.whole, listed)
                texts = overrides.combined(texts, {element.whole: listed})
        texts[key] = overrides.as_text(value)
        document = overrides.with_value(document, key, texts[key])
    if texts:
        document = with_users_names_first(without_nulls(document))
    return _checked(name, document, texts, sources)


def _checked(name: str, document: Node, texts: dict[str, str], sources: Sources) -> Diagram:
    """The diagram in a document, to which the changes in `texts` have been made."""
    source = sources.open(name)
    for key, example in (("step", "1 ms"), ("duration", "10 s")):
        if document.get(key) is None:
            hint = f"add `{key}: {example}`"
            raise InputError(f"the diagram has no `{key}`", Place(source), hint)

    scope, slots = Scope(), Slots()
    define_parameters(document.section("parameters"), scope, slots)
    check_ideal(document, scope, slots)
    warn_of_shadowed_parameters(document, slots.warnings)
    reader = RecordReader(scope, slots, sources)

    def setting(key: str, kind: Any, default: Any = None, **bounds: float) -> Any:
        node = document.get(key)
        return default if node is None else reader.convert(kind, [Bounds(**bounds)], node, key)

    step = setting("step", Period, gt=0)
    flattener = Flattener(slots, sources, step)
    flattener.flatten(document, scope)
    log_period = setting("log_period", Period, ge=0) or step
    stop_when, label = document.get("stop_when"), PurePath(source.name).stem
    title = document.get("title")
    diagram = Diagram(
        reference=name,
        label=label,
        title=title.text("`title`") if title else label,
        step=step,
        steps=_steps(document.mapping("")["duration"], step, reader),
        solver=setting("solver", str, "rk4"),
        seed=setting("seed", int, 0, ge=0, le=2**53),
        log_every=whole_steps(log_period, step, "a log period", document.place_of("log_period")),
        blocks=flattener.blocks,
        log=_log(document.get("log"), scope),
        metrics=read_terms(document, "metrics", "a metric"),
        requirements=read_terms(document, "requirements", "a requirement"),
        stop_when=parse(stop_when) if stop_when else None,
        scope=scope,
        slots=slots,
        document=document,
        sources=sources,
        overrides=texts,
    )
    slots.verify()
    object.__setattr__(diagram, "is_as_loaded", True)
    return diagram


def _steps(node: Node, step: float, reader: RecordReader) -> Expr:
    # A parameter may be called `duration` too, and has that slot.
    name = "run.duration" if "duration" in reader.slots.by_name else "duration"
    steps = ca.ceil(reader.convert(Duration, [Bounds(ge=0)], node, name) / step - 1e-6)
    message = f"a run of {{0:g}} steps is over the limit of {limits.STEPS:g}"
    check = Check(steps <= limits.STEPS, message, (steps,))
    reader.slots.checks.append(PlacedCheck(check, node.place))
    return steps


def read_terms(document: Node, section: str, what: str) -> dict[str, Term]:
    """The named expressions of a section, such as `metrics`."""
    entries = document.section(section)
    for name, node in entries.items():
        check_name(name, what, node.label_place)
    return {name: parse(node) for name, node in entries.items()}


def _log(node: Node | None, scope: Scope) -> dict[str, Logged]:
    """The logged signals, from `name: signal`, `name: {signal: ..., unit: ...}` or a list."""
    if node is None:
        return {}
    if isinstance(node.value, dict):
        entries = node.value
    else:
        entries = {}
        for item in node.items():
            name = item.text("a signal").replace(".", "_")
            if (first := entries.setdefault(name, item)).value != item.value:
                cause = f"`{first.value}` and `{item.value}` would both be logged as `{name}`"
                raise InputError(cause, item.place, "name them, as in `log: {NAME: SIGNAL}`")
    logged = {}
    for name, entry in entries.items():
        check_name(name, "a logged signal", entry.label_place)
        signal, unit = entry, None
        if isinstance(entry.value, dict):
            keys = entry.mapping("", ["signal", "unit"])
            if "signal" not in keys:
                raise InputError(f"`{name}` needs `signal`", entry.label_place)
            signal, unit = keys["signal"], _si_unit(keys["unit"]) if "unit" in keys else None
        logged[name] = Logged(Wire(parse(signal), scope), unit)
        logged[name].wire.reads()
    return logged


def _si_unit(node: Node) -> str:
    label = node.text("`unit`")
    if (unit := parse_unit(label)) and unit.factor != 1:
        cause = f"logs are in SI units, and `{label}` would mislabel this one"
        raise InputError(cause, node.place, "give the SI unit")
    return label
