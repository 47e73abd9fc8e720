"""The check that every signal's times must pass."""

from contextlib import suppress

import numpy as np

from ...fields import BlockError
from .columns import Column, ColumnSource

_GAP = 4.5  # times the interval that 95% of the intervals stay within


def sound_rows(
    source: ColumnSource,
    column: Column | None,
    seconds: np.ndarray,
    rows: np.ndarray,
    max_gap: float | None,
    span: tuple[float | None, float | None],
) -> np.ndarray:
    """The `rows`, if their time rises without a gap. Or else those of the `span`, if that does."""
    with suppress(BlockError):
        return _checked(source, column, seconds, rows, max_gap)
    (start, end), time = span, seconds[rows]
    first, last = 0, len(rows)
    # A clock that comes back into the span is a second test, and must be refused.
    if start is not None and len(before := np.flatnonzero(time <= start)):
        first = before[-1] if len(before) == before[-1] + 1 else 0
    if end is not None and len(after := np.flatnonzero(time >= end)):
        last = after[0] + 1 if len(after) == len(rows) - after[0] else len(rows)
    part = rows[first:last]
    return _checked(source, column, seconds, part if len(part) > 1 else rows, max_gap)


def _checked(
    source: ColumnSource,
    column: Column | None,
    seconds: np.ndarray,
    rows: np.ndarray,
    max_gap: float | None,
) -> np.ndarray:
    if len(rows) < 2:
        raise source.error("a recording needs at least two rows")
    time = seconds[rows]
    intervals = np.diff(time)

    def refusal(interval: int, cause: str, hint: str) -> BlockError:
        span = f"from {time[interval]:.10g} s to {time[interval + 1]:.10g} s"
        return source.error(cause.format(span), int(rows[interval + 1]), column, hint)

    if (intervals <= 0).any():
        if intervals[at := int(np.argmax(intervals <= 0))] < 0:
            hint = "sort the rows by time, or save each test in a file of its own"
            raise refusal(at, "time runs backwards in this row, {}", hint)
        raise refusal(
            at,
            f"time stands still at {time[at]:.10g} s",
            "delete the repeated row, or `start` (`--start`) after it. If the stamps are too "
            "coarse for evenly spaced rows, give `sample_period` (`--sample-period`)",
        )
    usual = float(np.quantile(intervals, 0.95, method="lower"))
    wide = intervals > (_GAP * usual if max_gap is None else max_gap * (1 + 1e-9))
    if wide.any():
        raise refusal(
            int(np.argmax(wide)),
            "there is a gap before this row, {}, "
            f"where samples are usually {np.median(intervals):.3g} s apart",
            "cut the recording there, or allow a straight line across it with "
            f"`max_gap` (`--max-gap`) of {intervals.max() * 1.01:.3g} s",
        )
    return rows
