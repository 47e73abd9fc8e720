"""Words which scheme of a comparison is closest to the reference, and by how much."""

from collections.abc import Iterable, Iterator

from ...log.closest import Ranking
from ...log.comparison import Case
from ...log.differences import is_cut_short
from ..content import Table
from ..wording import number

_SAME_END = 0.95  # a run that ends before this share of the others' time is judged on less


def conclusion(case: Case) -> list[str]:
    """A sentence for the position and one for the force, and then what limits them."""
    ranked = {name: found for name, found in case.rankings.items() if found.rms}
    lines = [f"In {name}, {_finding(case, name, found)}." for name, found in ranked.items()]
    return lines + list(_limits(case)) if lines else []


def sweep_conclusion(cases: list[Case]) -> list[str]:
    lines = []
    for name in cases[0].rankings if len(cases[0].errors) > 1 else ():
        winners = [found.closest for case in cases if (found := case.rankings.get(name))]
        counts = {k: winners.count(k) for k in cases[0].errors if k in winners}
        wins = [f"`{label}` at {count}" for label, count in counts.items()]
        wins += [f"no run clearly at {winners.count(None)}"] if None in winners else []
        closest = f"the closest to {_reference(cases[0])} is {_listed(wins)}"
        lines.append(f"In {name}, {closest} of the {len(cases)} points.")
    return lines


def closest_table(cases: list[Case]) -> Table:
    names = list(cases[0].rankings) if len(cases[0].errors) > 1 else []

    def cell(found: Ranking | None) -> str:
        if found is None or found.closest is None or found.ratio is None:
            return ""
        return f"{found.closest}, " + (
            "exact" if found.exact else f"{number(found.ratio, 2)} times"
        )

    rows = [[*c.settings.values(), *(cell(c.rankings.get(k)) for k in names)] for c in cases]
    header = [*cases[0].settings, *(f"closest in {name}" for name in names)]
    return Table(header, rows if names else [])


def _finding(case: Case, name: str, found: Ranking) -> str:
    unit = next(filter(None, (run.units.get(name) for run in case.runs.values())), "")
    unit, reference = unit.replace(", ", " and "), _reference(case)
    labels = [f"`{label}`" for label in found.rms]
    errors = [f"{number(error, 3)} {unit}".strip() for error in found.rms.values()]
    if exact := len(found.exact):
        matches = f"{_listed(labels[:exact])} {'matches' if exact == 1 else 'match'} {reference}"
        rest = f", and {labels[exact]} is off by {errors[exact]} rms" if labels[exact:] else ""
        return f"{matches} to round-off{rest}"
    if len(labels) == 1:
        return f"{labels[0]} is off {reference} by {errors[0]} rms"
    figures = f"{number(next(iter(found.rms.values())), 3)} against {errors[1]} rms"
    if found.closest is None or found.ratio is None:
        return f"{labels[0]} and {labels[1]} are about as close to {reference}: {figures}"
    rival = labels[1] if len(labels) == 2 else f"the next, {labels[1]}"
    times = number(found.ratio, 2)
    return f"{labels[0]} is {times} times closer to {reference} than {rival}: {figures}"


def _limits(case: Case) -> Iterator[str]:
    if left_out := [f"`{k}`" for k, run in case.runs.items() if is_cut_short(run)]:
        yield f"That leaves out {_listed(left_out)}, which did not finish."
    ranked = dict.fromkeys(label for found in case.rankings.values() for label in found.rms)
    ends = {k: min(case.runs[k].time[-1], case.reference.time[-1]) for k in ranked}
    for label, end in ends.items():
        if end < _SAME_END * max(ends.values()):
            yield f"`{label}` ends at {number(end)} s, so its errors cover less time than others'."


def _reference(case: Case) -> str:
    label = next(iter(case.runs))
    return "the truth" if label == "truth" else f"`{label}`"


def _listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
