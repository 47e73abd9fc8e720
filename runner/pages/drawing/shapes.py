"""The few shapes of which a drawing is made, in points with y downwards, and their SVG."""

import textwrap
import unicodedata
from dataclasses import dataclass, field, replace
from html import escape
from typing import Literal, TypeAlias

from hybridsim.blocks.text import printable

from ...diagram.scope import SignalName
from ..style import FONTS, INK

Point: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Rectangle:
    x: float
    y: float
    width: float
    height: float
    fill: str
    stroke: str = INK
    weight: float = 1.0
    radius: float = 0.0
    dashed: bool = False


@dataclass(frozen=True)
class Line:
    """A line through some points, or a polygon if it is `filled`."""

    points: tuple[Point, ...]
    colour: str
    filled: bool = False


@dataclass(frozen=True)
class Text:
    """One line of text, whose baseline is at `y`."""

    x: float
    y: float
    text: str
    size: float
    colour: str = INK
    anchor: Literal["start", "middle", "end"] = "start"
    bold: bool = False


@dataclass(frozen=True)
class Spot:
    """Where a click means a block, between two corners, or signals, along a wire or a label."""

    points: tuple[Point, ...]
    block: str = ""
    signals: tuple[SignalName, ...] = ()
    is_label: bool = False


Shape: TypeAlias = Rectangle | Line | Text
WIRE_WEIGHT = 1.1


def text_width(text: str, size: float, bold: bool = False) -> float:
    """Estimate a width: a little more than Arial needs, since the reader's font is unknown."""

    def width(character: str) -> float:
        if character in "iljtfr.,:;'()[]| ":
            return 0.32
        if character in "mwMW@" or unicodedata.east_asian_width(character) in "WF":
            return 0.95
        return 0.72 if character.isupper() else 0.58

    return sum(map(width, text)) * size * (1.1 if bold else 1.0)


def wrapped(text: str, size: float, width: float) -> list[str]:
    lines = []
    for line in text.splitlines():
        fitting = len(line) * width / max(text_width(line, size), 1)
        lines += textwrap.wrap(line, max(1, int(fitting)))
    return lines


@dataclass
class Picture:
    width: float = 0.0
    height: float = 0.0
    shapes: list[Shape] = field(default_factory=list)
    spots: list[Spot] = field(default_factory=list)

    def paste(self, other: "Picture", x: float, y: float) -> None:
        for spot in other.spots:
            self.spots.append(replace(spot, points=tuple((a + x, b + y) for a, b in spot.points)))
        for shape in other.shapes:
            if isinstance(shape, Line):
                moved = tuple((a + x, b + y) for a, b in shape.points)
                self.shapes.append(replace(shape, points=moved))
            else:
                self.shapes.append(replace(shape, x=shape.x + x, y=shape.y + y))
        self.width = max(self.width, x + other.width)
        self.height = max(self.height, y + other.height)

    def svg(self) -> str:
        width, height = f"{self.width:.0f}", f"{self.height:.0f}"
        return "\n".join(
            [
                f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
                f'viewBox="0 0 {width} {height}" font-family="{", ".join(FONTS)}, sans-serif" '
                'role="img" aria-label="Block diagram">',
                f'<rect width="{width}" height="{height}" fill="white"/>',
                *map(_element, self.shapes),
                "</svg>\n",
            ]
        )


def _element(shape: Shape) -> str:
    if isinstance(shape, Text):
        weight = ' font-weight="bold"' if shape.bold else ""
        return (
            f'<text x="{shape.x:.1f}" y="{shape.y:.1f}" font-size="{shape.size:g}" '
            f'fill="{shape.colour}" text-anchor="{shape.anchor}"{weight}>'
            f"{escape(printable(shape.text))}</text>"
        )
    if isinstance(shape, Line):
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in shape.points)
        if shape.filled:
            return f'<polygon points="{points}" fill="{shape.colour}"/>'
        stroke = f'stroke="{shape.colour}" stroke-width="{WIRE_WEIGHT}"'
        return f'<polyline points="{points}" fill="none" {stroke}/>'
    dashes = ' stroke-dasharray="5 3"' if shape.dashed else ""
    return (
        f'<rect x="{shape.x:.1f}" y="{shape.y:.1f}" width="{shape.width:.1f}" '
        f'height="{shape.height:.1f}" rx="{shape.radius:g}" fill="{shape.fill}" '
        f'stroke="{shape.stroke}" stroke-width="{shape.weight:g}"{dashes}/>'
    )
