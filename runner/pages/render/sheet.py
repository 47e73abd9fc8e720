"""A sheet of paper on matplotlib, measured in inches from its top left, and drawings on it."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib.style
from matplotlib import font_manager, patches
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hybridsim.blocks.text import printable

from ..drawing.shapes import WIRE_WEIGHT, Line, Picture, Text
from ..style import FONTS, GRID, INK, MUTED, RULE

_ANCHORS = {"start": "left", "middle": "center", "end": "right"}
_MOST_PIXELS, _MOST_PIXELS_ACROSS = 5e7, 3e4


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [*(font for font in FONTS if font in installed), "DejaVu Sans"]


@contextmanager
def house_style() -> Iterator[None]:
    """Sets our fonts and colours in matplotlib. The user's own settings come back afterwards."""
    settings: dict[Any, Any] = {
        "font.family": _fonts(),
        "font.size": 8,
        "text.parse_math": False,  # a `$` in a name is a dollar sign
        "text.color": INK,
        "axes.edgecolor": RULE,
        "axes.labelcolor": INK,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": GRID,
        "xtick.color": MUTED,
        "ytick.color": MUTED,
        "xtick.labelsize": 7.5,
        "ytick.labelsize": 7.5,
        "legend.frameon": False,
        "pdf.fonttype": 42,  # text stays text
    }
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Data has no positive values")
        yield


class Sheet:
    def __init__(self, width: float, height: float) -> None:
        self.figure, self.width, self.height = Figure((width, height)), width, height

    def axes(self, x: float, y: float, width: float, height: float, **options: Any) -> Axes:
        corner = x / self.width, 1 - (y + height) / self.height
        return self.figure.add_axes((*corner, width / self.width, height / self.height), **options)

    def paint(self, picture: Picture, x: float, y: float, scale: float = 1.0) -> None:
        """Paints a picture. At a scale of 1, its point is a printer's point."""
        axes = self.axes(x, y, picture.width * scale / 72, picture.height * scale / 72)
        axes.set(xlim=(0, picture.width), ylim=(picture.height, 0))
        axes.set_axis_off()
        letters = scale * (0.88 if _fonts()[0] == "DejaVu Sans" else 1)  # which is a wider font
        for order, shape in enumerate(picture.shapes):
            look: dict[str, Any] = {"zorder": order, "clip_on": False}
            if isinstance(shape, Text):
                look |= {"size": shape.size * letters, "weight": "bold" if shape.bold else "normal"}
                look |= {"ha": _ANCHORS[shape.anchor], "color": shape.colour}
                axes.text(shape.x, shape.y, printable(shape.text), **look)
            elif isinstance(shape, Line):
                look |= {"lw": 0 if shape.filled else WIRE_WEIGHT * scale, "color": shape.colour}
                look |= {"closed": shape.filled, "fill": shape.filled}
                axes.add_artist(patches.Polygon(shape.points, **look))
            else:
                look |= {"fc": shape.fill, "ec": shape.stroke, "lw": shape.weight * scale}
                look |= {"ls": "--" if shape.dashed else "-"}
                corners = f"round,pad=0,rounding_size={shape.radius}"
                outline = (shape.x, shape.y), shape.width, shape.height, corners
                axes.add_artist(patches.FancyBboxPatch(*outline, **look))

    def saved(self, ending: str, dots_per_inch: float) -> bytes:
        """Gives the bytes of a file. A huge sheet gets fewer dots."""
        by_area = (_MOST_PIXELS / self.width / self.height) ** 0.5
        dots = min(dots_per_inch, by_area, _MOST_PIXELS_ACROSS / max(self.width, self.height))
        buffer = io.BytesIO()
        self.figure.savefig(buffer, format=ending.lstrip("."), dpi=dots)
        return buffer.getvalue()


def picture_bytes(picture: Picture, ending: str) -> bytes:
    with house_style():
        sheet = Sheet(picture.width / 72, picture.height / 72)
        sheet.paint(picture, 0, 0)
        return sheet.saved(ending, 144)
