"""The report of one run."""

from collections.abc import Mapping

from ...log.result import RunResult
from ..content import Item, Report, Section, Table, Verdict, tone_of
from ..style import figures
from ..thinning import samples_of
from .playback import playback_section
from .record import Record
from .signals import points_per_curve, run_figures
from .timing import timing_section

_JUDGED = ("passed", "failed")


def run_report(run: RunResult) -> Report:
    record, points = Record({run.label: run._origin}), points_per_curve([run])
    with samples_of(run) as samples:
        count = samples.count
    plots: list[Item] = [*run_figures(run, points)]
    if not plots:
        plots.append("The diagram logs no signal. Name some under `log:`.")
    elif count > points:
        plots.append(
            f"Each curve shows about {points:,} of its {count:,} samples: the lowest and the "
            "highest of each stretch of time, so no peak is lost."
        )
    sections = [
        Section("Results", [*run.warnings, *result_tables({"Value": run}, record)]),
        *playback_section(run, record.diagrams.get(run.label)),
        Section("Signals", plots),
        timing_section(run, points),
        *record.sections({run.label: run.path}),
    ]
    return Report("Run", run.title, run_verdict(run), sections)


def status_word(run: RunResult) -> str:
    return "unfinished" if run.status == "running" else str(run.status)


def run_verdict(run: RunResult) -> Verdict:
    word, unmet = status_word(run), [name for name, met in run.requirements.items() if not met]
    if run.status == "running":
        with samples_of(run) as samples:
            reached = samples.count and f"ends at t = {samples.time[samples.count - 1]:g} s"
        text = f"The run was killed, or is still going. Its log {reached or 'has no sample'}."
    elif run.status not in _JUDGED:
        text = sentence(run.reason)
    elif unmet:
        text = f"Not met: {', '.join(f'`{name}`' for name in unmet)}. {sentence(run.reason)}"
    else:
        count = len(run.requirements)
        met = {0: "The diagram states no requirement.", 1: "Its requirement is met."}
        text = met.get(count, f"All {count} requirements are met.") + f" {sentence(run.reason)}"
    return Verdict(word, tone_of(word) or "open", text.strip())


def sentence(text: str) -> str:
    return text and f"{text[0].upper()}{text[1:].rstrip('.')}."


def result_tables(runs: Mapping[str, RunResult], record: Record) -> list[Table]:
    """A column for each run. Only a run that reached its end can meet a requirement."""

    def judged(run: RunResult, name: str) -> str:
        if name not in run.requirements:
            return ""
        if run.status not in _JUDGED:
            return "not judged"
        return "met" if run.requirements[name] else "NOT MET"

    required = dict.fromkeys(name for run in runs.values() for name in run.requirements)
    verdicts = [
        [name, record.requirement(name), *(judged(run, name) for run in runs.values())]
        for name in required
    ]
    if len(runs) > 1:
        verdicts.append(["the run", "", *map(status_word, runs.values())])
    units = {name: unit for run in runs.values() for name, unit in run.metric_units.items()}
    metrics = [
        [
            name,
            *(figures(r.metrics[name], 5) if name in r.metrics else "" for r in runs.values()),
            unit,
        ]
        for name, unit in units.items()
    ]
    heads = list(runs) if len(runs) > 1 else ["Verdict"]
    return [
        Table(["Requirement", "Condition", *heads], verdicts, code=[1]),
        Table(["Metric", *runs, "Unit"], metrics, numeric=range(1, len(runs) + 1)),
    ]
