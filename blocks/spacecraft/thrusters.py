from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

import casadi as ca

from .. import Block, BlockError, Equations, Input, Numbers, Output, Role, Signals
from ..fields import Check, Lengths, parameter, quantity, sized
from ..symbolic import Expr, Factored, clip, dense, iterate, norm, stack
from ..tracing import TICK_TOLERANCE, Watch
from .attachments import are_directions, as_columns, directions

_MOST_UNMET = 0.05  # of a demand


class Thrusters(Block):
    """On/off thrusters, which meet a demand on average by the width of one pulse per `period`.

    A pulse lasts a whole number of steps. What is lost to that rounding, or is too little for
    `min_impulse`, is added to the next period's pulse. A `demand` beyond the thrusters' reach gets
    the nearest force and moment that they can give. If they lack its direction, the run warns.

    Example:
        jets:
          type: thrusters
          positions: [[0, 1, 0], [0, -1, 0], [0, 1, 0], [0, -1, 0]]
          directions: [[1, 0, 0], [1, 0, 0], [-1, 0, 0], [-1, 0, 0]]
          thrust: 22 N
          min_impulse: 0.4 N·s
          period: 100 ms
          inputs: {demand: hold.force}
    """

    role = Role("drive")

    positions: Lengths = parameter("A row for each thruster, in the base's frame.")
    directions: Numbers = parameter("Of the force on the craft, a row for each thruster.")
    thrust: Annotated[Any, quantity("N", scalar=False)] = parameter(
        "While it is on: one, or one per thruster.", gt=0
    )
    min_impulse: Annotated[Any, quantity("N·s", scalar=False)] = parameter(
        "Of the shortest pulse: one, or one per thruster.", 0.0, ge=0
    )

    holds_itself: ClassVar[bool] = True
    zero_when_disabled: ClassVar[bool] = True

    demand = Input("The wanted force and moment, in the base's axes.", size=6, optional=True)
    duty = Input(
        "In place of `demand`: the share of the time, from 0 to 1, for which each is on.",
        size=lambda block: as_columns(block.directions, 3, "directions").size2(),
        optional=True,
    )

    force = Output("Force and moment in the base's axes, for `base_force`.", unit="N, N·m")
    on = Output("1 for each thruster that fires during this step.")

    def checks(self) -> Iterator[Check]:
        yield are_directions(self.directions, "directions")
        sized(self.min_impulse, self._full_loads().size2(), "min_impulse")

    def equations(self, s: Signals) -> Equations:
        if (s.demand is None) == (s.duty is None):
            raise BlockError("wire one of the inputs `demand` and `duty`", field="inputs")
        loads = self._full_loads()
        count, longest = loads.size2(), round(s.period / s.step)
        thrust = sized(self.thrust, count, "thrust")
        shortest = ca.ceil(self.min_impulse / thrust / s.step - TICK_TOLERANCE)
        s.require(
            ca.mmax(shortest) <= longest,
            "a pulse of `min_impulse` lasts {0:g} s, so `period` must be at least that",
            ca.mmax(shortest) * s.step,
        )
        due = ca.fmod(s.tick_time + s.step / 2, s.period) < s.step
        duty = clip(s.duty, 0, 1) if s.demand is None else _duties(loads, s.demand, due)
        if s.demand is not None:
            # Full thrust that is not enough is the normal way to brake.
            has_reserve = ca.logic_and(due, ca.mmax(duty) < 1)
            s.watch(Watch(has_reserve * _unmet_share(loads, s.demand, duty), _was_met))
        owed = s.state("owed", ca.SX.zeros(count)) + duty * longest
        steps = ca.fmin(ca.floor(owed + TICK_TOLERANCE), longest)
        steps = ca.if_else(steps < shortest, 0, steps)
        on = s.tick_time < s.hold("pulse_end", s.tick_time + (steps - 0.5) * s.step)
        return Equations(
            outputs={"force": loads @ on, "on": on},
            updates={"owed": owed - steps},
        )

    def _full_loads(self) -> Expr:
        """The force and moment of each thruster while it is on, as columns."""
        along = directions(self.directions, "directions")
        at, count = as_columns(self.positions, 3, "positions"), along.size2()
        if at.size2() != count:
            cause = f"there are {at.size2()} `positions` and {count} `directions`"
            raise BlockError(cause, field="positions")
        forces = dense(along @ ca.diag(sized(self.thrust, count, "thrust")))
        return ca.vertcat(forces, ca.cross(at, forces, 1))


def _unmet_share(loads: Expr, demand: Expr, duties: Expr) -> Expr:
    """A moment counts as a force at the thrusters' usual lever. Round-off is no demand."""
    thrust, moment = ca.norm_fro(loads[:3, :]), ca.norm_fro(loads[3:, :])
    weights = stack([ca.SX.ones(3), ca.repmat(ca.if_else(moment > 0, thrust / moment, 1), 3)])
    unmet = norm(weights * (demand - loads @ duties))
    return unmet / (norm(weights * demand) + 1e-6 * thrust)


def _was_met(share: Expr) -> Check:
    return Check(
        ca.logic_not(share > _MOST_UNMET),
        "the thrusters cannot push in the direction of the `demand`, so they gave the nearest "
        "load, which missed it by up to {0:.0f}%. Check `positions` and `directions`, or add "
        "thrusters",
        (100 * share,),
        fatal=False,
    )


def _duties(loads: Expr, demand: Expr, needed: Expr) -> Expr:
    """The duties from 0 to 1 whose load is nearest to the demand, by coordinate descent.

    Each axis is weighted by the thrusters' strength along it. The first guess is exact where every
    thruster has an opposite and none is saturated. It is improved only while it is `needed`.
    """
    gram, count = loads @ loads.T, loads.size2()
    inverse = dense(Factored(gram + 1e-12 * ca.trace(gram) * ca.SX.eye(6)).solve(loads))

    def improve(packed: Expr) -> Expr:
        duties, missing = packed[:count].elements(), packed[count:-1]
        moved = 0
        for i, old in enumerate(duties):
            pull = inverse[:, i] / ca.dot(inverse[:, i], loads[:, i])
            duties[i] = clip(old + ca.dot(pull, missing), 0, 1)
            missing, moved = (
                missing - loads[:, i] * (duties[i] - old),
                moved + (duties[i] - old) ** 2,
            )
        return stack([*duties, missing, moved])

    guess = clip(2 * inverse.T @ demand, 0, 1)
    start = stack([guess, demand - loads @ guess, needed])
    duties = iterate(improve, lambda packed: packed[-1] > 1e-18, start, 12)[:count]
    # Pulses have no slope. Rounding says so, and spares an analysis the slopes of every sweep.
    return ca.floor(duties * 2.0**30 + 0.5) / 2.0**30
