"""Values that a search found, as YAML to paste into their diagram."""

from collections.abc import Iterator, Mapping, Sequence

from ..diagram.load import Diagram
from .ranges import SearchRange


def yaml_of(diagram: Diagram, ranges: Sequence[SearchRange], values: Mapping[str, float]) -> str:
    lines = {own.name: own.written(values[own.name]) for own in ranges}
    parameters = diagram.document.section("parameters")
    tree: dict[str, object] = {}
    elements = []
    for name, text in lines.items():
        path = ["parameters", name] if name in parameters else name.split(".")
        if "[" in name or path[-1].isdecimal():
            elements.append(f"# {name}: {text}, which is one element of its list")
            continue
        inner = tree
        for key in path[:-1]:
            inner = inner.setdefault(key, {})  # type: ignore[assignment]
        inner[path[-1]] = text
    return "\n".join([*_nested(tree), *elements])


def _nested(tree: dict[str, object]) -> Iterator[str]:
    for key, inner in tree.items():
        if isinstance(inner, dict):
            yield f"{key}:"
            yield from (f"  {line}" for line in _nested(inner))
        else:
            yield f"{key}: {inner}"
