"""Whether two repeats of the same runs, one with a shorter step, give the same answer."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..compiler.estimate import least_movement
from ..diagram.slots import Array
from .machine import status_of
from .repeats import Repeated, Repeats

METRIC_TOLERANCE = 0.03  # of the metric
SIGNAL_TOLERANCE = 0.05  # of the signal's range, for its mean and its deviation
LAST_TOLERANCE = 0.1  # of a state's range, for its last value
RANGE_TOLERANCE = 0.5
# A change is also too small if it is below this share of the signal that the metric reduces.
# Where a relay chatters at any step, what is left of the chatter is no answer to be judged. Nor
# is the depth to which a ball sinks before it is reset.
_SMOOTH_FLOOR, _CHATTERING_FLOOR = 1e-9, 0.02
_ROUND_OFF = 1e-11  # as in an error that is zero in theory
# The solver's own share of such an error is larger, but shrinks with the step.
_VANISHING_METRIC, _VANISHING_SIGNAL, _SHRINKING = 1e-8, 1e-6, 4

Flags = NDArray[np.bool_]
Quantity = Literal[
    "ending", "divergence", "metric", "requirement", "mean", "deviation", "last value", "range"
]


@dataclass(frozen=True)
class Difference:
    """One kind of result, with a row for each run and a column for each of `names`."""

    quantity: Quantity
    names: list[str]
    coarse: NDArray
    fine: NDArray
    differs: Flags


def differences(
    repeats: Repeats, coarse: Repeated, fine: Repeated, smooth: Flags, finest: Flags
) -> list[Difference]:
    """The results that the step changes, the most telling kind first.

    Where the fine repeat is `smooth` it stands for the truth. Elsewhere only large changes count,
    and those of the states only if it is the `finest` that will be tried.
    """
    program, measured = repeats.program, repeats.repeat.measured
    smooth, finest = smooth[:, None], finest[:, None]
    words = [status_of(halt, True).replace("passed", "finished") for halt in program.halts]
    endings = [np.array(["", *words])[one.halts][:, None] for one in (coarse, fine)]
    otherwise = (endings[0] != endings[1]) & (endings[1] != "")
    found = [Difference("ending", [""], endings[0], endings[1], otherwise)]
    both_diverge = (endings[0] == "diverged") & (endings[1] == "diverged")
    ends = [one.ticks[:, None] * program.diagram.step for one in (coarse, fine)]
    later = fine.ticks[:, None] > (1 + LAST_TOLERANCE) * coarse.ticks[:, None] + 2
    found.append(Difference("divergence", [""], ends[0], ends[1], both_diverge & smooth & later))
    # The results of a run that was cut short mean nothing.
    finished = (endings[0] == "finished") & (endings[1] == "finished")

    def add(quantity: Quantity, names: list[str], field: str, differs: Flags) -> None:
        values = getattr(coarse, field), getattr(fine, field)
        found.append(Difference(quantity, names, *values, differs & finished))

    with np.errstate(all="ignore"):
        is_exact = smooth & ~measured.overshoots
        floor = np.where(is_exact, _SMOOTH_FLOOR, _CHATTERING_FLOOR) * fine.yardsticks
        scale = np.minimum(fine.size.max(axis=1, initial=0, keepdims=True), 1)
        moved = _apart(coarse.reductions, fine.reductions, floor + _ROUND_OFF * scale)
        matters = moved & ~_vanishes(coarse.reductions, fine.reductions, _VANISHING_METRIC * scale)
        reads = measured.metric_reads
        tolerance = METRIC_TOLERANCE * np.abs(fine.metrics)
        changed = _apart(coarse.metrics, fine.metrics, tolerance) & (matters @ reads.T)
        add("metric", list(program.metric_units), "metrics", changed)
        flipped = (coarse.requirements != fine.requirements) & moved.any(axis=1, keepdims=True)
        add("requirement", program.requirements, "requirements", flipped)

        if names := measured.signals:
            span = least_movement(np.fmax(coarse.range, fine.range), fine.size, measured.vectors)
            span[_vanishes(coarse.size, fine.size, _VANISHING_SIGNAL * scale)] = np.inf
            is_state = np.arange(len(names)) < measured.state_count
            judged = smooth | (finest & is_state)
            for field in ("mean", "deviation"):
                values = getattr(coarse, field), getattr(fine, field)
                add(field, names, field, judged & _apart(*values, SIGNAL_TOLERANCE * span))
            last = _apart(coarse.last, fine.last, LAST_TOLERANCE * span)
            add("last value", names, "last", judged & is_state & last)
            # A ringing that an implicit solver damps away at every step shows only in this.
            grew = fine.range - coarse.range > RANGE_TOLERANCE * span
            add("range", names, "range", ~smooth & finest & is_state & grew)
    return found


def _vanishes(coarse: Array, fine: Array, tiny: Array) -> Flags:
    """Whether a value is next to nothing, and tends to zero with the step."""
    return (np.abs(coarse) < tiny) & (_SHRINKING * np.abs(fine) < np.abs(coarse))


def _apart(a: Array, b: Array, tolerance: Array) -> Flags:
    """Two NaN are alike, as when a time never comes in either run."""
    return ~((np.abs(a - b) <= tolerance) & np.isfinite(b) | (a == b) | (np.isnan(a) & np.isnan(b)))
