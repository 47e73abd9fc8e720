"""A six-axis run as a scene: rigs, targets, what touches what, and the force."""

from dataclasses import replace

import casadi as ca
import numpy as np

from ...diagram.errors import InputError
from ...diagram.load import Diagram
from ...diagram.slots import Array
from ...log.result import RunResult
from ..content import Item
from ..figures import Animation, SceneBody
from ..style import RULE
from .scene.contacts import box_around, drawn_contacts, logged_touches
from .scene.mesh_files import MeshFinder
from .scene.models import model_bodies
from .scene.motion import Motion, Mover, along, motion_of, movers_of, tip_poses
from .scene.stills import still

_FARTHEST = 1e6  # m; a diverged run's last frames are left out
_LEAST_REACH = 0.05  # m, of a close view that has no contact to show


def playback_items(run: RunResult, diagram: Diagram | None) -> list[Item]:
    if diagram is None or not (movers := movers_of(diagram)):
        return []
    try:
        return _playback(run, diagram, movers, motion_of(run, diagram, movers))
    except InputError as error:
        return [f"There is no playback, because {error.cause}."]


def _playback(run: RunResult, diagram: Diagram, movers: list[Mover], motion: Motion) -> list[Item]:
    poses = tip_poses(diagram, movers[0], motion)
    sane = np.abs(np.c_[poses, motion.force / _FARTHEST]).max(axis=1) < _FARTHEST
    if not sane.any():
        raise InputError("the run has no finite position")
    motion, poses = motion.only(sane), poses[sane]
    tip, count = poses[:, :3], len(poses)

    bodies, notes = model_bodies(diagram, movers, motion, MeshFinder(run.path))
    contacts = drawn_contacts(diagram, motion, poses)
    touching = [contact.touches() for contact in contacts]
    touches = np.concatenate([np.empty((count, 0, 4)), *touching, *logged_touches(motion)], axis=1)
    touches = touches[:, np.isfinite(touches[..., 0]).any(axis=0)]
    middle, reach = box_around(tip)
    centre, reach = np.tile(middle, (count, 1)), max(reach, _LEAST_REACH)
    if contacts:
        frames = np.isfinite(touches[..., 0]).any(axis=1)
        centre, reach = contacts[0].close_view(frames | ~frames.any())
    bodies += [body for contact in contacts for body in contact.bodies(centre, reach)]

    outline = _first_outline(diagram, movers[0], motion)
    axes = _upright(outline, tip[0])
    bodies = [_turned(body, axes) for body in bodies if body.lines or body.solids]
    if movers[0].model.stands_on_floor() and outline:
        bodies.insert(0, _floor(outline[0][0] @ axes, tip[0] @ axes))
    touches[..., :3] = touches[..., :3] @ axes
    turned = tip @ axes, motion.force @ axes, touches, axes, centre @ axes
    playback = Animation(motion.time, bodies, *turned, reach, motion.marks)
    if motion.lacking:
        notes.append(
            "The run could not be repeated, so some contact shapes, points or marks are missing. "
            f"To see them, put these under `log:`: {', '.join(motion.lacking)}."
        )
    return [replace(playback, stills=[still(playback, close) for close in (False, True)]), *notes]


def _first_outline(diagram: Diagram, mover: Mover, motion: Motion) -> list[Array]:
    start = motion.signals[mover.use.path, "q"][:1]
    q = ca.SX.sym("q", start.shape[1])
    return [line[0].T for line in along(diagram, q, mover.model.outline(q), start)]


def _turned(body: SceneBody, axes: Array) -> SceneBody:
    solids = [replace(solid, frames=axes.T @ solid.frames) for solid in body.solids]
    return replace(body, lines=[line @ axes for line in body.lines], solids=solids)


def _floor(base: Array, tip: Array) -> SceneBody:
    """A grid under an arm's base, which gives the eye its depth."""
    size = 0.7 * np.linalg.norm(tip - base)
    rows = np.array([[[s, -1, 0], [s, 1, 0]] for s in np.linspace(-1, 1, 7)])
    lines = base + size * np.concatenate([rows, rows[..., [1, 0, 2]]])
    return SceneBody("", "hull", RULE, [line[None] for line in lines], weight=0.7)


def _upright(lines: list[Array], tip: Array) -> Array:
    """The scene's axes, as columns in the world's: an arm stands on its base and reaches right.

    A worksite may have turned the world any way up.
    """
    trunk = lines[0] if lines else np.array([tip - [1, 0, 0], tip])
    links = [link for link in np.diff(trunk, axis=0) if np.linalg.norm(link) > 1e-6]
    outward = tip - trunk[0] if np.linalg.norm(tip - trunk[0]) > 1e-6 else np.eye(3)[0]
    outward /= np.linalg.norm(outward)
    candidates = [link / np.linalg.norm(link) for link in (*links[:1], *np.eye(3)[::-1])]
    up = next(way for way in candidates if abs(way @ outward) < 0.98)
    depth = np.cross(up, outward) / np.linalg.norm(np.cross(up, outward))
    return np.column_stack([np.cross(depth, up), depth, up])
