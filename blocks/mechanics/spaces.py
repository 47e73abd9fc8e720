"""The space in which a tip moves. The emulation blocks are written against this interface."""

from dataclasses import dataclass

from .. import rotations
from ..symbolic import Expr, stack


@dataclass(frozen=True)
class TaskSpace:
    """Straight axes, on which a pose is a position and its rate is the velocity."""

    axes: int

    @property
    def pose_size(self) -> int:
        return self.axes

    @property
    def units(self) -> dict[str, str]:
        return {"pose": "m", "velocity": "m/s", "acceleration": "m/s²", "force": "N", "mass": "kg"}

    def difference(self, a: Expr, b: Expr) -> Expr:
        """a ⊖ b: the motion, one number per axis, that takes pose b to pose a."""
        return a - b

    def pose_rate(self, pose: Expr, velocity: Expr) -> Expr:
        return velocity

    def normalised(self, pose: Expr) -> Expr | None:
        """The nearest valid pose, or None where every value is valid."""
        return None


@dataclass(frozen=True)
class SixAxes(TaskSpace):
    """The space of a tip that also turns. A pose is a position and a quaternion. Velocities and
    forces are linear, then angular, in world axes, and a moment is about the tip."""

    axes: int = 6

    @property
    def pose_size(self) -> int:
        return 7

    @property
    def units(self) -> dict[str, str]:
        return {
            "pose": "m, quaternion",
            "velocity": "m/s, rad/s",
            "acceleration": "m/s², rad/s²",
            "force": "N, N·m",
            "mass": "kg, kg·m²",
        }

    def difference(self, a: Expr, b: Expr) -> Expr:
        turn = rotations.multiply(a[3:], rotations.conjugate(b[3:]))
        return stack([a[:3] - b[:3], rotations.to_vector(turn)])

    def pose_rate(self, pose: Expr, velocity: Expr) -> Expr:
        return stack([velocity[:3], rotations.rate(pose[3:], velocity[3:])])

    def normalised(self, pose: Expr) -> Expr:
        return stack([pose[:3], rotations.unit(pose[3:])])


def space_of(axes: int) -> TaskSpace:
    """The space of a velocity or a force with this many elements."""
    return SixAxes() if axes == 6 else TaskSpace(axes)
