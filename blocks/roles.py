"""How a block says what it is for, so that analysis, drawings and playback need not guess.

A block declares one `Role`, as it declares a port. A parameter says what it `acts_as`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, TypeAlias, get_args

Purpose: TypeAlias = Literal[
    "drive", "target", "reference", "controller", "compensator",
    "actuator", "rig", "contact", "sensor",
]  # fmt: skip
Effect: TypeAlias = Literal["rounding", "inertia", "stiffness", "damping", "gain"]

_PHYSICAL = ("actuator", "rig", "contact", "sensor")

# The ports, parameters and methods that the runner reads of a block with each purpose.
_REQUIRED = {
    "target": ("model", "q"),
    "controller": ("q", "acceleration", "bandwidth", "damping_ratio"),
    "actuator": ("bandwidth",),
    "contact": ("force",),
}
_OPTIONAL = {
    "target": ("force", "pose"),
    "controller": ("force_gain",),
    "rig": ("model", "q", "torque", "force", "pose"),
    "contact": ("scenery", "checks_step_with", "pose", "other_pose", "points", "loads", "captured"),
}


class Role:
    """The part that a block plays in a hybrid test: `role = Role("contact", force="push")`.

    `names` gives the block's own name for a member that the purpose calls otherwise. `positions`
    lists the states that are positions or angles. A `tied` target takes its motion from the rig.
    """

    def __init__(
        self, purpose: Purpose, *, positions: Sequence[str] = (), tied: bool = False, **names: str
    ) -> None:
        require_choice(purpose, Purpose, "a role")
        required = _REQUIRED.get(purpose, ())
        members = (*required, *_OPTIONAL.get(purpose, ()))
        for member in names:
            if member not in members:
                known = ", ".join(members) or "none"
                raise ValueError(f"the role `{purpose}` has no member `{member}`; it has {known}")
        self.purpose, self.tied = purpose, tied
        self.positions = (positions,) if isinstance(positions, str) else tuple(positions)
        self.names = {member: names.get(member, member) for member in members}
        self.needed = [member for member in members if member in required or member in names]

    @property
    def physical(self) -> bool:
        """Whether it is hardware in the real test, as opposed to software."""
        return self.purpose in _PHYSICAL


# Gives the present values of an expression of parameters, as a matrix.
ToNumbers: TypeAlias = Callable[[Any], Any]


@dataclass(frozen=True)
class Scenery:
    """What playback draws of a contact. A line is a matrix with one point per column.

    What is `fixed` is in the world or the second body's frame, and what is `carried` is in the
    tip's. Each of the `walls` is the unit vector into an endless plane, and the plane's distance
    from the origin. A solid is a function of `numbers` that gives n x 3 x 3 triangle corners.
    `touches` takes the tip's pose in the fixed frame, and gives a column [x, y, z, depth] for each
    point that may touch.
    """

    fixed: Sequence[Any] = ()
    carried: Sequence[Any] = ()
    walls: Sequence[tuple[Any, Any]] = ()
    fixed_solids: Sequence[Callable[[ToNumbers], Any]] = ()
    carried_solids: Sequence[Callable[[ToNumbers], Any]] = ()
    touches: Callable[[Any], Any] | None = None


@dataclass(frozen=True)
class ActsAs:
    """Marks a parameter with its effect."""

    effect: Effect


@cache
def declared_role(kind: type) -> Role | None:
    """Found by its type, as ports are, so that no attribute's name is reserved."""
    attributes = (value for base in kind.__mro__ for value in vars(base).values())
    return next((value for value in attributes if isinstance(value, Role)), None)


def require_choice(given: str, choices: Any, what: str) -> None:
    if given not in get_args(choices):
        raise ValueError(f"{what} is one of {', '.join(get_args(choices))}, not `{given}`")
