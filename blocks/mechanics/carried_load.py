"""What a rigid tool's weight and inertia put on the sensor that carries it."""

from collections.abc import Iterator

from ..fields import Check, Lengths, Mass, Record, parameter, sized
from ..symbolic import Expr, dense, stack
from ._inertia import Inertias, distribution, inertia_checks, inertia_tensor


class Load(Record):
    """What hangs on a force sensor."""

    mass: Mass = parameter("Of all that the sensor carries.", ge=0)
    centre: Lengths = parameter("Its centre of mass, from the tip and in the tip's axes.", 0.0)
    inertia: Inertias = parameter(
        "About that centre, in the tip's axes: one moment, three, or a matrix.", 0.0
    )

    def checks(self) -> Iterator[Check]:
        return inertia_checks(self.inertia, "inertia")

    def body(self, field: str) -> Expr:
        centre = sized(self.centre, 3, f"{field}.centre")
        return distribution(dense(self.mass), centre, inertia_tensor(self.inertia, "inertia"))


def load_in_field(body: Expr, field: Expr) -> Expr:
    """The force, and the moment about the origin, where a unit mass at r weighs `field @ [r; 1]`.

    `body` is the mass distribution ∫ [r; 1] [r; 1]ᵀ dm. The load is linear in it, so a calibration
    is least squares.
    """
    sums = field @ body
    twist = sums[:, :3] - sums[:, :3].T
    return stack([sums[:, 3], twist[2, 1], twist[0, 2], twist[1, 0]])
