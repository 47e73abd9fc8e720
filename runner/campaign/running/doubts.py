"""Explains the first doubtful run of each diagram in a batch."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress

import numpy as np

from ...engine.accuracy import Trials, batch_effort
from ...running.judging import explained
from ..results.result import BatchResult
from .plan import Plan


def doubt_warnings(plan: Plan, batch: BatchResult, interrupted: threading.Event) -> Iterator[str]:
    for label, own in batch.results.items():
        if not len(runs := np.flatnonzero(own.doubtful)):
            continue
        run = int(runs[0])
        draw = {name: batch.parameters[name][run] for name in plan.tasks[label].varied}
        build, values = plan.builds[label].find(draw)
        text = f"Replay run {run} to see what the estimate of its error shows."
        if not build.has_hosts:
            with suppress(CancelledError):
                effort = batch_effort(runs[:1])
                trials = Trials(build.repeats(), values[None], runs[:1], interrupted, effort)
                *_, finding = trials.findings()
                text = explained(trials, finding, f"run {run}").text
        yield f"`{label}` is doubtful in {len(runs):,} of {batch.done:,} runs. {text}"
