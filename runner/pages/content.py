"""What a report holds. It is described once, and rendered for a page or for print."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..diagram.slots import Array
from .drawing.shapes import Picture
from .style import BLUE, MUTED

Dash: TypeAlias = Literal["solid", "dash", "dashdot", "dot"]
Marker: TypeAlias = Literal["circle", "x", "diamond", "triangle-up"]
Tone: TypeAlias = Literal["good", "bad", "open"]

DASHES: tuple[Dash, ...] = ("solid", "dash", "dashdot", "dot")
_DRAWABLE = 1e100  # beyond this, the arithmetic of an axis overflows


def drawable(values: ArrayLike) -> Array:
    """With a gap for each value that no axis can show."""
    array = np.asarray(values, float)
    return np.where(np.abs(array) <= _DRAWABLE, array, np.nan)


@dataclass(frozen=True)
class Axis:
    name: str
    unit: str | None = None
    log: bool = False
    limits: tuple[float, float] | None = None

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


TIME = Axis("time", "s")


@dataclass(frozen=True)
class Series:
    """A `band` fills from `low` to `y`. `bars` have their edges in `x`, one more than `y`.
    `notes` show when the pointer rests on a point. Without a label it has no legend entry."""

    label: str
    x: Array
    y: Array
    colour: str = BLUE
    kind: Literal["line", "points", "marked line", "band", "bars"] = "line"
    dash: Dash = "solid"
    marker: Marker = "circle"
    weight: float = 1.6
    low: Array | None = None
    notes: Sequence[str] | None = None
    hollow: bool = False  # overlapping fills would mix to mud
    crowd: int = 0  # the points in its panel; many are drawn smaller

    @property
    def marker_size(self) -> float:
        return 8 if self.crowd < 100 else 6 if self.crowd < 600 else 4.5

    @property
    def fill(self) -> str:
        return self.colour + ("00" if self.hollow else "38")

    @property
    def opacity(self) -> float:
        return 1 if self.crowd < 100 else 0.7


@dataclass(frozen=True)
class Guide:
    """A straight line at which one coordinate has a value."""

    axis: Literal["x", "y"]
    value: float
    label: str = ""
    colour: str = MUTED
    dash: Dash = "dot"


@dataclass(frozen=True)
class Shading:
    """`values` have a row for each y. Blue is below zero, and orange above."""

    x: Array
    y: Array
    values: Array
    axis: Axis


@dataclass(frozen=True)
class Panel:
    y: Axis
    series: list[Series]
    guides: list[Guide] = field(default_factory=list)
    height: float = 1.0
    shading: Shading | None = None


@dataclass(frozen=True)
class Figure:
    """Panels above one another, on one x axis. Figures with the same `link` zoom together."""

    title: str
    x: Axis
    panels: list[Panel]
    link: str = ""
    note: str = ""
    equal_scales: bool = False

    @property
    def height(self) -> float:
        return sum(panel.height for panel in self.panels)


@dataclass(frozen=True)
class Table:
    """`numeric` columns are set to the right, and `code` columns in a fixed-width font."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    numeric: Sequence[int] = ()
    code: Sequence[int] = ()


@dataclass(frozen=True)
class Drawing:
    title: str
    picture: Picture


@dataclass(frozen=True)
class Listing:
    """A source file. It is folded on a page, and left out of print."""

    title: str
    text: str


@dataclass(frozen=True)
class Body:
    """`lines` are polylines, each indexed by frame, point and axis. The close view leaves out
    a `hull`, which would fill it."""

    label: str
    lines: list[Array]
    colour: str
    weight: float
    hull: bool = False


@dataclass(frozen=True)
class Playback:
    """`tip` and `force` have a row for each entry of `time`. Print shows the `stills`."""

    time: Array
    bodies: list[Body]
    tip: Array
    force: Array
    axes: Array  # the world's, row by row
    reach: float  # of the close view around the tip, in m
    stills: list[Figure]


Item: TypeAlias = Figure | Table | Drawing | Listing | Playback | str


@dataclass(frozen=True)
class Section:
    """A `detail` is for the record, and is left out of a PNG and of a notebook."""

    title: str
    items: Sequence[Item]
    detail: bool = False


@dataclass(frozen=True)
class Verdict:
    word: str
    tone: Tone
    text: str


@dataclass(frozen=True)
class Report:
    kind: str
    title: str
    verdict: Verdict
    sections: list[Section]


def figures_of(items: Sequence[Item]) -> Iterator[Figure]:
    for item in items:
        if isinstance(item, Figure | Playback):
            yield from item.stills if isinstance(item, Playback) else [item]


def tone_of(word: str) -> Tone | None:
    """For the words that pass judgement, in a verdict or in a table."""
    if word in ("passed", "met", "stable"):
        return "good"
    if word in ("failed", "NOT MET", "diverged", "aborted", "unstable"):
        return "bad"
    return "open" if word in ("interrupted", "unfinished", "not judged") else None
