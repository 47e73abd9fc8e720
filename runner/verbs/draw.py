from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from ..diagram.inputs import protecting_inputs
from ..diagram.load import DiagramName, Overrides, load
from ..diagram.xacro_files import xacro_if_allowed
from ..log.files import FileName
from ..pages.drawing.graph import graph_of
from ..pages.drawing.layout import picture_of
from ..pages.outputs import DRAWING_ENDINGS, claim_output, writing


@dataclass(frozen=True)
class DrawResult:
    """A drawing, which shows itself in a notebook. `path` is the file that was written, if any."""

    svg: str = field(repr=False)
    path: Path | None = None

    def _repr_svg_(self) -> str:
        return self.svg


@protecting_inputs()
@xacro_if_allowed
def draw(
    diagram: DiagramName,
    *,
    set: Overrides | None = None,
    out: FileName | Literal[True] | None = None,
    force: bool = False,
    depth: int = 1,
    fold: Collection[str] = (),
    allow_host: bool = False,
) -> DrawResult:
    """Draw a diagram. `out` is an SVG, PDF or PNG file, or True for a new name.

    `depth` levels of subsystems are opened, except those that `fold` names.
    """
    path = None if out is None or out is True else claim_output(out, DRAWING_ENDINGS, force)
    loaded = load(diagram, set)
    folded = [fold] if isinstance(fold, str) else fold
    picture = picture_of(graph_of(loaded, depth, folded), loaded.title)
    svg, ending = picture.svg(), path.suffix.lower() if path else ".svg"
    if out is None:
        return DrawResult(svg)
    with writing(path, loaded.label, ending) as (written, file):
        if ending == ".svg":
            file.write(svg.encode())
        else:
            from ..pages.render.sheet import picture_bytes

            file.write(picture_bytes(picture, ending))
    return DrawResult(svg, written)
