"""The report of the probability of a rare failure."""

from collections.abc import Iterator

from hybridsim.blocks.text import counted

from ...search.rare_failure import RareFailure
from ..content import Code, Item, PageOnly, Report, Section, Table, Verdict
from ..wording import number, value_text, with_unit
from .appendix import Appendix


def rare_failure_report(result: RareFailure) -> Report:
    sections = [
        Section("Levels", list(_levels(result))),
        Section("Failing cases, the likeliest first", list(_cases(result))),
        *Appendix(result._origins).sections({}, "Parameters before the draws", result._origin),
    ]
    return Report("Rare failures", result.title, _verdict(result), sections, result.warnings)


def _verdict(result: RareFailure) -> Verdict:
    found, runs = result.failure_probability, counted(result.runs, "run")
    sure = f"With {100 * result.confidence:g}% confidence"
    value, lower, upper = (number(p, 3) for p in (found.value, found.lower, found.upper))
    if not found.value:
        seen = "Too few of {} failed to give an estimate." if result.cases else "None of {} failed."
        text = f"{seen.format(runs)} {sure}, the probability of a failure is below {upper}."
    else:
        odds = f", or 1 in {float(f'{1 / found.value:.2g}'):,.0f}" if found.value < 0.1 else ""
        text = (
            f"A draw fails with a probability of {value}{odds}. {sure}, it lies between {lower} "
            f"and {upper}. This took {runs}."
        )
    return Verdict("estimated" if result.status == "finished" else result.status, text)


def _levels(result: RareFailure) -> Iterator[Item]:
    if len(result.levels) == 1:
        (level,) = result.levels
        yield f"There is one, of plain draws: {level.failed:,} of {level.runs:,} failed."
        return
    rows = [
        [str(i), number(level.probability, 3), f"{level.runs:,}", f"{level.failed:,}"]
        for i, level in enumerate(result.levels, 1)
    ]
    yield Table(["Level", "probability", "runs", "failed"], rows, numeric=[1, 2, 3])
    yield (
        "Each level explores the runs of the last that had the least margin. A failure that no "
        "shrinking margin announces, such as a sudden divergence, may be missed."
    )


def _cases(result: RareFailure) -> Iterator[Item]:
    header = ["Case", *(with_unit(name, unit) for name, unit in result._units.items())]
    rows = [
        [str(i), *(value_text(case.values[name]) for name in result._units)]
        for i, case in enumerate(result.cases, 1)
    ]
    if rows and result._units:
        table = Table(header, rows, numeric=range(1, len(header)))
        yield PageOnly(lambda: [table]) if result.cases[0].commands else table
    for i, case in enumerate(result.cases, 1):
        yield f"Case {i}: {case.why}"
        if case.commands:
            yield Code("\n".join(case.commands.values()))
