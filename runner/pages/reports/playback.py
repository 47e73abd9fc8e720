"""A six-axis run as a scene of lines: rig, target, what they touch, and the force."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import casadi as ca
import numpy as np

from hybridsim.blocks import Scenery, rotations
from hybridsim.blocks.symbolic import Expr, dense

from ...diagram.errors import InputError
from ...diagram.load import Diagram
from ...diagram.roles import member_of, playing
from ...diagram.slots import Array
from ...log.result import RunResult
from ..content import Item
from ..figures import Animation, Axis, Figure, Panel, Series, Wireframe
from ..style import BLUE, GREY, INK, PURPLE, RULE, VERMILION
from ..wording import number
from .motion import Motion, Mover, motion_of, movers_of

_FARTHEST = 1e6  # m; a diverged run's last frames are left out


def playback_items(run: RunResult, diagram: Diagram | None) -> list[Item]:
    if diagram is None or not (movers := movers_of(diagram)):
        return []
    try:
        return [_playback(diagram, movers, motion_of(run, diagram, movers))]
    except InputError as error:
        return [f"There is no playback, because {error.cause}."]


def _playback(diagram: Diagram, movers: list[Mover], motion: Motion) -> Animation:
    def along(mover: Mover, lines: Callable[[Expr], Sequence[Expr]]) -> list[Array]:
        return _evaluated(diagram, lines, motion.q[mover.use.path])

    first = movers[0]
    (tips,) = along(first, lambda q: [first.model.pose(q)[:3]])
    sane = np.abs(np.c_[tips[:, 0], motion.force / _FARTHEST]).max(axis=1) < _FARTHEST
    if not sane.any():
        raise InputError("the run has no finite position")
    motion = Motion(
        motion.time[sane], {k: q[sane] for k, q in motion.q.items()}, motion.force[sane]
    )
    tip = tips[sane, 0]

    methods = (member_of(use, "scenery") for use in playing(diagram, "contact"))
    scenery = [method() for method in methods if method]
    recesses = _evaluated(diagram, lambda _: [x for part in scenery for x in part.fixed], tip[:1])
    spheres = along(first, lambda q: _carried(first.model.pose(q), scenery))
    near = np.concatenate([tip, *(line[0] for line in recesses or spheres)])
    reach = float(np.clip(0.65 * np.ptp(near, axis=0).max(), 0.05, 1e3))
    walls = _evaluated(diagram, lambda _: list(_walls(scenery, tip[-1], reach)), tip[:1])

    outlines = [along(mover, mover.model.outline) for mover in movers]
    axes = _upright(outlines[0], tip[0])
    hulls, bodies = [], []
    for mover, lines in zip(movers, outlines, strict=True):
        colour, weight = (VERMILION, 7.0) if mover.physical else (BLUE, 3.0)  # as in the drawing
        hulls.append(Wireframe("", [x for x in lines if _is_closed(x)], colour, 1.0, hull=True))
        bodies.append(
            Wireframe(mover.use.path, [x for x in lines if not _is_closed(x)], colour, weight)
        )
    bodies += [
        Wireframe("surface", [*recesses, *walls], GREY, 1.2),
        Wireframe("contact", spheres, PURPLE, 1.4),
    ]
    turned = [
        replace(b, lines=[line @ axes for line in b.lines]) for b in hulls + bodies if b.lines
    ]
    if first.model.stands_on_floor() and outlines[0]:
        turned.insert(0, _floor(outlines[0][0][0] @ axes, tip[0] @ axes))
    playback = Animation(motion.time, turned, tip @ axes, motion.force @ axes, axes, reach, [])
    return replace(playback, stills=[_still(playback, close) for close in (False, True)])


def _floor(trunk: Array, tip: Array) -> Wireframe:
    """A grid under an arm's base, which gives the eye its depth."""
    size = 0.7 * np.linalg.norm(tip - trunk[0])
    rows = np.array([[[s, -1, 0], [s, 1, 0]] for s in np.linspace(-1, 1, 7)])
    lines = trunk[0] + size * np.concatenate([rows, rows[..., [1, 0, 2]]])
    return Wireframe("", [line[None] for line in lines], RULE, 0.7, hull=True)


def _is_closed(line: Array) -> bool:
    return line.shape[1] > 3 and np.allclose(line[0, 0], line[0, -1])


def _evaluated(diagram: Diagram, lines: Callable[[Expr], Sequence[Expr]], q: Array) -> list[Array]:
    """Each line by frame, point and axis, for a row of `q` per frame."""
    symbol, slots = ca.SX.sym("q", q.shape[1]), diagram.slots
    if not (made := [dense(line) for line in lines(symbol)]):
        return []
    function = ca.Function("lines", [symbol, slots.symbols], made).map(len(q))
    return [line.full().T.reshape(len(q), -1, 3) for line in function.call([q.T, slots.values])]


def _carried(pose: Expr, scenery: list[Scenery]) -> list[Expr]:
    """The lines that move with the tip, in the world."""
    return [
        ca.hcat([pose[:3] + rotations.rotate(pose[3:], p) for p in ca.horzsplit(dense(line))])
        for part in scenery
        for line in part.carried
    ]


def _walls(scenery: list[Scenery], tip: Array, reach: float) -> Iterator[Expr]:
    """A patch of grid on each wall, under the tip."""
    for normal, distance in (wall for part in scenery for wall in part.walls):
        inwards = dense(normal)
        centre = tip + (distance - ca.dot(inwards, tip)) * inwards
        first = 0.7 * reach * rotations.perpendicular(inwards)
        second = ca.cross(inwards, first)
        for along, across in ((first, second), (second, first)):
            for share in np.linspace(-1, 1, 5):
                yield ca.horzcat(centre + share * across - along, centre + share * across + along)


def _upright(lines: list[Array], tip: Array) -> Array:
    """The scene's axes, as columns in the world's: an arm stands on its base and reaches right.

    A worksite may have turned the world any way up.
    """
    trunk = lines[0][0] if lines else np.array([tip - [1, 0, 0], tip])
    links = [link for link in np.diff(trunk, axis=0) if np.linalg.norm(link) > 1e-6]
    outward = tip - trunk[0] if np.linalg.norm(tip - trunk[0]) > 1e-6 else np.eye(3)[0]
    outward /= np.linalg.norm(outward)
    candidates = [link / np.linalg.norm(link) for link in (*links[:1], *np.eye(3)[::-1])]
    up = next(way for way in candidates if abs(way @ outward) < 0.98)
    depth = np.cross(up, outward) / np.linalg.norm(np.cross(up, outward))
    return np.column_stack([np.cross(depth, up), depth, up])


def _still(playback: Animation, close: bool) -> Figure:
    """A side view at the moment of the largest force."""
    sizes = np.linalg.norm(playback.force, axis=1)
    frame, gap, series = int(sizes.argmax()), np.full((1, 3), np.nan), []
    for body in (body for body in playback.bodies if not (close and body.hull)):
        lines = (line[min(frame, len(line) - 1)] - playback.tip[frame] for line in body.lines)
        x, _, y = np.concatenate([part for line in lines for part in (line, gap)]).T
        series.append(Series(body.label, x, y, body.colour, weight=body.weight**0.7))
    if sizes[frame] and close:
        x, _, y = np.outer(playback.force[frame], [0, 0.7 * playback.reach / sizes[frame]])
        series.append(Series(f"force, {number(sizes[frame], 3)} N", x, y, INK, weight=2.2))
    across, up = (Axis(f"{way} from the tip", "m") for way in ("outwards", "up"))
    if close:
        across = replace(across, limits=(-1.6 * playback.reach, 1.6 * playback.reach))
        up = replace(up, limits=(-1.2 * playback.reach, 1.2 * playback.reach))
    title = f"{'Close' if close else 'Side'} view at t = {playback.time[frame]:g} s"
    return Figure(title, across, [Panel(up, series, height=1.3)], equal_scales=True)
