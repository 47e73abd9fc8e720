"""Chooses the operating point from a run, and refuses one at which no linear model holds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..diagram.errors import InputError
from .build import Build
from .edges import Edge, edges_at
from .equations import Point
from .linear import linearised, logic_states
from .modes import judged
from .plant import Plant
from .results import OperatingPoint, Stability
from .settling import Settled, instant, settle, slow_rate
from .trajectory import Trajectory

_MARCHES = 20
_SAME_POLE = 0.02


@dataclass(frozen=True)
class Solution:
    """An operating point. A `frozen` one is an instant of the run, which no parameter moves."""

    build: Build
    settled: Settled
    frozen: bool = False

    @property
    def point(self) -> Point:
        return self.settled.point

    @cached_property
    def plant(self) -> Plant:
        return linearised(self.build.equations, self.point, self.settled.jacobian)

    @cached_property
    def stability(self) -> Stability:
        return judged(self.plant, self.settled.slow)

    @cached_property
    def touching(self) -> list[str]:
        return self.build.touching(self.point)

    @cached_property
    def approach(self) -> Solution | None:
        """The start of the run, if that is before this contact, and a mode rings there.

        A plain runaway is left out: it may be the fall that is meant to close the contact.
        """
        if self.frozen or not self.touching:
            return None
        start = instant(self.build.equations, self.build.start(self.point.setting))
        found = Solution(self.build, start, frozen=True)
        if found.touching or not np.isfinite(start.jacobian).all():
            return None
        poles = found.stability.poles
        if not (poles.size and poles[0].real and poles[0].imag):
            return None
        return None if poles[0].real > 0 and edge_error(found) else found

    @property
    def deciding(self) -> Solution:
        """A stable contact is of no use if the rig cannot get there."""
        if self.stability.growth_rate <= 0 and self.approach:
            return self.approach if self.approach.stability.growth_rate > 0 else self
        return self

    @property
    def growth_rate(self) -> float:
        """In contact or before it, whichever is larger."""
        return max(s.stability.growth_rate for s in (self, self.approach) if s)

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
        if self.frozen:
            text = f"the state at t = {time:g} s{where}"
            return OperatingPoint("instant", *rest, text, states, moving)
        if self.settled.kind == "rest":
            text = f"the equilibrium nearest the end of the run{where}"
            return OperatingPoint("equilibrium", *rest, text, states, moving)
        text = f"no equilibrium, but the steady motion nearest the end of the run{where}"
        return OperatingPoint("steady motion", *rest, f"{text} ({_rates(moving)})", states, moving)


def _rates(moving: dict[str, float]) -> str:
    """That of a coordinate says more than that of a torque."""
    name = min(moving, key=lambda name: not name.partition("[")[0].endswith(".q"))
    return f"`{name}` changes by {moving[name]:.3g} per s"


def _matters(solution: Solution, edge: Edge) -> bool:
    """Not if both sides have the same verdict and nearly the same poles."""
    build = solution.build
    jacobian = build.equations.jacobian(edge.across)
    if edge.jumps or not np.isfinite(jacobian).all():
        return True
    if build.touching(edge.across) != solution.touching:
        return True
    # Off the equilibrium, its neutral modes are only nearly so.
    slow = slow_rate(solution.point.setting)
    here = judged(solution.plant, slow)
    there = judged(linearised(build.equations, edge.across, jacobian), slow)
    if (here.verdict, here.poles.size) != (there.verdict, there.poles.size):
        return True
    gaps = np.abs(here.poles[:, None] - there.poles).min(axis=1, initial=np.inf)
    return bool((gaps > _SAME_POLE * np.abs(here.poles)).any())


def edge_error(solution: Solution) -> InputError | None:
    build, e = solution.build, solution.build.equations
    where = "the operating point"
    if not np.isfinite(solution.settled.jacobian).all():
        rows = np.flatnonzero(~np.isfinite(solution.settled.jacobian[: e.size]).all(1))
        owner = e.owners[rows[0]] if rows.size else None
        return InputError(
            f"the equations have no finite derivative at {where}"
            + (f", as in that of `{e.names[rows[0]]}`" if rows.size else ""),
            owner and owner.node.label_place,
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
        owner and owner.node.label_place,
        "move the point off the edge with a preload or an offset, or choose another with "
        "`--at TIME`",
    )


def at_instant(build: Build, point: Point) -> Solution:
    solution = Solution(build, instant(build.equations, point), frozen=True)
    if error := edge_error(solution):
        raise error
    return solution


def is_operating_point(solution: Solution) -> bool:
    """Where something still drifts, there must be a mode to judge."""
    settled = solution.settled
    if settled.kind == "accelerating":
        return False
    return not settled.drift.any() or bool(solution.stability.poles.size)


def search(build: Build, run: Trajectory) -> Solution:
    """The equilibrium nearest the end of the run, or else the steady motion there."""
    e, motions, edges = build.equations, list[Solution](), list[InputError]()
    forces = np.array([sum(np.abs(f).sum() for f in build.forces(p)) for p in run.points])
    for number, seed in enumerate(_seeds(build, run, np.nan_to_num(forces), motions)):
        if (settled := settle(e, seed)) is None:
            continue
        solution = Solution(build, settled)
        if number and not run.failure and _has_switched(solution, seed):
            continue  # a latch that the run left open must not close on the way
        if not is_operating_point(solution):
            motions += [solution] * (number == 0)
        elif error := edge_error(solution):
            if number == 0 and settled.kind == "rest" and _is_near(seed, settled.point):
                raise error
            edges.append(error)
        elif settled.kind == "rest" or (solution.touching and not (number or run.failure)):
            return solution
        else:
            motions.append(solution)
    if steady := [solution for solution in motions if is_operating_point(solution)]:
        return max(steady, key=lambda solution: bool(run.failure and solution.touching))
    if edges and not motions:
        raise edges[0]

    cause = "the search from the states of the run finds no point at which it rests"
    if motions:
        accelerates = motions[0].settled.kind == "accelerating"
        cause = "it keeps accelerating" if accelerates else "it drifts freely"
        cause += f" at the end of the run ({_rates(motions[0].moving())})"
    hint = "add what holds it still, such as a preload against a wall, or choose an instant with "
    if forces.any():
        hint += f"`--at`: the contact is loaded most at `--at {_time(run, build, forces):g}`"
    else:
        hint += "`--at TIME`"
    failure = f"; {run.failure}" if run.failure else ""
    raise InputError(f"the diagram has no equilibrium: {cause}{failure}", None, hint)


def _has_switched(solution: Solution, seed: Point) -> bool:
    e = solution.build.equations
    switches = e.variables[e.z][logic_states(e, e.tied(solution.settled.jacobian))[e.z]]
    return bool((solution.point.values[switches] != seed.values[switches]).any())


def _time(run: Trajectory, build: Build, forces: np.ndarray) -> float:
    return run.points[int(np.nanargmax(forces))].tick * build.equations.step


def _is_near(a: Point, b: Point) -> bool:
    return np.allclose(a.values, b.values, rtol=1e-6, atol=1e-9, equal_nan=True)


def _seeds(
    build: Build, run: Trajectory, forces: np.ndarray, motions: list[Solution]
) -> Iterator[Point]:
    """Where to start looking, the likeliest first. All have the inputs of the run's end.

    An unstable contact ends in a limit cycle or far away, but the run has passed near it.
    """
    e, points = build.equations, run.points
    end = points[-1]
    if run.failure:
        end = replace(end, tick=round(end.setting.duration / e.step))
    varied = e.variables[~logic_states(e, e.tied(e.jacobian(e.all_due(end))))]

    def like(values: np.ndarray) -> Point:
        mixed = end.values.copy()
        mixed[varied] = values[varied]
        return replace(end, values=mixed)

    yield end
    touching = np.flatnonzero(forces)
    chosen = touching[[-1, len(touching) // 2, 0]].tolist() if touching.size else []
    yield from (like(points[i].values) for i in dict.fromkeys(chosen) if i != len(points) - 1)
    if not run.failure and any(is_operating_point(m) and m.stability.stable for m in motions):
        return
    yield like(np.mean([point.values for point in points[-len(points) // 4 :]], axis=0))
    earlier = [len(points) // 2, len(points) // 8, 0]
    yield from (like(points[i].values) for i in dict.fromkeys(earlier))
    # The run ended before its steady motion could take it to where it rests.
    if run.failure and (steady := list(filter(is_operating_point, motions))):
        last = max(steady, key=lambda solution: bool(solution.touching)).settled
        ahead = end.setting.duration / _MARCHES
        for _ in range(_MARCHES):
            count = len(motions)
            yield e.moved(last.point, last.drift * ahead)
            if len(motions) > count:
                last = motions[-1].settled
            elif (ahead := ahead / 4) < end.setting.duration / _MARCHES**2:
                return
