"""Takes requirements apart into single comparisons, each with a margin of its own.

The margin of `gap < 2 mm and force < 200 N` is that of the gap until the force is nearly too large,
so it leads no search to the force. Each side of each comparison therefore becomes a metric.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from ..campaign.design.definition import Campaign
from ..compiler.program import Program
from ..diagram import overrides
from ..diagram.errors import InputError
from ..diagram.load import Diagram, load
from ..diagram.nodes import Node

SIDE = "compared_side_"
OWN = ""  # in place of a diagram's label, for what stands in the campaign's file

_SIGNS = re.compile(r"""\b(?:and|or|not|if)\b|[<>]=?|[=!]=|[()\[\]]|"[^"]*"|'[^']*'""")
_ORDERS = ("<", "<=", ">", ">=")


@dataclass(frozen=True)
class Clause:
    """A comparison in the `requirement` of the diagram `label`, between two metrics.

    Without `sides` it stands for the whole requirement, which is not made of comparisons alone.
    """

    label: str
    requirement: str
    text: str
    sides: tuple[str, str] | None = None
    sign: str = ""

    @property
    def is_strict(self) -> bool:
        return self.sign in ("<", ">")


def split_requirements(campaign: Campaign, kept_whole: set[str]) -> list[Clause]:
    """Gives the clauses, and adds their sides to the metrics of the campaign and its diagrams.

    A requirement stays whole if one of its sides would get a name in `kept_whole`.
    """
    names, clauses = (f"{SIDE}{number}" for number in count()), []
    documents = {label: diagram.document for label, diagram in campaign.diagrams.items()}
    for label, document in (documents | {OWN: campaign.document}).items():
        metrics: dict[str, str] = {}
        for name, node in document.section("requirements").items():
            own, sides = _clauses_of(label, name, node, names)
            if kept_whole & sides.keys():
                own, sides = [Clause(label, name, _text_of(node))], {}
            clauses += own
            metrics |= {f"metrics.{side}": f"({text})" for side, text in sides.items()}
        if label == OWN:
            campaign.document = overrides.apply(document, metrics)
        elif metrics:
            old = campaign.diagrams[label]
            new = campaign.diagrams[label] = load(
                old.reference, old.overrides | metrics, old.sources
            )
            for warning in old.slots.warnings:  # those of the ranges under `vary`
                new.slots.warnings.add(warning.cause, warning.place, warning.hint)
            _try_sides(new)
    return clauses


def side_at_fault(error: InputError) -> str | None:
    found = re.match(rf"metrics\.({SIDE}\d+)=", error.place.text if error.place else "")
    return found[1] if found else None


def _try_sides(diagram: Diagram) -> None:
    """Raises a side's error after one trace, where a campaign would try all its probes first."""
    sides = (term for name, term in diagram.metrics.items() if name.startswith(SIDE))
    if all(
        term.kind == "number" or (term.kind == "name" and term.value in diagram.metrics)
        for term in sides
    ):
        return
    try:
        Program(diagram)
    except InputError as error:
        if side_at_fault(error):
            raise


def _clauses_of(
    label: str, requirement: str, node: Node, names: Iterator[str]
) -> tuple[list[Clause], dict[str, str]]:
    """The clauses of one requirement, and the text of each side by its new name."""
    clauses, sides, is_complete = [], dict[str, str](), True
    for part in _joined_by_and(_text_of(node)):
        texts, signs = _split(part)
        if not signs or not set(signs) <= set(_ORDERS):
            is_complete = False
            continue
        own = [next(names) for _ in texts]
        sides |= dict(zip(own, texts, strict=True))
        for i, sign in enumerate(signs):
            text = f"{texts[i]} {sign} {texts[i + 1]}"
            clauses.append(Clause(label, requirement, text, (own[i], own[i + 1]), sign))
    if not is_complete:
        clauses.append(Clause(label, requirement, _text_of(node)))
    return clauses, sides


def _text_of(node: Node) -> str:
    return " ".join(overrides.as_text(node.plain()).split())


def _joined_by_and(text: str) -> list[str]:
    if _is_bracketed(text):
        return _joined_by_and(text[1:-1].strip())
    _, signs = _split(text)
    if "and" not in signs or "or" in signs or "if" in signs:
        return [text]
    return [inner for part in _split(text, "and")[0] for inner in _joined_by_and(part)]


def _split(text: str, only: str = "") -> tuple[list[str], list[str]]:
    """The pieces between the comparisons and keywords that stand outside brackets, and those."""
    texts, signs, start = [], [], 0
    for found, depth in _signs_in(text):
        if not depth and found[0][0] not in "()[]\"'" and only in ("", found[0]):
            texts.append(text[start : found.start()].strip())
            signs.append(found[0])
            start = found.end()
    return [*texts, text[start:].strip()], signs


def _is_bracketed(text: str) -> bool:
    ends = [found.end() for found, depth in _signs_in(text) if not depth]
    return text.startswith("(") and ends == [len(text)]


def _signs_in(text: str) -> Iterator[tuple[re.Match[str], int]]:
    """Each sign, and the number of brackets that are open after it."""
    depth = 0
    for found in _SIGNS.finditer(text):
        depth += (found[0] in ("(", "[")) - (found[0] in (")", "]"))
        yield found, depth
