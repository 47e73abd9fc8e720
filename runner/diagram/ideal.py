"""A diagram's `ideal`: its imperfections, each with the value at which it does no harm."""

from . import overrides
from .errors import InputError, nearest
from .nodes import Node
from .parameters import as_declared, given_value
from .scope import Scope
from .slots import Slots
from .sources import is_shipped


def ideal_values(document: Node) -> dict[str, str]:
    """The perfect value of each imperfection that the diagram has, as `--set` would take it."""
    return {
        name: overrides.as_text(node.plain())
        for name, node in document.section("ideal").items()
        if overrides.path_of(name, document)
    }


def check_ideal(document: Node, scope: Scope, slots: Slots) -> None:
    """A shipped study's entries are spared, as what extends it may have removed their names."""
    for name, node in document.section("ideal").items():
        if is_shipped(node.place):
            continue
        path = overrides.path_of(name, document)
        if path is None or path[0] in ("log", "metrics", "requirements", "title"):
            hint = nearest(name, overrides.settable_names(document)) if path is None else None
            cause = f"`ideal` names `{name}`, which is no parameter, setting or field here"
            raise InputError(cause, node.label_place, hint)
        if path[0] == "parameters" and len(path) == 2:
            value = given_value(node, scope, slots.copy(), None)
            as_declared(value, name, node, document.section("parameters")[path[1]], slots.copy())
