"""What a result says. `reports` writes it once, and `render` shows it in each format."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeAlias

from .figures import Animation, Figure
from .wording import sentence

if TYPE_CHECKING:
    from .drawing.shapes import Picture

Tone: TypeAlias = Literal["good", "bad", "open"]


@dataclass(frozen=True)
class Table:
    """Rows of text, each named by its first cell. A table without rows is not shown.

    The last three fields number columns: `numeric` ones are set to the right, `code` ones hold
    commands and the like, and `page_only` ones are left out of the terminal.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    numeric: Sequence[int] = ()
    code: Sequence[int] = ()
    page_only: Sequence[int] = ()


@dataclass(frozen=True)
class Code:
    """Text to copy, such as YAML. That of a whole `file` is folded on a page, and not printed."""

    text: str
    file: str = ""


@dataclass(frozen=True)
class Drawing:
    title: str
    picture: Picture


@dataclass(frozen=True)
class PageOnly:
    """Plots and other items that the terminal leaves out, and so never has to compute.

    A `sketch` is a picture made of characters, which the terminal shows in their place.
    """

    make: Callable[[], Iterable[Item]]
    sketch: str = ""


# A string is a paragraph, with names in backquotes.
Item: TypeAlias = str | Table | Code | PageOnly | Figure | Animation | Drawing


@dataclass(frozen=True)
class Section:
    """Items under a heading. A notebook leaves out the sections of the `appendix`."""

    title: str
    items: Sequence[Item]
    appendix: bool = False


@dataclass(frozen=True)
class Verdict:
    """The answer in one word, and then in sentences. `reason` says why a run ended early.

    It is `doubtful` if a step is too long for it to be trusted.
    """

    word: str
    text: str
    reason: str = ""
    doubtful: bool = False

    @property
    def headline(self) -> str:
        return f"{self.word}, doubtful" if self.doubtful else self.word

    @property
    def tone(self) -> Tone:
        return tone_of(self.headline) or "open"

    @property
    def explanation(self) -> str:
        return f"{self.text} {sentence(self.reason)}".strip()


@dataclass(frozen=True)
class Report:
    """All that is said of one result.

    The terminal ends with the `footer`: how long the work took, and where its files are.
    """

    kind: str
    title: str
    verdict: Verdict | None
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    footer: Sequence[str] = ()

    def page_sections(self) -> list[Section]:
        """Computes all that a page shows below the verdict."""
        warnings = Section("Warnings", list(dict.fromkeys(self.warnings)))
        sections = [replace(s, items=page_items(s.items)) for s in (warnings, *self.sections)]
        return [section for section in sections if section.items]


def page_items(items: Iterable[Item]) -> list[Item]:
    """Makes the items that only a page shows, and drops empty tables."""
    shown: list[Item] = []
    for item in items:
        if isinstance(item, PageOnly):
            shown += page_items(item.make())
        elif not isinstance(item, Table) or item.rows:
            shown.append(item)
    return shown


def figures_of(items: Sequence[Item]) -> Iterator[Figure]:
    for item in items:
        if isinstance(item, Figure):
            yield item
        elif isinstance(item, Animation):
            yield from item.stills


def tone_of(word: str) -> Tone | None:
    """Tells whether a word in a verdict or in a table passes judgement, and which."""
    if word in ("passed", "met", "stable", "fitted"):
        return "good"
    if word in ("failed", "NOT MET", "diverged", "aborted", "unstable"):
        return "bad"
    undecided = word in ("interrupted", "unfinished", "not judged") or word.endswith(", doubtful")
    return "open" if undecided else None
