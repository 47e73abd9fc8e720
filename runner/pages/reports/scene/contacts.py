"""What the contacts of a playback draw: the parts on the tip, what they meet, and where."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from scipy.spatial.transform import Rotation

from hybridsim.blocks import Scenery, rotations
from hybridsim.blocks.files import primitives
from hybridsim.blocks.mechanics import poses
from hybridsim.blocks.symbolic import dense

from ....diagram.load import Diagram
from ....diagram.roles import member_of, playing, wire_into
from ....diagram.scope import BlockUse
from ....diagram.slots import Array
from ...figures import SceneBody, SceneSolid
from ...style import GREY, PURPLE
from .motion import Motion, along
from .solids import scene_solid

_MOST_TRIANGLES = 40_000
_MOST_TOUCHES = 32  # of one contact in one frame, the deepest
_NEAR = 2.0  # times the reach of what is on the tip


@dataclass(frozen=True)
class DrawnContact:
    """A contact with the poses of its tip and of its surface, by frame."""

    diagram: Diagram
    path: str
    scenery: Scenery
    tip: Array
    other: Array

    def bodies(self, centre: Array, reach: float) -> list[SceneBody]:
        """Each endless wall is a plate under the `centre` of the close view."""
        scenery, others = self.scenery, _matrices(self.other)
        plates = list(self._plates(_seen_from(others, centre[:, None])[:, 0].mean(axis=0), reach))
        return [
            SceneBody(
                f"{self.path}, on the tip",
                "carried",
                PURPLE,
                *self._placed(_matrices(self.tip), scenery.carried, self._carried),
            ),
            SceneBody(
                f"{self.path}, surface",
                "surface",
                GREY,
                *self._placed(others, scenery.fixed, self._fixed + plates),
                ghost=True,
            ),
        ]

    def touches(self) -> Array:
        """The points at which the scenery's own shapes overlap. Their loads are not known."""
        if self.scenery.touches is None:
            return np.empty((len(self.tip), 0, 4))
        both = ca.SX.sym("poses", 14)
        found = dense(self.scenery.touches(poses.compose(poses.inverse(both[7:]), both[:7])))
        in_world = ca.vertcat(poses.placed(both[7:], found[:3, :]), found[3, :])
        (points,) = along(self.diagram, both, [in_world], np.c_[self.tip, self.other])
        order = np.argsort(-points[:, 3], axis=1)[:, :_MOST_TOUCHES, None]
        points = np.take_along_axis(points.transpose(0, 2, 1), order, axis=1)
        points[~(points[..., 3] > 0)] = np.nan
        points[..., 3] = np.nan
        return points

    def close_view(self, frames: np.ndarray) -> tuple[Array, float]:
        """A centre that moves with the surface, and a reach for the parts in these frames."""
        others = _matrices(self.other)
        carried = self._points(self.scenery.carried, self._carried)
        carried = carried[:: 1 + len(carried) // 500] if len(carried) else np.zeros((1, 3))
        near = _seen_from(others, _in_world(_matrices(self.tip), carried))[frames].reshape(-1, 3)
        middle, reach = box_around(near)
        fixed = self._points(self.scenery.fixed, self._fixed)
        distances = np.abs(fixed - middle).max(axis=1)
        # The opening of a recess may be far wider than a small probe.
        within = _NEAR * max(reach, distances.min() if len(fixed) else 0)
        middle, reach = box_around(np.r_[near, fixed[distances <= within]])
        return _in_world(others, middle[None])[:, 0], reach

    @cached_property
    def _carried(self) -> list[Array]:
        return self._corners(self.scenery.carried_solids)

    @cached_property
    def _fixed(self) -> list[Array]:
        return self._corners(self.scenery.fixed_solids)

    def _corners(self, solids: Sequence[Any]) -> list[Array]:
        made = (np.asarray(solid(self.diagram.slots.evaluate), float) for solid in solids)
        return [corners for corners in made if corners.size and np.isfinite(corners).all()]

    def _lines(self, lines: Sequence[Any]) -> list[Array]:
        return [self.diagram.slots.evaluate(line).T for line in lines]

    def _points(self, lines: Sequence[Any], solids: list[Array]) -> Array:
        parts = (part.reshape(-1, 3) for part in (*self._lines(lines), *solids))
        return np.concatenate([np.empty((0, 3)), *parts])

    def _placed(
        self, frames: Array, lines: Sequence[Any], solids: list[Array]
    ) -> tuple[list[Array], list[SceneSolid]]:
        return (
            [_in_world(frames, line) for line in self._lines(lines) if np.ptp(line, axis=0).any()],
            [scene_solid(corners, frames, _MOST_TRIANGLES) for corners in solids],
        )

    def _plates(self, under: Array, reach: float) -> Iterator[Array]:
        for normal, distance in self.scenery.walls:
            inward = dense(normal)
            first = rotations.perpendicular(inward)
            centre = under + (distance - ca.dot(inward, under) + 0.02 * reach) * inward
            frame = ca.horzcat(first, ca.cross(inward, first), inward, centre)
            plate = primitives.box(reach * np.array([1.8, 1.8, 0.04]))
            yield primitives.placed_corners(self.diagram.slots.evaluate(frame), plate)


def drawn_contacts(diagram: Diagram, motion: Motion, tip: Array) -> list[DrawnContact]:
    """Those that have scenery, and whose poses are known. One without a `pose` rides on `tip`."""
    contacts, origin = [], np.tile(np.array(poses.ORIGIN, float), (len(tip), 1))
    for use in playing(diagram, "contact"):
        if scenery := member_of(use, "scenery"):
            own, other = _poses(use, "pose", motion, tip), _poses(use, "other_pose", motion, origin)
            if own is not None and other is not None:
                contacts.append(DrawnContact(diagram, use.path, scenery(), own, other))
    return contacts


def logged_touches(motion: Motion) -> Iterator[Array]:
    """The points that contacts give as outputs, with their loads."""
    for (path, member), points in motion.signals.items():
        loads = motion.signals.get((path, "loads"))
        if member == "points" and loads is not None and points.size == 3 * loads.size:
            loads = loads.reshape(len(loads), -1, 1)
            touches = np.concatenate([points.reshape(len(loads), -1, 3), loads], axis=2)
            yield np.where(loads > 0, touches, np.nan)


def box_around(points: Array) -> tuple[Array, float]:
    """The middle of the points, and the reach of a view that holds them with some room."""
    low, high = points.min(axis=0), points.max(axis=0)
    return (low + high) / 2, float(np.clip(0.65 * (high - low).max(), 0.005, 1e3))


def _poses(use: BlockUse, member: str, motion: Motion, default: Array) -> Array | None:
    """None if the input is not known, or is on fewer than three axes."""
    if wire_into(use, member) is None:
        return default
    values = motion.signals.get((use.path, member), np.empty(0))
    if values.shape[1:] == (3,):
        return np.c_[values, np.tile(poses.ORIGIN[3:], (len(values), 1))]
    return values if values.shape[1:] == (7,) else None


def _matrices(rows: Array) -> Array:
    turns = rows[:, 3:]
    is_valid = np.isfinite(turns).all(axis=1) & (np.abs(turns).max(axis=1) > 1e-9)
    turns = Rotation.from_quat(np.where(is_valid[:, None], turns, poses.ORIGIN[3:])).as_matrix()
    return np.concatenate([turns, np.nan_to_num(rows[:, :3, None])], axis=2)


def _in_world(frames: Array, points: Array) -> Array:
    return points @ frames[:, :, :3].transpose(0, 2, 1) + frames[:, None, :, 3]


def _seen_from(frames: Array, points: Array) -> Array:
    return (points - frames[:, None, :, 3]) @ frames[:, :, :3]
