"""Prints the result of one run."""

import sys
from collections.abc import Callable

from hybridsim.blocks.text import printable

from ..log.recorder import Interrupted
from ..log.result import RunResult
from .options import exit_with
from .output import number, print_json, print_table, say, warn, with_unit


def finished(work: Callable[[], RunResult]) -> RunResult:
    """An interrupted run is reported like any other."""
    try:
        return work()
    except Interrupted as interrupted:
        return interrupted.result


def verdict(met: bool) -> str:
    return "met" if met else "NOT MET"


def _print_live(result: RunResult) -> None:
    if timing := result.timing:
        rows = [
            [name, *(f"{1e6 * timing[f'{name}_{key}']:,.0f}" for key in ("median", "p99", "worst"))]
            for name in ("compute", "lateness")
        ]
        say()
        print_table(["Each tick (µs)", "median", "99%", "worst"], [rows])
        priority = "real-time priority" if timing["priority"] else "normal priority"
        core = f"core {timing['core']}" if timing["core"] >= 0 else "any core"
        period = f"a tick every {1e3 * timing['period']:g} ms"
        say(f"Overruns: {timing['overruns']:,}, with {period}, at {priority} on {core}")
    for path, counts in result.hosts.items():
        if tallies := [f"{n:,} {name.replace('_', ' ')}" for name, n in counts.items() if n]:
            say(f"`{path}`: {', '.join(tallies)}")


def report_run(result: RunResult, as_json: bool) -> None:
    """Print the result, and exit with its status."""
    warn(result.warnings)
    if result.reason:
        # After an ordinary end, the reason is not why the run passed or failed.
        word = "stopped" if result.status in ("passed", "failed") else result.status
        text = result.reason if result.reason.startswith(word) else f"{word}: {result.reason}"
        print(printable(text), file=sys.stderr)
    if as_json:
        print_json(result.summary())
    else:
        seconds = result.seconds
        say(f"{result.title}: {result.status}")
        metrics = [
            [with_unit(k, result.metric_units[k]), number(v, 6)] for k, v in result.metrics.items()
        ]
        print_table(None, [metrics, [[k, verdict(met)] for k, met in result.requirements.items()]])
        _print_live(result)
        built = f"after {seconds['build']:.2g} s to build"
        say(f"{result.steps:,} steps in {seconds['run']:.3g} s, {built}")
        say(f"Log: {result.path}")
    exit_with(result.status)
