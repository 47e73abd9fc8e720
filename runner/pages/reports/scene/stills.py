"""A playback in print: side views at the moment of the largest force."""

from dataclasses import replace

import numpy as np

from ....diagram.slots import Array
from ...figures import Animation, Axis, Figure, Panel, SceneSolid, Series
from ...style import INK, VERMILION
from ...wording import number
from .solids import normals_of

_MOST_EDGES = 4_000  # of one solid, the longest


def still(playback: Animation, close: bool) -> Figure:
    sizes = np.linalg.norm(playback.force, axis=1)
    frame, series = int(sizes.argmax()), []
    tip, gap = playback.tip[frame], np.full((1, 3), np.nan)
    for body in (body for body in playback.bodies if not (close and body.kind == "hull")):
        lines = [part for line in body.lines for part in (line[min(frame, len(line) - 1)], gap)]
        edges = [_contours(solid, frame) for solid in body.solids]
        for parts, weight in ((edges, 1.0), (lines, body.weight**0.7)):
            if parts:
                x, _, y = (np.concatenate(parts) - tip).T
                series.append(Series(body.label, x, y, body.colour, weight=weight))
    if sizes[frame] and close:
        x, _, y = np.outer(playback.force[frame], [0, 0.7 * playback.reach / sizes[frame]])
        series.append(Series(f"force, {number(sizes[frame], 3)} N", x, y, INK, weight=2.2))
    x, _, y = (playback.touches[frame, :, :3] - tip).T
    if close and np.isfinite(x).any():
        series.append(Series("contact point", x, y, VERMILION, "points"))
    across, up = (Axis(f"{way} from the tip", "m") for way in ("outwards", "up"))
    if close:
        (x, _, y), reach = playback.centre[frame] - tip, playback.reach
        across = replace(across, limits=(x - 1.6 * reach, x + 1.6 * reach))
        up = replace(up, limits=(y - 1.2 * reach, y + 1.2 * reach))
    title = f"{'Close' if close else 'Side'} view at t = {playback.time[frame]:g} s"
    return Figure(title, across, [Panel(up, series, height=1.3)], equal_scales=True)


def _contours(solid: SceneSolid, frame: int) -> Array:
    """Its sharp edges and its silhouette, with a gap after each edge."""
    vertices = solid.vertices_at(frame)
    facing = normals_of(vertices, solid.triangles)[:, 1] > 1e-9
    shown = solid.sharp | (facing[solid.edges[:, 2]] != facing[solid.edges[:, 3]])
    ends = vertices[solid.edges[shown, :2]]
    ends = ends[np.argsort(-np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1))[:_MOST_EDGES]]
    return np.concatenate([ends, np.full((len(ends), 1, 3), np.nan)], axis=1).reshape(-1, 3)
