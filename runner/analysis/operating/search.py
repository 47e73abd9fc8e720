"""Chooses the operating point from the states of a run."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...diagram.errors import InputError
from ..linear.equations import Point
from ..linear.linearise import logic_states
from .build import AnalysisBuild
from .settling import settle
from .solution import Solution, edge_error, is_operating_point
from .trajectory import Trajectory

_EXTRAPOLATIONS = 20  # of a steady motion, beyond the end of the run


def find_operating_point(build: AnalysisBuild, run: Trajectory) -> Solution:
    """The equilibrium nearest the end of the run, or else the steady motion there."""
    e, motions, edges = build.equations, list[Solution](), list[InputError]()
    forces = np.abs(build.all_forces(run.points)).sum(axis=1)
    for number, seed in enumerate(_seeds(build, run, np.nan_to_num(forces), motions)):
        if (settled := settle(e, seed)) is None:
            continue
        solution = Solution(build, settled)
        if number and not run.failure and _has_switched(solution, seed):
            continue  # a latch that the run left open must not close on the way
        if not is_operating_point(solution):
            if number == 0:
                motions.append(solution)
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
        cause += f" at the end of the run ({motions[0].fastest_change()})"
    hint = "add what holds it still, such as a preload against a wall, or choose an instant with "
    if forces.any():
        hint += f"`--at`: the contact is loaded most at `--at {_time(run, build, forces):g}`"
    else:
        hint += "`--at TIME`"
    failure = f"; {run.failure}" if run.failure else ""
    raise InputError(f"the diagram has no equilibrium: {cause}{failure}", None, hint)


def _has_switched(solution: Solution, seed: Point) -> bool:
    e = solution.build.equations
    switches = e.variables[e.z][logic_states(e, e.steady_slopes(solution.settled.jacobian))[e.z]]
    return bool((solution.point.values[switches] != seed.values[switches]).any())


def _time(run: Trajectory, build: AnalysisBuild, forces: np.ndarray) -> float:
    return run.points[int(np.nanargmax(forces))].tick * build.equations.step


def _is_near(a: Point, b: Point) -> bool:
    return np.allclose(a.values, b.values, rtol=1e-6, atol=1e-9, equal_nan=True)


def _seeds(
    build: AnalysisBuild, run: Trajectory, forces: np.ndarray, motions: list[Solution]
) -> Iterator[Point]:
    """Where to start looking, the likeliest first. All have the inputs of the run's end.

    An unstable contact ends in a limit cycle or far away, but the run has passed near it.
    """
    e, points = build.equations, run.points
    end = points[-1]
    if run.failure:
        end = replace(end, tick=round(end.setting.duration / e.step))
    yield end
    logic, at_start = (
        logic_states(e, e.steady_slopes(e.jacobian(e.all_due(p)))) for p in (end, points[0])
    )
    # While it is at its limit, a rate limit looks like a counter.
    varied = e.variables[~logic | (e.is_general & ~at_start)]

    def like(values: np.ndarray) -> Point:
        mixed = end.values.copy()
        mixed[varied] = values[varied]
        return replace(end, values=mixed)

    touching = np.flatnonzero(forces)
    chosen = touching[[-1, len(touching) // 2, 0]].tolist() if touching.size else []
    yield from (like(points[i].values) for i in dict.fromkeys(chosen) if i != len(points) - 1)
    if not run.failure and any(is_operating_point(m) and m.stability.stable for m in motions):
        return
    yield like(points.values[-len(points) // 4 :].mean(axis=0))
    earlier = [len(points) // 2, len(points) // 8, 0]
    yield from (like(points[i].values) for i in dict.fromkeys(earlier))
    # The run ended before its steady motion could take it to where it rests.
    if run.failure and (steady := list(filter(is_operating_point, motions))):
        last = max(steady, key=lambda solution: bool(solution.touching)).settled
        ahead = end.setting.duration / _EXTRAPOLATIONS
        for _ in range(_EXTRAPOLATIONS):
            count = len(motions)
            yield e.moved(last.point, last.drift * ahead)
            if len(motions) > count:
                last = motions[-1].settled
            elif (ahead := ahead / 4) < end.setting.duration / _EXTRAPOLATIONS**2:
                return
