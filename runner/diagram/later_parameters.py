"""Keeps the parameters that the shipped studies gained after release 1 out of users' way.

A file that extends a study may already have a block or a parameter of such a name. Then that keeps
its meaning, and the study's parameter steps aside under the name with `_` added.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from .errors import InputWarnings
from .nodes import Node
from .sources import is_shipped

LATER_PARAMETERS = ("rig_friction", "model_error")
_READERS = ("parameters", "models", "blocks", "log", "metrics", "requirements", "stop_when")


def with_users_names_first(document: Node) -> Node:
    for name in LATER_PARAMETERS:
        given = _definitions(document, name)
        is_studys = given and is_shipped(given[-1].place)
        if is_studys and (name in document.section("blocks") or _is_users_own(document, name)):
            document = _stepped_aside(document, name)
    return document


def warn_of_shadowed_parameters(document: Node, warnings: InputWarnings) -> None:
    """A new diagram may well mean the study's parameter, and must not go without it unawares."""
    parameters = _parameters(document)
    for name in LATER_PARAMETERS:
        aside = parameters.get(_aside(name))
        if aside and name in parameters and is_shipped(aside.place):
            cause = f"this diagram reads its own `{name}`, so the study's is left as it is"
            hint = f"to set the study's too, list `{name}` under `ideal`. Otherwise rename yours"
            warnings.add(cause, parameters[name].label_place, hint)


def _aside(name: str) -> str:
    return name + "_"


def _parameters(document: Node) -> dict[str, Node]:
    return document.section("parameters")


def _definitions(document: Node, name: str) -> list[Node]:
    """Each value that a parameter was given, the latest first."""
    found, node = [], _parameters(document).get(name)
    while node is not None:
        found.append(node)
        node = node.replaced
    return found


def _is_users_own(document: Node, name: str) -> bool:
    """Whether a user's file both defines and reads it, and does not name it under `ideal`."""
    listed = document.section("ideal").get(name)
    places = [node.place for node in _definitions(document, name)]
    is_defined = any(not is_shipped(place) and place.source.name != "--set" for place in places)
    if not is_defined or (listed and not is_shipped(listed.place)):
        return False
    values = (value for key in _READERS if (node := document.get(key)) for value in _scalars(node))
    return any(not is_shipped(v.place) and _word(name).search(str(v.value)) for v in values)


def _stepped_aside(document: Node, name: str) -> Node:
    def renamed(node: Node) -> Node:
        if isinstance(node.value, dict):
            return replace(node, value={key: renamed(v) for key, v in node.value.items()})
        if isinstance(node.value, list):
            return replace(node, value=[renamed(item) for item in node.value])
        if node.value and is_shipped(node.place):
            return replace(node, value=_word(name).sub(_aside(name), node.value))
        return node

    given = _definitions(document, name)
    first = next(node for node in given if is_shipped(node.place))
    sections = dict(renamed(document).mapping(""))
    for key, studys in (("parameters", first), ("ideal", document.section("ideal").get(name))):
        if studys:
            entries = {k: v for k, v in sections[key].mapping("").items() if k != name}
            sections[key] = replace(sections[key], value=entries | {_aside(name): studys})
    own = None
    for node in (node for node in reversed(given) if not is_shipped(node.place)):
        own = replace(node, replaced=own)  # so that it need not keep the unit of the study's
    if own:
        entries = sections["parameters"].mapping("") | {name: own}
        sections["parameters"] = replace(sections["parameters"], value=entries)
    return replace(document, value=sections)


def _scalars(node: Node) -> Iterator[Node]:
    if isinstance(node.value, dict | list):
        for inner in node.value.values() if isinstance(node.value, dict) else node.value:
            yield from _scalars(inner)
    else:
        yield node


def _word(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![\w.]){name}\b")
