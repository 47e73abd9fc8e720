"""What `inspect` gives."""

from dataclasses import asdict, dataclass, field
from typing import Any

from ..diagram.slots import Array


@dataclass(frozen=True, kw_only=True)
class InspectResult:
    """What was understood of a URDF file, at one q and v, with its root link fixed.

    `joints` are those of q, in its order. `bias` has gravity and friction, but no limit stops.
    `jacobian` has linear rows and then angular ones, in world axes. `tip_inertia` is None where its
    rank is below 6. For a file without inertias the dynamics are None, and `error` says why.
    """

    name: str
    tip: str
    joints: list[str]
    mass: float
    q: Array
    v: Array
    tip_position: Array
    tip_rotation: Array
    jacobian: Array
    mass_matrix: Array | None = None
    bias: Array | None = None
    tip_inertia: Array | None = None
    error: str | None = None
    warnings: list[str]
    joint_details: dict[str, dict[str, Any]] = field(repr=False)
    links: dict[str, dict[str, Any]] = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"status": "bad_input" if self.error else "ok"} | asdict(self)
