"""What the page says of a block on a click: its equations, its values and its place in the file."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from hybridsim.blocks.host import HostBlock

from ...diagram.catalogue import Entry, entry_of
from ...diagram.errors import InputError
from ...diagram.load import Diagram
from ...diagram.nodes import Node
from ...diagram.scope import BlockUse
from ...diagram.syntax import parse
from ..reports.conditions import as_written
from .written_values import Definition, NameLevel, WrittenValues, keys_of

_LONGEST_TEXT = 300
_SUBSYSTEM_SECTIONS = ("type", "title", "description", "blocks", "models", "outputs")


@dataclass(frozen=True)
class KeyRow:
    """A key of a block. `own` are the numbers written there, and `read` those of its parameters."""

    key: str
    text: str
    help: str
    place: str
    own: list[str]
    read: list[str]


@dataclass(frozen=True)
class BlockPanel:
    """A block, or one of the `models` that it names. `defaults` are the keys that it leaves out."""

    name: str
    type: str
    description: list[str]
    places: list[str]
    rows: list[KeyRow]
    defaults: list[list[str]] = field(default_factory=list)
    outputs: list[dict[str, str]] = field(default_factory=list)
    models: list["BlockPanel"] = field(default_factory=list)


def panel_of(path: str, diagram: Diagram, values: WrittenValues) -> BlockPanel:
    block = values.blocks[path]
    if path in values.subsystems:
        return _subsystem_panel(path, block, values)
    use = diagram.blocks[path]
    panel = _record_panel(path, block, entry_of(use.type, type(use.block)), values)
    if isinstance(use.block, HostBlock):
        # Its numbers may be a device's address, which a page must not change.
        panel = replace(panel, rows=[replace(row, own=[]) for row in panel.rows])
    models = []
    for name in dict.fromkeys(row.text for row in panel.rows if row.key == "model"):
        if (model := block.level.models.get(name)) and (written := model.node.get("type")):
            kind = type(block.level.scope.all_models()[name])
            models.append(_record_panel(name, model, entry_of(as_written(written), kind), values))
    return replace(panel, outputs=list(_outputs(use)), models=models)


def _record_panel(name: str, record: Definition, entry: Entry, values: WrittenValues) -> BlockPanel:
    helps = {item.name: item.description for item in entry.parameters}
    helps |= {f"inputs.{item.name}": item.description for item in entry.inputs}
    rows = [
        _row(key, replace(record, name=f"{record.name}.{key}", node=node), helps.get(key), values)
        for key, node in keys_of(record.node)
        if key != "type"
    ]
    defaults = [
        [item.name, item.detail, item.description]
        for item in entry.parameters
        if "." not in item.name and not record.node.get(item.name)
    ]
    description = [entry.summary, *filter(None, entry.description.split("\n\n"))]
    return BlockPanel(name, entry.name, description, _places(record.node), rows, defaults)


def _subsystem_panel(path: str, block: Definition, values: WrittenValues) -> BlockPanel:
    body, level = values.subsystems[path]
    declared = body.section("parameters")
    rows = [_row(name, level.parameters[name], "", values) for name in declared]
    rows += [
        _row(key, replace(block, name=f"{block.name}.{key}", node=node), "", values)
        for key, node in keys_of(block.node)
        if key.split(".")[0] not in (*_SUBSYSTEM_SECTIONS, "parameters", *declared)
    ]
    words = [as_written(node) for key in ("title", "description") if (node := body.get(key))]
    words.append(f"A subsystem of {', '.join(f'`{name}`' for name in body.section('blocks'))}.")
    places = list(dict.fromkeys([*_places(block.node), _line(body)]))
    outputs = [output for use in level.scope.outputs.values() for output in _outputs(use)]
    kind = as_written(block.node.mapping("")["type"])
    return BlockPanel(path, kind, words, places, rows, outputs=outputs)


def _row(key: str, written: Definition, help: str | None, values: WrittenValues) -> KeyRow:
    text = as_written(written.node)
    text = text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]} …"
    own = [value.name for value in values.within(written)]
    parameters: dict[str, Definition] = {}
    _gather_parameters(written.node, written.level, parameters)
    read = [value.name for parameter in parameters.values() for value in values.within(parameter)]
    return KeyRow(key, text, help or "", _line(written.node), own, read)


def _gather_parameters(node: Node, level: NameLevel, found: dict[str, Definition]) -> None:
    """Those that a formula reads, and those from which they follow in turn."""
    waiting = [(node, level)]
    for node, level in waiting:
        try:
            names = [term.value for term in parse(node).names()]
        except InputError:
            continue  # it is text
        for name in names:
            parameter = None if name in level.scope.signal_names else level.parameters.get(name)
            if parameter and parameter.name not in found:
                found[parameter.name] = parameter
                waiting.append((parameter.node, parameter.level))


def _outputs(use: BlockUse) -> Iterator[dict[str, str]]:
    for port, declared in use.block.output_ports().items():
        name, help = use.signal_name(port), declared.description
        yield {"block": use.path, "port": port, "name": name, "help": help}


def _line(node: Node) -> str:
    return f"{node.label_place.source.name}:{node.label_place.line}"


def _places(record: Node) -> list[str]:
    """Where it is defined, and the first line in each other file that changes it."""
    places = {record.label_place.source.name: _line(record)}
    for _, node in keys_of(record):
        places.setdefault(node.label_place.source.name, _line(node))
    return list(places.values())
