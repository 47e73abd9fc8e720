"""The report of one run."""

import math
from collections.abc import Iterator, Mapping

from ...log.result import RunResult
from ..content import Item, PageOnly, Report, Section, Table, Verdict
from ..thinning import samples_of
from ..wording import number, with_unit
from .appendix import Appendix
from .conditions import conditions_of, with_condition
from .signals import points_per_curve, run_figures, thinning_note
from .timing import timing_section

_JUDGED = ("passed", "failed")


def run_report(run: RunResult) -> Report:
    appendix = Appendix({run.label: run._origin})
    sections = [
        Section("Results", result_tables({"": run})),
        playback_section("Playback", run, appendix, run.label),
        Section("Signals", [PageOnly(lambda: _signals(run))]),
        timing_section(run),
        *appendix.sections({run.label: run.path}),
    ]
    footer = [f"Log: {run.path}"]
    if seconds := run.seconds:
        built = f"after {seconds['build']:.2g} s to build"
        footer.insert(0, f"{run.steps:,} steps in {seconds['run']:.3g} s, {built}")
    return Report("Run", run.title, run_verdict(run), sections, run.warnings, footer)


def status_word(run: RunResult) -> str:
    word = "unfinished" if run.status == "running" else str(run.status)
    return Verdict(word, "", doubtful=bool(run.doubt)).headline


def run_verdict(run: RunResult) -> Verdict:
    if run.status == "running":
        with samples_of(run) as samples:
            count = samples.count
            reached = f"ends at t = {samples.time[count - 1]:g} s" if count else "has no sample"
        return Verdict("unfinished", f"The run was killed, or is still going. Its log {reached}.")
    if run.status not in _JUDGED:
        text = ""
    elif unmet := [f"`{name}`" for name, met in run.requirements.items() if not met]:
        text = f"Not met: {', '.join(unmet)}."
    else:
        count = len(run.requirements)
        few = {0: "The diagram states no requirement.", 1: "Its requirement is met."}
        text = few.get(count, f"All {count} requirements are met.")
    if run.doubt:
        text = f"{text} {run.doubt.text}".strip()
    return Verdict(run.status, text, run.reason, bool(run.doubt))


def result_tables(
    runs: Mapping[str, RunResult], conditions: Mapping[str, dict[str, str]] | None = None
) -> list[Table]:
    """Lists metrics and requirements, with a column for each run.

    `conditions` go by the run's label. Without them, they are read from each run's sources.
    """
    metrics: dict[str, dict[str, str]] = {}
    verdicts: dict[str, dict[str, str]] = {}
    units = {name: unit for run in runs.values() for name, unit in run.metric_units.items()}
    for label, run in runs.items():
        for name, value in run.metrics.items():
            row = metrics.setdefault(with_unit(name, units.get(name)), {})
            row[label] = number(value, 6 if len(runs) == 1 else 5)
        for name in run.test.not_judged["metrics"] if run.test else ():
            metrics.setdefault(with_unit(name, units.get(name)), {})[label] = "not judged"
        owner = runs[run.test.diagram] if run.test else run
        if owner.requirements:
            written = conditions[label] if conditions else conditions_of(owner._origin)
            for name in owner.requirements:
                verdicts.setdefault(with_condition(name, written), {})[label] = _judged(run, name)
    if len(runs) > 1:
        verdicts["the run as a whole"] = {label: status_word(run) for label, run in runs.items()}
    return [
        table_by_run("Metrics", metrics, runs),
        table_by_run("Requirements", verdicts, runs),
        *(_halved_table(label, run) for label, run in runs.items() if run.halved),
    ]


def _halved_table(label: str, run: RunResult) -> Table:
    rows = []
    for name, fine in run.halved.items():
        value = run.metrics.get(name, math.nan)
        share = (
            f"{number(100 * (fine - value) / abs(value), 2)}%" if 0 < abs(value) < math.inf else ""
        )
        cells = number(fine, 6), number(fine - value, 3), "" if math.isnan(fine) else share
        rows.append([with_unit(name, run.metric_units.get(name)), *cells])
    heading = f"{label} at half the step" if label else "At half the step"
    return Table([heading, "value", "change", "relative"], rows, numeric=[1, 2, 3])


def table_by_run(
    heading: str, cells: Mapping[str, Mapping[str, str]], runs: Mapping[str, RunResult]
) -> Table:
    """Makes a table with a column for each run, from `cells` by row name and by run label."""
    rows = [[name, *(row.get(label, "") for label in runs)] for name, row in cells.items()]
    return Table([heading, *runs], rows, numeric=range(1, len(runs) + 1))


def playback_section(title: str, run: RunResult, appendix: Appendix, label: str) -> Section:
    def make() -> list[Item]:
        from .playback import playback_items

        return playback_items(run, appendix.diagrams.get(label))

    return Section(title, [PageOnly(make)])


def _judged(run: RunResult, requirement: str) -> str:
    # Only a run that reached its end can meet a requirement.
    if requirement not in run.requirements or not (run.test or run.status in _JUDGED):
        return "not judged"
    return "met" if run.requirements[requirement] else "NOT MET"


def _signals(run: RunResult) -> Iterator[Item]:
    points = points_per_curve([run])
    yield from run_figures(run, points)
    if run.signals:
        yield from thinning_note([run], points)
    else:
        yield "The diagram logs no signal. Name some under `log:`."
