"""Splits a scheme's error against the reference by its causes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..diagram.slots import Array
from .differences import difference, is_cut_short, rms_length
from .result import RunResult


@dataclass(frozen=True)
class ErrorBudget:
    """The parts of one signal's error, each as the rms of its length.

    A cause is what one imperfection does to a scheme that is otherwise ideal. `left_over` is the
    error less the sum of those, sample by sample. It holds what the causes do only together, and
    `when_ideal`, the error that remains with every ideal value. NaN stands for a run that failed.
    """

    causes: dict[str, float]
    left_over: float
    when_ideal: float
    total: float


def error_budgets(
    reference: RunResult,
    actual: RunResult,
    ideal: RunResult,
    alone: Mapping[str, RunResult],
    signals: Iterable[str],
) -> dict[str, ErrorBudget]:
    """By signal, over the time that all sound runs cover. Each run of `alone` has one cause."""
    sound = [run for run in (ideal, *alone.values()) if not is_cut_short(run) and len(run.time)]
    end = min(run.time[-1] for run in (actual, *sound))

    def budget(name: str) -> ErrorBudget:
        def error(run: RunResult) -> Array | float:
            found = difference(run, reference, name)
            if found is None or (is_cut_short(run) and run is not actual):
                return math.nan
            return found[1][found[0] <= end * (1 + 1e-9)]

        total, floor = error(actual), error(ideal)
        with np.errstate(over="ignore", invalid="ignore"):
            parts = {k: 0.0 if run is ideal else error(run) - floor for k, run in alone.items()}
            rest = total - sum(parts.values())
        causes = {cause: rms_length(part) for cause, part in parts.items()}
        return ErrorBudget(causes, rms_length(rest), rms_length(floor), rms_length(total))

    return {name: budget(name) for name in signals}
