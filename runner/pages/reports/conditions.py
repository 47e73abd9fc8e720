"""The conditions of requirements and of `stop_when`, as the user wrote them."""

from ...diagram import overrides
from ...diagram.errors import InputError
from ...diagram.load import read
from ...diagram.nodes import Node
from ...log.provenance import Origin


def conditions_of(origin: Origin | None) -> dict[str, str]:
    document = _document_of(origin)
    return conditions_in(document) if document else {}


def stop_condition(origin: Origin | None) -> str:
    """The `stop_when` in backquotes, with the comment on its line, which says what it means."""
    document = _document_of(origin)
    if not document or not (node := document.get("stop_when")):
        return "`stop_when`"
    comment = node.place.text.partition(" #")[2].strip()
    return f"`{as_written(node)}` ({comment})" if comment else f"`{as_written(node)}`"


def _document_of(origin: Origin | None) -> Node | None:
    """Reads only the YAML of a diagram, which is quick and needs no plugin."""
    if origin is None:
        return None
    try:
        return overrides.apply(read(origin.reference, origin.sources), origin.overrides)
    except InputError:
        return None


def conditions_in(document: Node) -> dict[str, str]:
    return {name: as_written(node) for name, node in document.section("requirements").items()}


def with_condition(name: str, conditions: dict[str, str]) -> str:
    return f"{name}: {conditions[name]}" if name in conditions else name


def as_written(node: Node) -> str:
    if isinstance(node.value, list):
        return "[" + ", ".join(map(as_written, node.value)) + "]"
    return " ".join(str(node.value).split())
