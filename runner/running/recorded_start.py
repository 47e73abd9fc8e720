"""Brings a recording to the clock of a diagram's runs, and judges it beside each of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from ..diagram.errors import InputError
from ..diagram.load import Diagram
from ..diagram.slots import Array
from ..log.recorded_test import RecordedTest
from ..log.recordings import require_comparable, shifted
from ..log.result import RunResult
from .recorded_verdict import judged, not_judged


def as_tests(
    recording: RunResult,
    sampled: Mapping[str, Array],
    start: float | Literal["auto"] | None,
    label: str,
    runs: Sequence[RunResult],
    diagrams: Sequence[Diagram | None],
) -> list[RunResult]:
    """One result for each run of the item `label`. A log's diagram is None, and loaded from it.

    All have the same start, so that a sweep of a delay is not shifted away point by point.
    `sampled` has each signal's own times, from before they were brought to one clock.
    """
    warnings = list(recording.warnings)
    if start is not None and start != "auto":
        test = RecordedTest(label, start, "given")
    else:
        from ..log.alignment import alignment

        found = alignment(recording, runs, always=start == "auto")
        test = RecordedTest(label, found.start, found.source)
        if found.better is not None:
            warnings.append(
                f"`{recording.label}` keeps its own time, though it fits `{label}` better from "
                f"{found.better:.10g} s. `--start auto` shifts it, and `--start 0` confirms it"
            )
        if found.source == "unknown" and start == "auto":
            cause = f"no part of `{recording.title}` is like `{label}`, so its start is unknown"
            raise InputError(cause, None, "check its columns' units and signs, or give `--start`")
    recording = replace(shifted(recording, test.start), warnings=warnings)
    sampled = {name: times - test.start for name, times in sampled.items()}
    return [_beside(recording, sampled, test, *pair) for pair in zip(runs, diagrams, strict=True)]


def _beside(
    recording: RunResult,
    sampled: Mapping[str, Array],
    test: RecordedTest,
    run: RunResult,
    diagram: Diagram | None,
) -> RunResult:
    require_comparable(recording, run)
    try:
        diagram = diagram or (run._origin.load() if run._origin else None)
    except InputError:
        diagram = None
    if diagram is None:
        reason = f"the diagram of `{test.diagram}` cannot be loaded; it may need `--plugin`"
        return not_judged(recording, test, run, reason)
    return judged(recording, sampled, test, diagram, run)
