"""A circular orbit, seen from a frame that falls with it and does not turn."""

from collections.abc import Iterator

import casadi as ca

from .. import rotations
from ..fields import AngularFrequency, Check, Record, parameter
from ..symbolic import Expr, stack


class Orbit(Record):
    """Mass at r gains the acceleration n² (3 (r·u) u − r), where u points away from the planet.

    At t = 0, x points away from the planet and y ahead. u turns about z.
    """

    rate: AngularFrequency = parameter("n, which is 0.00113 rad/s at a height of 400 km.", ge=0)

    def checks(self) -> Iterator[Check]:
        yield Check(
            self.rate < 0.0013,
            "an orbit's `rate` of {0:.3g} rad/s is faster than any around the Earth; it is 2π over "
            "the period",
            (self.rate,),
            fatal=False,
            field="rate",
        )

    def attitude(self, t: Expr) -> Expr:
        """Of the frame that turns with the orbit, whose x stays away from the planet."""
        half = self.rate * t / 2
        return stack([0, 0, ca.sin(half), ca.cos(half)])

    def gradient(self, t: Expr) -> Expr:
        """The matrix that takes a position to its acceleration."""
        up = rotations.matrix(self.attitude(t))[:, 0]
        return self.rate**2 * (3 * up @ up.T - ca.SX.eye(3))
