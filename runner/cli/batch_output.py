"""Prints the summary of a batch."""

import math
from typing import Any

from .output import number, print_table, say, with_unit

_COUNTS = ("passed", "failed", "diverged", "aborted", "invalid")
_TRENDS = {"rises": "↑", "falls": "↓", "mixed": "~"}
_SAMPLINGS = {"latin_hypercube": "Latin hypercube", "sobol": "Sobol", "cases": "tabled"}


def print_summary(summary: dict[str, Any]) -> None:
    done, sampling, campaign = summary["done"], summary["sampling"], summary["campaign"]
    share = "" if done == summary["runs"] else f"{done:,} of "
    draws = f"{share}{summary['runs']:,} {_SAMPLINGS.get(sampling, sampling)} runs"
    say(f"{summary['title']}: {summary['status']}, {draws}")
    parts = list(summary["results"].items())
    if len(parts) > 1 or campaign["requirements"] or campaign["metrics"]:
        parts.append(("(campaign)", campaign))
    if done:
        confidence = f"{100 * summary['confidence']:g}%"
        _print_rates(parts, done, confidence)
        if sampling in ("grid", "cases"):
            say("These runs were chosen, not drawn, so the bounds are no probabilities.")
        _print_metrics(parts, confidence)
        _print_pairs(summary["paired"], confidence)
        _print_worst(parts)
    seconds = summary["seconds"]
    say(f"\nRan for {seconds['run']:.3g} s, after {seconds['build']:.2g} s to build")
    say(f"Batch: {summary['file']}")
    if summary["status"] == "interrupted":
        say(f"To go on, add: --out {summary['file']} --resume")


def _percent(share: float, runs: int) -> str:
    """Rounded down, so that 100% means all, and a bound stays one."""
    digits = max(1, min(6, len(str(runs - 1)) - 2))
    return f"{math.floor(share * 10 ** (digits + 2) + 1e-9) / 10**digits:.{digits}f}%"


def _drivers(drivers: list[dict[str, Any]], most: int) -> str:
    return ", ".join(
        f"{d['parameter']} {_TRENDS[d['trend']]} {d['share']:.0%}" for d in drivers[:most]
    )


def _print_rates(parts: list[tuple[str, Any]], done: int, confidence: str) -> None:
    shown = [k for k in _COUNTS if k in _COUNTS[:3] or any(part.get(k) for _, part in parts)]
    rows = [
        [label, *(f"{part[key]:,}" if key in part else "" for key in shown)]
        + [_percent(part[key], done) for key in ("pass_rate", "pass_rate_lower_bound")]
        for label, part in parts
    ]
    say()
    print_table(["", *shown, "pass rate", f"at least ({confidence} sure)"], [rows])
    notes = []
    for label, part in parts:
        requirements = part["requirements"].items()
        notes += [[label, f"`{k}` is met in {met:,} of {done:,} runs"] for k, met in requirements]
        if part["failure_drivers"]:
            notes.append([label, f"failures go with {_drivers(part['failure_drivers'], 5)}"])
    if notes:
        say()
        print_table(None, [notes], numeric=False)


def _interval(lower: float, upper: float) -> str:
    return " to ".join("?" if math.isnan(end) else number(end) for end in (lower, upper))


def _print_metrics(parts: list[tuple[str, Any]], confidence: str) -> None:
    sections = []
    for label, part in parts:
        rows = [[f"{label}:", "", "", "", "", ""]] if len(parts) > 1 and part["metrics"] else []
        for name, metric in part["metrics"].items():
            if not metric["count"]:
                rows.append([with_unit(name, metric["unit"]), "no value", "", "", "", ""])
                continue
            low, middle, high = metric["percentiles"].values()
            cells = [number(percentile["value"]) for percentile in (low, middle, high)]
            cells += [_interval(high["lower"], high["upper"]), _drivers(metric["drivers"], 2)]
            rows.append([with_unit(name, metric["unit"]), *cells])
        sections.append(rows)
    if any(sections):
        say()
        print_table(["", "5%", "median", "95%", f"95% ({confidence} sure)", "driven by"], sections)


def _print_pairs(pairs: list[dict[str, Any]], confidence: str) -> None:
    for pair in pairs:
        label, reference = pair["label"], pair["reference"]
        rows = [
            [with_unit(name, m["unit"]), number(m["mean"]), _interval(m["lower"], m["upper"])]
            for name, m in pair["metrics"].items()
        ]
        say()
        print_table([f"{label} − {reference}, draw by draw", "mean", f"{confidence} sure"], [rows])
        own, other = pair["only_label_passed"], pair["only_reference_passed"]
        say(f"Draws that only {label} passed: {own:,}. That only {reference} passed: {other:,}.")


def _print_worst(parts: list[tuple[str, Any]]) -> None:
    worst = [(label, entry) for label, part in parts for entry in part["worst"]]
    if worst:
        say("\nThe worst runs:")
    for label, entry in worst:
        say(f"  {label}, run {entry['run']}: {entry['why']}")
        if entry["replay"]:
            say(f"      {entry['replay']}")
