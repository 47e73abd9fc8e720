"""The report of a batch: its verdict and its tables."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from hybridsim.blocks.text import counted

from ...campaign.results.result import BatchResult
from ...diagram.errors import InputError
from ...diagram.yaml_reader import read_yaml
from ...log.files import open_file, reading
from ...log.provenance import Origin
from ..content import Item, PageOnly, Report, Section, Table, Verdict
from ..wording import number, percent, with_unit
from .appendix import Appendix
from .batch_figures import envelope_figures, histograms, outcome_figures
from .conditions import conditions_in, conditions_of, with_condition
from .worst_runs import worst_items

_USUAL_OUTCOMES, _RARE_OUTCOMES = (
    ("passed", "failed", "diverged"),
    ("aborted", "invalid", "doubtful"),
)
_SAMPLINGS = {"latin_hypercube": "Latin hypercube", "sobol": "Sobol", "cases": "tabled"}
_TRENDS = {"rises": "↑", "falls": "↓", "mixed": "~"}
_CAMPAIGN = "(campaign)"
_DRIVERS_OF_A_METRIC = 3

Summary = dict[str, Any]


def batch_report(batch: BatchResult) -> Report:
    summary = batch.summary()
    with open_file(batch.path) as file, reading(batch.path):
        campaign = Origin.read(file["provenance"])
    origins = {label: own._origin for label, own in batch.results.items()}
    parts: dict[str, Summary] = dict(summary["results"])
    if len(parts) > 1 or batch.requirements or batch.metrics:
        parts[_CAMPAIGN] = summary["campaign"]
    sections = []
    if batch.done:
        conditions = {label: conditions_of(origin) for label, origin in origins.items()}
        with suppress(InputError):
            document = read_yaml(campaign.sources.open(campaign.reference))
            conditions[_CAMPAIGN] = conditions_in(document)
        drivers = summary["campaign"]["failure_drivers"]
        sections = [
            Section("Results", list(_outcomes(batch, parts, conditions))),
            Section("Worst runs", list(worst_items(batch, parts, conditions))),
            Section("Pass and fail", [PageOnly(lambda: outcome_figures(batch, drivers))]),
            Section("Histograms", [PageOnly(lambda: histograms(batch))]),
            Section("Envelopes", [PageOnly(lambda: envelope_figures(batch))]),
            Section("Metrics of the runs that reached their end", list(_metrics(batch, parts))),
            Section("Driven by", list(_driver_tables(parts))),
            Section("Differences, draw by draw", list(_differences(batch, summary["paired"]))),
        ]
    sections += Appendix(origins).sections(
        {"": batch.path}, "Parameters before the draws", campaign
    )
    footer = [f"Batch: {batch.path}"]
    if seconds := batch.seconds:
        footer.insert(0, f"Ran for {seconds['run']:.3g} s, after {seconds['build']:.2g} s to build")
    if batch.status == "interrupted":
        footer.append(f"To go on, add: --out {batch.path} --resume")
    verdict = _verdict(batch, summary["campaign"])
    return Report("Batch", batch.title, verdict, sections, batch.warnings, footer)


def _confidence(batch: BatchResult) -> str | None:
    """Words the confidence level. Runs that were chosen, not drawn, allow no confidence."""
    return None if batch.sampling in ("grid", "cases") else f"{100 * batch.confidence:g}%"


def _verdict(batch: BatchResult, overall: Summary) -> Verdict:
    lines = []
    if batch.done < batch.runs:
        lines.append(f"Only {batch.done:,} of {counted(batch.runs, 'draw')} have run.")
    if batch.done:
        sampling = _SAMPLINGS.get(batch.sampling, batch.sampling)
        confidence = _confidence(batch)
        total = counted(batch.done, f"{sampling} draw" if confidence else f"{sampling} run")
        lines.append(f"{overall['passed']:,} of {total} passed.")
        if confidence:
            bound = percent(overall["pass_rate_lower_bound"], batch.done)
            lines.append(f"With {confidence} confidence, the pass rate is at least {bound}.")
        else:
            lines.append("They were chosen, not drawn, so the pass rate is no probability.")
    if drivers := overall["failure_drivers"]:
        lines.append(f"Failure depends most on `{drivers[0]['parameter']}`.")
    if doubtful := int(batch.doubtful.sum()):
        lines.append(f"The step does not resolve {doubtful:,} of them, which count all the same.")
    word = "unfinished" if batch.status == "running" else batch.status
    return Verdict(word, " ".join(lines), doubtful=bool(doubtful))


def _outcomes(
    batch: BatchResult, parts: dict[str, Summary], conditions: dict[str, dict[str, str]]
) -> Iterator[Item]:
    outcomes = [*_USUAL_OUTCOMES]
    outcomes += [name for name in _RARE_OUTCOMES if any(p.get(name) for p in parts.values())]
    rates = {"pass_rate": "pass rate"}
    if confidence := _confidence(batch):
        rates["pass_rate_lower_bound"] = f"at least ({confidence} sure)"
    rows = [
        [label, *(f"{part[name]:,}" if name in part else "" for name in outcomes)]
        + [percent(part[key], batch.done) for key in rates]
        for label, part in parts.items()
    ]
    header = ["Runs of", *outcomes, *rates.values()]
    yield Table(header, rows, numeric=range(1, len(header)))
    rows = [
        [with_condition(name, conditions.get(label, {})), label, f"{met:,} of {batch.done:,}"]
        for label, part in parts.items()
        for name, met in part["requirements"].items()
    ]
    yield Table(["Requirement", "of", "met in"], rows, numeric=[2])
    for label, part in parts.items():
        if part["failure_drivers"]:
            yield f"{label}: failures go with {_drivers(part['failure_drivers'])}."


def _drivers(drivers: list[Summary]) -> str:
    return ", ".join(f"{d['parameter']} {_TRENDS[d['trend']]} {d['share']:.0%}" for d in drivers)


def _interval(found: Summary) -> str:
    """Words a confidence interval. An end that needs more runs is a question mark."""
    return " to ".join(number(found[end]).replace("no value", "?") for end in ("lower", "upper"))


def _metrics(batch: BatchResult, parts: dict[str, Summary]) -> Iterator[Item]:
    header = ["least", "5%", "median", "95%", "most"]
    if confidence := _confidence(batch):
        header.append(f"95% ({confidence} sure)")
    for label, part in parts.items():
        rows = []
        for name, metric in part["metrics"].items():
            middle = (percentile["value"] for percentile in metric["percentiles"].values())
            cells = [number(value) for value in (metric["min"], *middle, metric["max"])]
            if confidence:
                cells.append(_interval(metric["percentiles"]["95"]))
            rows.append([with_unit(name, metric["unit"]), *cells])
        yield Table([label, *header], rows, numeric=range(1, len(header) + 1), page_only=[1, 5])


def _driver_tables(parts: dict[str, Summary]) -> Iterator[Item]:
    for label, part in parts.items():
        rows = [
            [name, _drivers(metric["drivers"][:_DRIVERS_OF_A_METRIC])]
            for name, metric in part["metrics"].items()
            if metric["drivers"]
        ]
        yield Table([label, ""], rows)
    if any(metric["drivers"] for part in parts.values() for metric in part["metrics"].values()):
        yield (
            "A metric rises (↑), falls (↓) or does neither (~) with a driver, which explains that "
            "share of the variance of its ranks."
        )


def _differences(batch: BatchResult, pairs: list[Summary]) -> Iterator[Item]:
    confidence = _confidence(batch)
    header = ["mean", f"{confidence} sure"] if confidence else ["mean"]
    for pair in pairs:
        rows = []
        for name, found in pair["metrics"].items():
            rows.append([with_unit(name, found["unit"]), number(found["mean"])])
            if confidence:
                rows[-1].append(_interval(found))
        yield Table([f"{pair['label']} − {pair['reference']}", *header], rows, numeric=[1, 2])
    for pair in pairs:
        yield (
            f"Draws that only {pair['label']} passed: {pair['only_label_passed']:,}. "
            f"That only {pair['reference']} passed: {pair['only_reference_passed']:,}."
        )
