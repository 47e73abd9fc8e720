"""An operating point, and the refusal of one at which no linear model holds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from ...diagram.errors import InputError
from ...diagram.roles import moved_model
from ..linear.equations import Point
from ..linear.linearise import linearise
from ..linear.modes import stability_of, with_aliased
from ..linear.plant import Plant
from ..linear.results import Stability
from ..results import OperatingPoint
from .build import AnalysisBuild
from .edges import Edge, edges_at, open_loop_states
from .settling import Settled, instant, slow_rate
from .trajectory import Trajectory

_SAME_POLE = 0.02


@dataclass(frozen=True)
class Solution:
    """An operating point with its linear model and its stability.

    If it `is_instant`, it is a state of the run, which no parameter moves. `run` is the one from
    which it was found, unless it was followed from other values. `findings` are what the check
    against the motion has to say, and `keeps_ringing` is set if that shows a lasting oscillation.
    """

    build: AnalysisBuild
    settled: Settled
    is_instant: bool = False
    run: Trajectory | None = None
    findings: tuple[str, ...] = ()
    keeps_ringing: bool = False

    @property
    def point(self) -> Point:
        return self.settled.point

    @cached_property
    def plant(self) -> Plant:
        return linearise(self.build.equations, self.point, self.settled.jacobian)

    @cached_property
    def stability(self) -> Stability:
        x = self.build.equations.x
        found = with_aliased(stability_of(self.plant, self.slow), self.settled.jacobian[x, x])
        if found.stable and (self.keeps_ringing or self.open_loops):
            return replace(found, verdict="marginal")
        return found

    @cached_property
    def slow(self) -> float:
        """The rate below which modes count as neutral. It is zero if the slopes never change."""
        e, settled, setting = self.build.equations, self.settled, self.point.setting
        if settled.kind == "rest":
            return 0.0
        if not self.build.has_bodies:
            ahead = e.jacobian(e.moved(self.point, settled.drift * setting.duration))
            if np.array_equal(ahead[: e.size][e.is_read], settled.jacobian[: e.size][e.is_read]):
                return 0.0
        return slow_rate(setting)

    @cached_property
    def open_loops(self) -> list[str]:
        """The states whose loop is open at this point only. Short of a contact, it should be."""
        if len(self.touching) < len(self.build.contacts):
            return []
        return open_loop_states(self.build.equations, self.point, self.settled.jacobian)

    @cached_property
    def touching(self) -> list[str]:
        return self.build.touching(self.point)

    @cached_property
    def approach(self) -> Solution | None:
        """The start of the run, if that is before this contact, and a mode rings there.

        A plain runaway is left out: it may be the fall that is meant to close the contact.
        """
        if self.is_instant or not self.touching:
            return None
        start = instant(self.build.equations, self.build.start_point(self.point.setting))
        found = Solution(self.build, start, is_instant=True)
        if found.touching or not np.isfinite(start.jacobian).all():
            return None
        poles = found.stability.poles
        if not (poles.size and poles[0].real and poles[0].imag):
            return None
        return None if poles[0].real > 0 and edge_error(found) else found

    @property
    def deciding(self) -> Solution:
        """This point, or its approach if only that is unstable: the rig must get here first."""
        if self.stability.growth_rate <= 0 and self.approach:
            return self.approach if self.approach.stability.growth_rate > 0 else self
        return self

    @property
    def growth_rate(self) -> float:
        """The larger of the rates in and before contact. It is negative only if all is stable."""
        rate = max(s.stability.growth_rate for s in (self, self.approach) if s)
        return rate if self.stability.stable else max(rate, 0.0)

    def with_run(self, run: Trajectory) -> Solution:
        """A copy that keeps all that has been computed so far."""
        other = replace(self, run=run)
        vars(other).update(vars(self), run=run)
        return other

    def moving(self) -> dict[str, float]:
        e, drift = self.build.equations, self.settled.drift
        states = drift[: e.z.stop] if drift[: e.z.stop].any() else drift
        order = np.argsort(-np.abs(states), kind="stable")
        return {e.names[i]: float(drift[i]) for i in order if drift[i]}

    def described(self, time: float) -> OperatingPoint:
        if self.deciding is not self:
            text = (
                "the start of the run, not in contact. The contact that follows would be "
                f"{self.stability.verdict}, but the way there is not"
            )
            return replace(self.deciding.described(0), description=text)
        e, moving = self.build.equations, self.moving()
        where = ""
        if self.build.contacts:
            names = ", ".join(f"`{name}`" for name in self.touching)
            where = f", in contact with {names}" if names else ", not in contact"
        states = dict(zip(e.names[e.x], self.point.values[e.x].tolist(), strict=True))
        states |= dict(zip(e.names[e.z], self.point.values[e.variables[e.z]].tolist(), strict=True))
        rest = (time, bool(self.touching) if where else None)
        if self.is_instant:
            text = f"the state at t = {time:g} s{where}"
            return OperatingPoint("instant", *rest, text, states, moving)
        if self.settled.kind == "rest":
            text = f"the equilibrium nearest the end of the run{where}"
            return OperatingPoint("equilibrium", *rest, text, states, moving)
        text = f"no equilibrium, but the steady motion nearest the end of the run{where}"
        return OperatingPoint(
            "steady motion", *rest, f"{text} ({self.fastest_change()})", states, moving
        )

    def fastest_change(self) -> str:
        """Say what drifts most. A joint comes first, since it tells more than a torque."""
        e, moving = self.build.equations, self.moving()
        joints = set(compress(e.names, e.positions(moved_model)))
        name = min(moving, key=lambda name: name not in joints)
        return f"`{name}` changes by {moving[name]:.3g} per s"


def _matters(solution: Solution, edge: Edge) -> bool:
    """Whether the verdict or the poles differ on the two sides of an edge."""
    build = solution.build
    jacobian = build.equations.jacobian(edge.across)
    if edge.jumps or not np.isfinite(jacobian).all():
        return True
    if build.touching(edge.across) != solution.touching:
        return True
    # Off the equilibrium, its neutral modes are only nearly so.
    slow = slow_rate(solution.point.setting)
    here = stability_of(solution.plant, slow)
    there = stability_of(linearise(build.equations, edge.across, jacobian), slow)
    if (here.verdict, here.poles.size) != (there.verdict, there.poles.size):
        return True
    gaps = np.abs(here.poles[:, None] - there.poles).min(axis=1, initial=np.inf)
    return bool((gaps > _SAME_POLE * np.abs(here.poles)).any())


def edge_error(solution: Solution) -> InputError | None:
    """The refusal of a point at which no linear model holds, or None."""
    build, e = solution.build, solution.build.equations
    where = "the operating point"
    if not np.isfinite(solution.settled.jacobian).all():
        rows = np.flatnonzero(~np.isfinite(solution.settled.jacobian[: e.size]).all(1))
        owner = e.owners[rows[0]] if rows.size else None
        return InputError(
            f"the equations have no finite derivative at {where}"
            + (f", as in that of `{e.names[rows[0]]}`" if rows.size else ""),
            owner.node.label_place if owner else None,
            "move the point off the singular place, or choose another with `--at TIME`",
        )
    edges = edges_at(e, solution.point, solution.settled.jacobian)
    if (edge := next((edge for edge in edges if _matters(solution, edge)), None)) is None:
        return None
    across, row, _ = edge
    if changed := sorted({*build.touching(across)} ^ {*solution.touching}):
        return InputError(
            f"{where} is on the edge of the contact `{changed[0]}`, which carries no load there: "
            "the least motion opens or closes it, so no linear model holds",
            build.diagram.blocks[changed[0]].node.label_place,
            "press the contact closed with a preload, or choose a time in or out of contact "
            "with `--at TIME`",
        )
    owner = e.owners[row]
    return InputError(
        f"{where} is on an edge, such as that of a contact, a saturation or a relay: the "
        f"equation of `{e.names[row]}` switches there, so no linear model holds",
        owner.node.label_place if owner else None,
        "move the point off the edge with a preload or an offset, or choose another with "
        "`--at TIME`",
    )


def at_instant(build: AnalysisBuild, point: Point) -> Solution:
    solution = Solution(build, instant(build.equations, point), is_instant=True)
    if error := edge_error(solution):
        raise error
    return solution


def is_operating_point(solution: Solution) -> bool:
    """Whether it rests, or moves steadily with a mode to judge."""
    settled = solution.settled
    if settled.kind == "accelerating":
        return False
    if not settled.drift.any():
        return True
    return bool(solution.stability.poles.size) and not _is_passing(solution)


def _is_passing(solution: Solution) -> bool:
    """Whether a drift is only the slow part of a faster motion, as of a pendulum going over."""
    e, settled, point = solution.build.equations, solution.settled, solution.point
    if solution.build.has_bodies or not solution.slow:
        return False
    soon, *later = (
        e.moved(point, share * point.setting.duration * settled.drift) for share in (0.01, 0.5, 1)
    )
    if np.array_equal(e.jacobian(soon), settled.jacobian):
        return False  # it is steady until it meets something
    for ahead in later:
        if np.isfinite(jacobian := e.jacobian(ahead)).all():
            there = stability_of(linearise(e, ahead, jacobian), solution.slow)
            if there.neutral < solution.stability.neutral:
                return True
    return False
