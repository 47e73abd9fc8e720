"""Why runs ended early."""

import re
from collections.abc import Iterator, Mapping

from ...log.result import RunResult
from ..wording import sentence
from .conditions import stop_condition

_STOPPED = re.compile(r"`stop_when` held (at t = \S+ s)")


def endings(runs: Mapping[str, RunResult]) -> Iterator[str]:
    """One sentence for each cause, however many runs it ended, and at whatever times."""
    stopped: dict[str, dict[str, list[str]]] = {}
    others: dict[str, list[str]] = {}
    for label, run in runs.items():
        if when := _STOPPED.fullmatch(run.reason):
            times = stopped.setdefault(stop_condition(run._origin), {})
            times.setdefault(when[1], []).append(f"`{label}`")
        elif run.reason:
            others.setdefault(run.reason, []).append(f"`{label}`")
    for condition, times in stopped.items():
        listed = "; ".join(f"{', '.join(labels)} {when}" for when, labels in times.items())
        yield f"Stopped early, on {condition}: {listed}."
    for reason, labels in others.items():
        yield f"{', '.join(labels)}: {sentence(reason)}"


def stop_sentence(runs: Mapping[str, RunResult]) -> str:
    """What `endings` says of the runs that their own `stop_when` ended."""
    return " ".join(endings({k: run for k, run in runs.items() if _STOPPED.fullmatch(run.reason)}))
