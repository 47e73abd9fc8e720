"""The JSON Schema of a diagram file.

A file may override one key of a block that it extends, so no key is required. Any value may be an
expression or the name of a parameter, so text is allowed everywhere.
"""

from typing import Any, Literal, get_args, get_origin

from hybridsim.blocks import Block, registry
from hybridsim.blocks.fields import Record
from hybridsim.blocks.mechanics.model import Model

from .catalogue import Entry, catalogue, is_group, members
from .limits import FORMAT

Schema = dict[str, Any]

_VALUE: Schema = {"type": ["number", "string", "boolean", "array", "null"]}
_SETTINGS = {
    "title": "Shown in tables and reports.",
    "description": "Free text.",
    "extends": "A diagram, or a list of them, over which this one is laid.",
    "step": "The fixed time step.",
    "duration": "How long a run lasts.",
    "solver": "rk4 (the default), euler, heun or rosenbrock.",
    "seed": "Of all noise.",
    "log_period": "The time between logged samples. By default, the step.",
    "stop_when": "A condition that ends the run early.",
    "inputs": "Of a subsystem's file: the names of its inputs.",
}
_SECTIONS = {
    "parameters": "Named numbers, lists, text or expressions.",
    "ideal": "The perfect value of each imperfection, for `compare --budget`.",
    "metrics": "Numbers reduced from signals over the run.",
    "requirements": "Conditions on the metrics.",
    "outputs": "Of a subsystem's file: its outputs, each with its signal.",
}


def diagram_schema() -> Schema:
    entries = catalogue()
    properties = {key: _VALUE | {"description": text} for key, text in _SETTINGS.items()}
    properties |= {key: _mapping(_VALUE) | {"description": t} for key, t in _SECTIONS.items()}
    properties |= {
        "format": {"const": FORMAT},
        "log": {"type": ["object", "array", "null"], "description": "Names, each with its signal."},
        "models": _mapping(_typed(Model, entries)),
        "blocks": _mapping(_typed(Block, entries)),
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "hybridsim diagram",
        **_closed(properties),
    }


def _mapping(values: Schema) -> Schema:
    return {"type": ["object", "null"], "additionalProperties": values}


def _closed(properties: Schema) -> Schema:
    return {"type": ["object", "null"], "properties": properties, "additionalProperties": False}


def _typed(base: type[Record], entries: dict[str, Entry]) -> Schema:
    kinds, cases = registry.all_types(base), []
    for name, kind in kinds.items():
        properties = _fields(kind) | {"type": {"description": entries[name].summary}}
        if base is Block:
            ports = {i.name: _VALUE | {"description": i.description} for i in entries[name].inputs}
            fixed = getattr(kind, "input_ports", None) is Block.input_ports
            properties.setdefault("enabled", {"description": "A condition under which it runs."})
            properties |= {"input": _VALUE, "inputs": _closed(ports) if fixed else _mapping(_VALUE)}
        chosen = {"type": "object", "properties": {"type": {"const": name}}, "required": ["type"]}
        cases.append({"if": chosen, "then": _closed(properties)})
    names: list[Schema] = [{"enum": list(kinds)}]
    if base is Block:
        names += [{"const": "subsystem"}, {"type": "string", "pattern": r"\.ya?ml$|/"}]
    return {"type": ["object", "null"], "properties": {"type": {"anyOf": names}}, "allOf": cases}


def _fields(kind: type[Record]) -> Schema:
    properties = {}
    for name, field in kind.model_fields.items():
        found = list(members(field.annotation))
        schema: Schema = {"description": field.description or ""}
        if choices := [c for m in found if get_origin(m) is Literal for c in get_args(m)]:
            schema["examples"] = choices
        if is_group(field.annotation):
            schema |= _closed(_fields(found[0]))
        properties[name] = schema
    return properties
