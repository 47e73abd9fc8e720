"""The conditions of requirements, as the user wrote them."""

from ...diagram import overrides
from ...diagram.errors import InputError
from ...diagram.load import read
from ...diagram.nodes import Node
from ...log.provenance import Origin


def conditions_of(origin: Origin | None) -> dict[str, str]:
    """Reads only the YAML of a diagram, which is quick and needs no plugin."""
    if origin is None:
        return {}
    try:
        document = read(origin.reference, origin.sources)
        return conditions_in(overrides.apply(document, origin.overrides))
    except InputError:
        return {}


def conditions_in(document: Node) -> dict[str, str]:
    return {name: _written(node) for name, node in document.section("requirements").items()}


def with_condition(name: str, conditions: dict[str, str]) -> str:
    return f"{name}: {conditions[name]}" if name in conditions else name


def _written(node: Node) -> str:
    if isinstance(node.value, list):
        return "[" + ", ".join(map(_written, node.value)) + "]"
    return " ".join(str(node.value).split())
