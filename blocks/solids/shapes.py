"""How a diagram states a solid: as boxes, cylinders, spheres, hulls and meshes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..fields import (
    BlockError,
    Check,
    File,
    Length,
    Lengths,
    Numbers,
    Record,
    parameter,
    sized,
)
from ..mechanics.poses import as_pose, is_pose
from ..roles import ToNumbers
from ..symbolic import dense, stack

KINDS = ("box", "cylinder", "sphere", "hull", "mesh")


class Cylinder(Record):
    """A cylinder or a cone along z, about its middle. Its flat sides meet on the circle."""

    radius: Lengths = parameter("One, or those of the lower and the upper end.", ge=0)
    length: Length = parameter("Along z.", gt=0)
    facets: int = parameter("The number of its flat sides.", 64, ge=3, le=4096)


class Ball(Record):
    """A sphere about the origin."""

    radius: Length = parameter("Its radius.", gt=0)


@dataclass(frozen=True)
class FixedShape:
    """A shape in plain numbers. `field` is its place in the block, for errors."""

    field: str
    kind: str
    numbers: tuple[float, ...]
    pose: tuple[float, ...]
    cut: bool
    file: File | None = None
    unit: str | None = None
    merge: float | None = None


class SolidShape(Record):
    """One shape of a solid. It has one of `box`, `cylinder`, `sphere`, `hull` and `mesh`."""

    box: Lengths | None = parameter("Its whole lengths along x, y and z.", None, gt=0)
    cylinder: Cylinder | None = parameter("A cylinder or a cone along z.", None)
    sphere: Length | Ball | None = parameter("Its radius.", None, gt=0)
    hull: Lengths | None = parameter("The convex solid around these points, a row each.", None)
    mesh: File | None = parameter("An STL or OBJ file.", None)
    unit: str | None = parameter("The unit of length of the `mesh`, such as `mm`.", None)
    merge: Length | None = parameter(
        "Triangles of the `mesh` within this distance of a plane are merged. 1 µm by default.",
        None,
        ge=1e-9,
    )
    pose: Numbers | None = parameter("The position or pose of the shape's own origin.", None)
    cut: bool = parameter("Take this shape away from those before it in the list.", False)

    def checks(self) -> Iterator[Check]:
        if sum(getattr(self, kind) is not None for kind in KINDS) != 1:
            hint = "for several shapes, write a list with one in each item"
            raise BlockError(f"a shape needs exactly one of {', '.join(KINDS)}", hint=hint)
        for field in ("unit", "merge"):
            if self.mesh is None and getattr(self, field) is not None:
                hint = "write each length with its unit, as in `[20 mm, 20 mm, 5 mm]`"
                raise BlockError(f"`{field}` is for a `mesh`", field=field, hint=hint)
        yield is_pose(self.pose, "pose")

    def fixed(self, to_numbers: ToNumbers, field: str, with_pose: bool) -> FixedShape:
        """Its present numbers. Other values of them need another build."""
        kind = next(kind for kind in KINDS if getattr(self, kind) is not None)
        numbers = to_numbers(self._dimensions(f"{field}.{kind}")).ravel()
        pose = to_numbers(as_pose(self.pose if with_pose else None, f"{field}.pose")).ravel()
        merge = None if self.merge is None else to_numbers(self.merge).item()
        plain = tuple(numbers.tolist()), tuple(pose.tolist())
        return FixedShape(field, kind, *plain, self.cut, self.mesh, self.unit, merge)

    def _dimensions(self, field: str) -> Any:
        if self.box is not None:
            return sized(self.box, 3, field)
        if (round_ := self.cylinder) is not None:
            radii = sized(round_.radius, 2, f"{field}.radius").elements()
            return stack([round_.length, *radii, round_.facets])
        if self.sphere is not None:
            return self.sphere.radius if isinstance(self.sphere, Ball) else self.sphere
        if self.hull is not None:
            return sized(self.hull, (max(dense(self.hull).size1(), 4), 3), field)
        return np.empty(0)
