"""The plots of a report, described apart from the library that draws them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..diagram.slots import Array
from .style import BLUE, MUTED
from .wording import with_unit

Dash: TypeAlias = Literal["solid", "dash", "dashdot", "dot"]
Marker: TypeAlias = Literal["circle", "x", "diamond", "triangle-up"]

DASHES: tuple[Dash, ...] = ("solid", "dash", "dashdot", "dot")
_DRAWABLE = 1e100  # beyond this, the arithmetic of an axis overflows


def drawable(values: ArrayLike) -> Array:
    """Replaces each value that no axis can show by NaN, which is drawn as a gap."""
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
        return with_unit(self.name, self.unit)


TIME = Axis("time", "s")


@dataclass(frozen=True)
class Series:
    """One curve or set of points. Without a label it has no entry in the legend.

    A `band` fills from `low` to `y`. `bars` have their edges in `x`, one more than `y`. `notes`
    show when the pointer rests on a point.
    """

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
    point_count: int = 0  # of its whole panel; many points are drawn smaller

    @property
    def marker_size(self) -> float:
        return 8 if self.point_count < 100 else 6 if self.point_count < 600 else 4.5

    @property
    def fill(self) -> str:
        return self.colour + ("00" if self.hollow else "38")

    @property
    def opacity(self) -> float:
        return 1 if self.point_count < 100 else 0.7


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
    """A heat map, blue below zero and orange above. `values` have a row for each y."""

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
class SceneSolid:
    """A rigid surface, whose `frames` are 3x4 matrices: one for each frame, or one for all.

    Each of its `edges` numbers two vertices, and the two triangles that meet there. `sharp` says
    which of them are drawn as lines.
    """

    vertices: Array
    triangles: NDArray[np.int64]
    edges: NDArray[np.int64]
    sharp: NDArray[np.bool_]
    frames: Array

    def vertices_at(self, frame: int) -> Array:
        placing = self.frames[min(frame, len(self.frames) - 1)]
        return self.vertices @ placing[:, :3].T + placing[:, 3]


@dataclass(frozen=True)
class SceneBody:
    """One thing in an animation. Its `lines` are indexed by frame, point and axis.

    The close view leaves out a `hull`, which would fill it. A `ghost` lets others show through.
    """

    label: str
    kind: Literal["model", "hull", "carried", "surface"]
    colour: str
    lines: Sequence[Array] = ()
    solids: Sequence[SceneSolid] = ()
    weight: float = 1.2
    ghost: bool = False


@dataclass(frozen=True)
class SliderMark:
    """An event at `time`. `frame` is the first that shows it."""

    label: str
    time: float
    frame: int


@dataclass(frozen=True)
class Animation:
    """A run in three dimensions, which a page plays back. Print shows the `stills`.

    `tip`, `force`, `centre` and `touches` have a row for each entry of `time`. Each of the touches
    is [x, y, z, load], with NaN for a point that is apart and for a load that is not known.
    """

    time: Array
    bodies: list[SceneBody]
    tip: Array
    force: Array
    touches: Array
    axes: Array  # the world's, row by row
    centre: Array  # of the close view
    reach: float  # of the close view, in m
    marks: list[SliderMark]
    stills: Sequence[Figure] = ()
