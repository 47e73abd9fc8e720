"""What is wrong, in sentences, and changes that the analysis has found to cure it."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from ...diagram.errors import InputError
from ..linear.results import Stability
from ..method.paper import PaperResults
from ..operating.analyzer import Analyzer
from ..operating.solution import Solution
from ..results import Advice
from .adjustable import Adjustable, adjustable_parameters, first_damping
from .sweep import present_value

_FACTORS = (1.5, 2, 3, 5, 10, 30)
_MOST_CURES = 4
_COMFORTABLE = 2.5  # a Routh margin, at which |T| peaks at 2.6 with critical damping


def advise(analyzer: Analyzer, paper: PaperResults | None) -> list[Advice]:
    nominal, advice = analyzer.nominal, list[Advice]()
    for subject, solution in (("It", nominal), ("Before contact it", nominal.approach)):
        if solution and solution.stability.verdict == "unstable":
            advice += map(
                Advice, [_growing(subject, solution.stability), *_causes(solution, paper)]
            )
    if advice:
        advice += _cures(analyzer, lambda solution: solution.growth_rate < 0)
    elif nominal.keeps_ringing:
        advice.append(Advice("A switch keeps up an oscillation, so a disturbance never dies away."))
    elif nominal.stability.growth_rate < 0 and nominal.open_loops:
        text = (
            f"Nothing holds `{nominal.open_loops[0]}` here, although it acts on the loop "
            "elsewhere: a saturation at its limit, a dead zone or a slope of zero has opened "
            "that loop."
        )
        advice.append(Advice(text))
    elif nominal.stability.verdict == "marginal":
        what = (
            "A mode rings without damping" if nominal.stability.poles.size else "Nothing holds it"
        )
        what = "A slow drift grows" if nominal.stability.growth_rate < 0 else what
        advice.append(Advice(f"{what}, so a disturbance never dies away."))
    elif paper and nominal.touching and 1 < paper.routh_margin < _COMFORTABLE:
        advice.append(Advice(_ringing(paper)))
        advice += _cures(analyzer, _is_comfortable, most=2)
    if paper:
        advice += map(Advice, _cautions(nominal, paper))
    return list({entry.text: entry for entry in advice}.values())


def _is_comfortable(solution: Solution) -> bool:
    paper = solution.build.paper
    return solution.growth_rate < 0 and bool(paper and paper.margin(solution.point) >= _COMFORTABLE)


def _growing(subject: str, stability: Stability) -> str:
    pole = stability.poles[0]
    what = f"an oscillation at {abs(pole.imag):.3g} rad/s" if pole.imag else "a disturbance"
    return f"{subject} is unstable: {what} doubles every {math.log(2) / pole.real:.3g} s."


def _ringing(paper: PaperResults) -> str:
    return (
        f"The largest inertia ratio, {paper.inertia_ratio[-1]:.3g}, is near the paper's limit of "
        f"{paper.routh_limit:.3g}: on a locked tip the real force is up to "
        f"{paper.peak_transmissivity:.3g} times the simulated one, at {paper.peak_frequency:.3g} "
        f"rad/s. Keep the ratio below {paper.routh_limit / _COMFORTABLE:.3g}."
    )


def _causes(solution: Solution, paper: PaperResults | None) -> Iterator[str]:
    """The design rules that are broken, and that fit the way in which it rings."""
    frequency, plant = abs(solution.stability.poles[0].imag), solution.plant
    delay = solution.point.setting.delays.max() if plant.lines else 0.0
    if frequency and (delay or plant.period):
        late = delay + plant.period / 2
        causes = [f"a delay of {delay:.3g} s"] if delay else []
        if plant.period:
            causes.append(f"sampling every {plant.period:.3g} s")
        lost = float(f"{math.degrees(late * frequency):.2g}")
        yield f"At that frequency the loop loses {lost:g}° to {' and '.join(causes)}."
    formulas = solution.build.paper
    if not (paper and formulas and frequency):
        return
    loop = paper.drift_loop
    omega_p = math.sqrt(loop.position_gain)
    ratios = paper.blocked_ratio if paper.blocked_ratio.size else paper.inertia_ratio
    if not solution.touching:
        if loop.routh_limit < 1:
            yield f"Free motion needs ωp = {omega_p:.3g} rad/s below 2 ωa = {2 * loop.omega_a:.3g}."
        elif loop.omega_a < math.inf and formulas.is_tied:
            yield (
                "In the DAE scheme the actuator's lag sits inside the target's own spring loop. "
                f"That needs joint damping over joint stiffness above about 1/ωa = "
                f"{1 / loop.omega_a:.3g} s. The ODE scheme has no such loop."
            )
    elif ratios[-1] >= loop.routh_limit:
        yield (
            f"The rig is too light for this target: the inertia ratio is {ratios[-1]:.3g}, and "
            f"the paper's limit for these bandwidths is {loop.routh_limit:.3g}."
        )
    elif ratios[0] < 1 and frequency > 2 * omega_p:
        yield (
            f"The rig is heavier than the target: the least inertia ratio is {ratios[0]:.3g}. "
            "Below 1 a lightly damped wall chatters, and below 1/2 any delay or sampling does."
        )
    elif ratios[-1] > loop.routh_limit / 2 and frequency < 2 * omega_p:
        yield (
            f"The inertia ratio of {ratios[-1]:.3g} meets the paper's limit of "
            f"{loop.routh_limit:.3g}, but that holds only for a rigid wall, a plain lag and a "
            "target that does not react to the force. Here the true limit is lower."
        )


def _cautions(solution: Solution, paper: PaperResults) -> Iterator[str]:
    if not paper.drift_loop.position_gain:
        yield (
            "The plain law matches accelerations only, so any unmeasured force makes the rig drift "
            "from the target. Give the controller a `bandwidth`."
        )
    largest = np.nan_to_num(paper.inertia_ratio_along_run[:, -1])
    if largest.max() >= paper.routh_limit > paper.inertia_ratio[-1]:
        yield (
            f"Elsewhere in the run the inertia ratio reaches {largest.max():.3g}, over the paper's "
            f"limit. Check that posture with `--at {paper.time[np.argmax(largest)]:g}`."
        )
    if solution.growth_rate >= 0:
        return
    if paper.routh_margin <= 1:
        yield (
            f"It is stable here, although the inertia ratio of {paper.inertia_ratio[-1]:.3g} is "
            f"over the paper's limit of {paper.routh_limit:.3g}. A stiffer contact, or one that "
            "blocks more directions, may not be."
        )
    if paper.inertia_ratio[0] < 0.5:
        yield (
            f"The least inertia ratio is {paper.inertia_ratio[0]:.3g}. Below 1/2 a hard impact "
            f"keeps bouncing, and the rig needs {paper.effort:.3g} N·m per N of contact force."
        )


def _cures(
    analyzer: Analyzer, cured: Callable[[Solution], bool], most: int = _MOST_CURES
) -> list[Advice]:
    tried, near = adjustable_parameters(analyzer.build), analyzer.nominal
    found = (_cure(analyzer, near, parameter, cured) for parameter in tried)
    cures = list(islice(filter(None, found), most))
    if cures or not tried or near.growth_rate < 0:
        return cures
    names = ", ".join(f"`{parameter.name}`" for parameter in tried)
    return [Advice(f"No change of up to {_FACTORS[-1]} times in one of {names} cures it alone.")]


def _cure(
    analyzer: Analyzer, near: Solution, parameter: Adjustable, cured: Callable[[Solution], bool]
) -> Advice | None:
    """The least change that works, and that still works if it is only partly made."""
    present, unit = present_value(analyzer.diagram, parameter.name)
    if present is None or not math.isfinite(present):
        return None
    poles = near.deciding.stability.poles
    base = present or first_damping(analyzer.diagram, parameter.name, abs(poles[0].imag))
    if not base:
        return None

    def attempt(value: float, by_run: bool = False) -> Solution | None:
        try:
            change = {parameter.name: value}
            solution = analyzer.solve(change) if by_run else analyzer.follow(change, near)
            return solution if cured(solution) else None
        except InputError:
            return None

    granularity = analyzer.granularity(parameter.name, *sorted((base / 2, base)))
    for factor in _FACTORS:
        for direction in parameter.directions:
            value = float(f"{base * factor**direction:.2g}")
            value = max(round(value / granularity), 1) * granularity if granularity else value
            promising = attempt(value) and (granularity or attempt(value / 1.1**direction))
            if promising and (solution := attempt(value, by_run=True)):
                rate, shown = solution.stability.growth_rate, f" {unit}" if unit else ""
                verb = "Raise" if value > present else "Lower"
                text = (
                    f"{verb} `{parameter.name}` from {present:g} to "
                    f"{value:g}{shown}: the slowest mode then decays at {-rate:.3g} 1/s."
                )
                return Advice(f"{text} {parameter.cost}".strip(), {parameter.name: value}, rate)
    return None
