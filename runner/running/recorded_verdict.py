"""Judges a recording by the metrics and the requirements of a diagram."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..compiler.recorded_metrics import Measured, measure, stop_time
from ..diagram.evaluate import Value
from ..diagram.load import Diagram
from ..diagram.slots import Array
from ..log.recorded_test import RecordedTest
from ..log.result import RunResult
from .recorded_doubts import doubt_about

_MAY_LACK = 0.01  # of a run's time, at either end


def judged(
    recording: RunResult,
    sampled: Mapping[str, Array],
    test: RecordedTest,
    diagram: Diagram,
    run: RunResult,
) -> RunResult:
    """The recording, which is on the run's clock, with its results and its status.

    It is judged from t = 0 to the `duration`, or until `stop_when` holds for it. It passes only if
    it covers that time and every requirement is judged and met.
    """
    time, warnings = recording.time, list(recording.warnings)
    spacing = float(np.median(np.diff(time)))
    end = diagram.slots.evaluate(diagram.steps).item() * diagram.step
    rows = (time >= -spacing / 2) & (time <= end + spacing / 2)
    if rows.sum() < 2:
        return not_judged(recording, test, run, "the recording has no samples within the run")
    stop = stop_time(diagram, *_part(recording, run, rows))
    if isinstance(stop, float):
        end = stop
        rows &= time <= max(stop, time[rows][1])
    elif stop and len(run.time) and run.time[-1] < (1 - _MAY_LACK) * end:
        warnings.append(
            f"`{recording.label}` lacks `{stop}`, which `stop_when` reads, so it is judged until "
            f"{end:g} s, though `{test.diagram}` stops at {run.time[-1]:g} s"
        )
    found = measure(diagram, *_part(recording, run, rows))
    first, last = float(time[rows][0]), float(time[rows][-1])
    reasons = {
        kind: {name: f"the recording lacks `{signal}`" for name, signal in lacking.items()}
        for kind, lacking in found.lacking.items()
    }
    requirements, doubt = found.requirements, None
    if test.start_source == "unknown":
        doubt = "the start of the test is unknown; give it with `--start`"
    elif isinstance(stop, float) and stop <= first and len(run.time) and run.time[-1] > last:
        doubt = "`stop_when` holds from its first sample on; check its units and `--start`"
    elif max(first, end - last) > max(2 * spacing, _MAY_LACK * end):
        doubt = (
            f"the recording covers only {max(first, 0):.4g} s to {last:.4g} s of the run's "
            f"{end:g} s; check `--start`, or shorten the run with `--set duration=TIME`"
        )
    if doubt:
        requirements = dict.fromkeys(found.broken, False)
        reasons["requirements"] |= {k: doubt for k in found.requirements if k not in requirements}
        if found.metrics and not reasons["requirements"]:
            warnings.append(f"the metrics of `{recording.label}` may mislead: {doubt}")
    if not rows.all():
        warnings += _broken_elsewhere(recording, diagram, run, found)
    warnings += _doubts(recording, sampled, diagram, run, found)

    status = recording.status
    if not all(requirements.values()):
        status = "failed"
    elif requirements and not reasons["requirements"]:
        status = "passed"
    return replace(
        recording,
        status=status,
        metrics=found.metrics,
        metric_units={name: run.metric_units.get(name, "") for name in found.metrics},
        requirements=requirements,
        warnings=warnings,
        test=replace(test, span=(first if first > spacing else 0.0, last), not_judged=reasons),
    )


def not_judged(recording: RunResult, test: RecordedTest, run: RunResult, reason: str) -> RunResult:
    reasons = {
        "metrics": dict.fromkeys(run.metrics, reason),
        "requirements": dict.fromkeys(run.requirements, reason),
    }
    return replace(recording, test=replace(test, not_judged=reasons))


def _doubts(
    recording: RunResult,
    sampled: Mapping[str, Array],
    diagram: Diagram,
    run: RunResult,
    found: Measured,
) -> Iterator[str]:
    """A warning for each signal that looks badly measured, if a requirement needs it."""
    time, signals = _part(recording, run, np.arange(2))
    can_stop = not isinstance(stop_time(diagram, time, signals), str)
    for name in signals if found.requirements else ():
        if doubt := doubt_about(name, recording, run, sampled[name]):
            others = {k: v for k, v in signals.items() if k != name}
            stays = measure(diagram, time, others).requirements
            if can_stop and isinstance(stop_time(diagram, time, others), str):
                stays = {}  # it decides how much is judged
            if names := ", ".join(f"`{k}`" for k in found.requirements if k not in stays):
                label = recording.label
                yield f"the verdict on {names} may be wrong: `{name}` in `{label}` {doubt}"


def _broken_elsewhere(
    recording: RunResult, diagram: Diagram, run: RunResult, found: Measured
) -> list[str]:
    """A warning for a limit that is passed only before the start or after the end."""
    if not any(found.requirements.values()):
        return []
    whole = measure(diagram, *_part(recording, run, np.ones(len(recording.time), bool)))
    names = ", ".join(f"`{name}`" for name in whole.broken if found.requirements[name])
    cause = f"`{recording.label}` does not meet {names} outside the time that is judged"
    return [cause] if names else []


def _part(recording: RunResult, run: RunResult, rows: np.ndarray) -> tuple[Array, dict[str, Value]]:
    signals = {
        name: Value(values[rows].reshape(-1, *run[name].shape[1:]), run.units.get(name) or None)
        for name, values in recording.signals.items()
        if name in run.signals
    }
    return recording.time[rows], signals
