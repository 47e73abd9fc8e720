"""The report of a batch: its verdict and its tables."""

from contextlib import suppress
from typing import Any

from ...campaign.result import BatchResult
from ...diagram.errors import InputError
from ...diagram.yaml_reader import read_yaml
from ...log.files import open_file, reading
from ...log.provenance import Origin
from ..content import Item, Report, Section, Table, Verdict, tone_of
from ..style import counted, figures
from .batch_figures import envelope_figures, histograms, outcome_figures
from .record import Record, written

_OUTCOMES = ("passed", "failed", "diverged", "aborted", "invalid")
_CAMPAIGN = "the campaign"

Summary = dict[str, Any]


def batch_report(batch: BatchResult) -> Report:
    summary = batch.summary()
    with open_file(batch.path) as file, reading(batch.path):
        campaign = Origin.read(file["provenance"])
    record = Record({label: own.subject.origin for label, own in batch.results.items()})
    record.origins[_CAMPAIGN] = campaign
    parts: dict[str, Summary] = dict(summary["results"])
    if len(parts) > 1 or batch.requirements or batch.metrics:
        parts[_CAMPAIGN] = summary["campaign"]
    tables = [_outcome_table(parts, batch), _requirement_table(parts, batch, record, campaign)]
    sections = [Section("Results", [*batch.warnings, *tables])]
    if batch.done:
        sections += [
            Section(
                "Pass and fail", outcome_figures(batch, summary["campaign"]["failure_drivers"])
            ),
            Section("Histograms", histograms(batch)),
            Section("Envelopes", envelope_figures(batch)),
            Section("Worst runs", [_worst_table(parts)]),
            Section("Statistics", _statistics(parts, summary)),
        ]
    sections += record.sections({"": batch.path}, "Parameters before the draws")
    return Report("Batch", batch.title, _verdict(batch, summary["campaign"]), sections)


def _verdict(batch: BatchResult, overall: Summary) -> Verdict:
    word = "unfinished" if batch.status == "running" else batch.status
    lines = []
    if batch.done < batch.runs:
        lines.append(f"Only {batch.done:,} of {counted(batch.runs, 'draw')} have run.")
    if batch.done:
        lines.append(
            f"{overall['passed']:,} of {counted(batch.done, 'draw')} passed. With "
            f"{100 * batch.confidence:g}% confidence, the pass rate is at least "
            f"{_percent(overall['pass_rate_lower_bound'])}."
        )
    if drivers := overall["failure_drivers"]:
        lines.append(f"Failure depends most on `{drivers[0]['parameter']}`.")
    return Verdict(word, tone_of(word) or "open", " ".join(lines))


def _percent(share: float) -> str:
    """Rounded down, so that a bound stays one and 100% means all."""
    return f"{int(share * 1e4 + 1e-9) / 100:g}%" if share >= 0 else ""


def _outcome_table(parts: dict[str, Summary], batch: BatchResult) -> Table:
    rows = [
        [
            label,
            *(f"{part[outcome]:,}" if outcome in part else "" for outcome in _OUTCOMES),
            _percent(part["pass_rate"]),
            _percent(part["pass_rate_lower_bound"]),
        ]
        for label, part in parts.items()
    ]
    bound = f"At least ({100 * batch.confidence:g}%)"
    header = ["Runs of", *map(str.capitalize, _OUTCOMES), "Pass rate", bound]
    return Table(header, rows, numeric=range(1, len(header)))


def _requirement_table(
    parts: dict[str, Summary], batch: BatchResult, record: Record, campaign: Origin
) -> Table:
    own = {}
    with suppress(InputError):
        own = read_yaml(campaign.sources.open(campaign.reference)).section("requirements")
    rows = [
        [
            name,
            label,
            written(own[name]) if label == _CAMPAIGN and name in own else record.requirement(name),
            f"{met:,} of {batch.done:,}",
        ]
        for label, part in parts.items()
        for name, met in part["requirements"].items()
    ]
    return Table(["Requirement", "Of", "Condition", "Met in"], rows, numeric=[3], code=[2])


def _worst_table(parts: dict[str, Summary]) -> Table:
    rows = [
        [label, str(worst["run"]), worst["why"].replace("`", ""), worst["replay"] or ""]
        for label, part in parts.items()
        for worst in part["worst"]
    ]
    return Table(["Of", "Run", "Why", "To run it again"], rows, numeric=[1], code=[3])


def _drivers(drivers: list[Summary]) -> str:
    trends = {"rises": " ↑", "falls": " ↓"}
    return ", ".join(
        f"{d['parameter']}{trends.get(d['trend'], '')} {d['share']:.0%}" for d in drivers[:3]
    )


def _statistics(parts: dict[str, Summary], summary: Summary) -> list[Item]:
    header = ["Metric", "Least", "5%", "Median", "95%", "Most", "Unit", "Driven by"]
    items: list[Item] = [
        "Over the runs that reached their end. A driver's arrow says whether the metric rises or "
        "falls with it, and its share is of the variance of the metric's ranks."
    ]
    for label, part in parts.items():
        rows = []
        for name, spread in part["metrics"].items():
            middle = (percentile["value"] for percentile in spread["percentiles"].values())
            numbers = map(figures, (spread["min"], *middle, spread["max"]))
            rows.append([name, *numbers, spread["unit"], _drivers(spread["drivers"])])
        items.append(Table(header, rows, label, numeric=range(1, 6)))
    for pair in summary["paired"]:
        rows = [
            [name, *(figures(found[key]) for key in ("mean", "lower", "upper")), found["unit"]]
            for name, found in pair["metrics"].items()
        ]
        title = f"{pair['label']} − {pair['reference']}, at {100 * summary['confidence']:g}%"
        items.append(Table(["Metric", "Mean", "From", "To", "Unit"], rows, title, [1, 2, 3]))
    return items
