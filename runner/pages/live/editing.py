"""Gives a diagram's files with new values in them, so that a trial runs what a save would write."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...diagram.errors import Source
from ...diagram.nodes import Node
from ...diagram.rewriting import rewritten
from ...diagram.sources import Sources
from .quantities import si_text
from .written_values import WrittenValue

NewTexts = Iterable[tuple[WrittenValue, str]]


def is_in_a_file(value: WrittenValue, sources: Sources) -> bool:
    """False for a value that `--set` gave."""
    source = value.node.place.source
    return sources.files.get(source.name) == source


def edited_file(source: Source, texts: NewTexts) -> bytes:
    """A formula such as `zeros(3)` is written out as a list, once one of its elements changes."""
    scalars: list[tuple[Node, str]] = []
    lists: dict[tuple[int, int], tuple[Node, np.ndarray]] = {}
    for value, text in texts:
        if value.whole is None or not value.index:
            scalars.append((value.node, text))
            continue
        present = [si_text(number, value.written.unit_text) for number in value.whole.ravel()]
        start = value.node, np.array(present, object).reshape(value.whole.shape)
        _, items = lists.setdefault((value.node.place.line, value.node.place.column), start)
        items[value.index] = text
    return rewritten(source, scalars + [(node, _listed(items)) for node, items in lists.values()])


def edited_sources(sources: Sources, texts: NewTexts) -> Sources:
    by_file = defaultdict(list)
    for value, text in texts:
        by_file[value.node.place.source].append((value, text))
    edited = sources.stored()
    for source, own in by_file.items():
        edited.files[source.name] = replace(source, data=edited_file(source, own))
    return edited


def _listed(items: np.ndarray | str) -> str:
    return items if isinstance(items, str) else f"[{', '.join(map(_listed, items))}]"
