"""Finds the recorded time that matches t = 0 of a run."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..diagram.slots import Array

_MOST_POINTS = 20_000  # of the grid on which all offsets are tried at once
_LEAST_OVERLAP = 0.25  # of the shorter of the two
_LEAST_MISS = 1e-9  # of a signal's whole variance; the transforms round off below it
_REFINEMENTS, _REFINED_POINTS = 5, 9


@dataclass(frozen=True)
class SignalTable:
    """Signals side by side: `values` has a row for each `time`, and a column for each element."""

    time: Array
    values: Array

    def at(self, times: Array) -> Array:
        """On straight lines between the samples. Beyond the first and the last, they hold."""
        return np.column_stack([np.interp(times, self.time, own) for own in self.values.T])

    def covers(self, times: Array) -> np.ndarray:
        return (times >= self.time[0]) & (times <= self.time[-1])


def find_start(recorded: SignalTable, simulated: SignalTable) -> float:
    """The offset at which the two agree best. Either may begin earlier, and either may end later.

    They have the same columns, in the same units, and at least two samples each.
    """
    start, spacing = rough_start(recorded, simulated)
    time = recorded.time[simulated.covers(recorded.time - start)]
    if len(time) < 2:
        return start
    time = np.linspace(time[0], time[-1], len(time))  # samples that crowd together count no more
    values = recorded.at(time)
    floor = _LEAST_MISS * len(time) * values.var(axis=0)
    for _ in range(_REFINEMENTS if floor.any() else 0):
        tried = start + np.linspace(-2, 2, _REFINED_POINTS) * spacing
        misses = np.array([((values - simulated.at(time - s)) ** 2).sum(axis=0) for s in tried])
        start = float(tried[np.log((misses + floor)[:, floor > 0]).sum(axis=1).argmin()])
        spacing /= 4
    return start


def rough_start(recorded: SignalTable, simulated: SignalTable) -> tuple[float, float]:
    """The best offset on a grid, and the grid's spacing.

    Offsets are ranked by the likelihood that they gain over the time that both cover. The least
    mean square would not do, since two ends at rest always match.
    """
    spans = [np.ptp(own.time) for own in (recorded, simulated)]
    spacing = max(spans[0] / (len(recorded.time) - 1), sum(spans) / _MOST_POINTS)
    spacing = min(spacing, max(min(spans) / 16, sum(spans) / (10 * _MOST_POINTS)))
    y, m = (
        own.at(own.time[0] + np.arange(int(span / spacing + 1e-6) + 1) * spacing)
        for own, span in zip((recorded, simulated), spans, strict=True)
    )
    mean, scale = y.mean(axis=0), y.std(axis=0)
    y, m = ((own - mean)[:, scale > 0] / scale[scale > 0] for own in (y, m))
    m = np.clip(np.nan_to_num(m, nan=1e3), -1e3, 1e3)
    lags = np.arange(1 - len(m), len(y))  # y[i] meets m[i - lag]
    first, stop = np.maximum(lags, 0), np.minimum(lags + len(m), len(y))
    enough = stop - first >= _LEAST_OVERLAP * min(len(y), len(m))
    lags, first, stop = lags[enough], first[enough], stop[enough]

    size, count = fft.next_fast_len(len(y) + len(m), real=True), (stop - first)[:, None]
    products = fft.irfft(fft.rfft(y, size, 0) * fft.rfft(m, size, 0).conj(), size, 0)[lags]
    sum_y, squares_y = _sums(y, first, stop), _sums(y**2, first, stop)
    sum_m, squares_m = _sums(m, first - lags, stop - lags), _sums(m**2, first - lags, stop - lags)
    floor = _LEAST_MISS * (len(y) + (m**2).sum(axis=0))
    spread_y, spread_m = squares_y - sum_y**2 / count + floor, squares_m - sum_m**2 / count + floor
    miss = np.maximum(squares_y - 2 * products + squares_m, 0) + floor
    # The second term is for a run of the right shape and the wrong size.
    alike = np.maximum(products - sum_y * sum_m / count, 0) ** 2 / (spread_y * spread_m)
    each = np.maximum(np.log(spread_y / miss), 0) - np.log1p(-0.9 * np.minimum(alike, 1))
    best = (count * each).sum(axis=1).argmax()
    start = recorded.time[0] - simulated.time[0] + lags[best] * spacing
    return float(start), float(spacing)


def _sums(values: Array, first: np.ndarray, stop: np.ndarray) -> Array:
    running = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    return np.asarray(running[stop] - running[first])
