"""One diagram file with everything that it extends."""

from collections.abc import Collection
from functools import reduce

from . import limits
from .errors import InputError, Source
from .nodes import Node, merge, without_nulls
from .sources import Sources
from .yaml_reader import read_yaml


def read_document(source: Source, sources: Sources, keys: Collection[str]) -> Node:
    """Merge a file with its bases. A shared base is merged once, so it undoes no changes."""
    layers: dict[str, Node] = {}

    def visit(file: Source, chain: tuple[str, ...]) -> None:
        node = read_yaml(file)
        check_format(node)
        if (campaign := node.get("diagram")) and "diagram" not in keys:
            hint = "run it with `hybridsim batch`"
            raise InputError("this file is a campaign, not a diagram", campaign.label_place, hint)
        node.mapping("the file", [*keys, "extends", "format"])
        extends = node.get("extends")
        for parent in extends.items() if extends and extends.value else ():
            base = sources.open(parent.text("`extends`"), parent.place)
            if base.name in chain:
                cycle = " -> ".join((*chain, base.name))
                raise InputError(f"these files extend one another: {cycle}", parent.place)
            if len(chain) >= limits.FILE_DEPTH:
                cause = f"`extends` goes deeper than the limit of {limits.FILE_DEPTH} files"
                raise InputError(cause, parent.place)
            if base.name not in layers:
                visit(base, (*chain, base.name))
        layers[file.name] = node

    visit(source, (source.name,))
    return without_nulls(reduce(merge, layers.values()))


def check_format(node: Node) -> None:
    written = node.get("format")
    if written is None or (number := written.text("`format`")) in ("1", "1.0"):
        return
    newer = number.isdecimal() and float(number) > limits.FORMAT
    hint = "upgrade hybridsim to read it" if newer else f"write `format: {limits.FORMAT}`"
    cause = f"this file has format {number}, and this version reads format {limits.FORMAT}"
    raise InputError(cause, written.place, hint)
