"""The space in which a tip moves. The emulation blocks are written against this interface."""

from dataclasses import dataclass

from ..symbolic import Expr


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


def space_of(axes: int) -> TaskSpace:
    """The space of a velocity or a force with this many elements."""
    return TaskSpace(axes)
