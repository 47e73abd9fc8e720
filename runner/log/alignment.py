"""Decides which recorded time a comparison takes for t = 0."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .recorded_test import StartSource
from .result import RunResult
from .time_offset import SignalTable, find_start

# A miss is the square of the difference, over the two signals' variances. Unrelated ones have 1.
_ALIKE, _CLOSE = 0.5, 0.05
_MUCH_BETTER = 0.5  # a miss at the best start, as a share of that at 0
_FEWEST = 8  # samples; fewer fit somewhere by chance
_LAG = 0.01  # of a run's length; a smaller shift of signals that are close is the rig's own lag


@dataclass(frozen=True)
class Alignment:
    """`better` is a start that would fit much better than the one that is kept."""

    start: float
    source: StartSource
    better: float | None = None


def alignment(recording: RunResult, runs: Sequence[RunResult], always: bool) -> Alignment:
    """The start at which the recording agrees best with one of the runs of a diagram.

    Unless `always`, a recording that is already on the run's clock keeps it. Its lag behind the run
    is then an error to be shown, and not to be shifted away.
    """
    overlays = [found for run in runs if (found := _Overlay.of(recording, run))]
    starts = [(own, find_start(own.recorded, own.simulated)) for own in overlays]
    same_span = _has_span_of(recording, runs[0])
    if not starts:
        return Alignment(0.0, "kept" if same_span else "unknown")
    overlay, start = min(starts, key=lambda pair: pair[0].misses(pair[1]).mean())
    best, at_zero = overlay.misses(start), overlay.misses(0.0)
    if best.min() >= _ALIKE:
        return Alignment(0.0, "kept" if same_span else "unknown")
    spacing = float(np.median(np.diff(recording.time)))
    start = round(start, 2 - round(math.log10(spacing))) + 0.0  # so that it can be typed
    if always:
        return Alignment(start, "found")
    length = float(np.ptp(overlay.simulated.time))
    is_better = (best < _MUCH_BETTER * at_zero).any() and best.mean() < at_zero.mean()
    if not is_better or abs(start) < spacing / 2:
        fits = same_span or at_zero.min() < _ALIKE
        return Alignment(0.0, "kept") if fits else Alignment(start, "found")
    if same_span or (abs(start) < _LAG * length and at_zero.min() < _CLOSE):
        return Alignment(0.0, "kept", start)
    return Alignment(start, "found")


def _has_span_of(recording: RunResult, run: RunResult) -> bool:
    own, time = recording.time, run.time
    slack = 1.5 * float(np.median(np.diff(own)))
    return len(time) > 0 and max(abs(own[0] - time[0]), abs(own[-1] - time[-1])) <= slack


@dataclass(frozen=True)
class _Overlay:
    """The signals that move in both. `owners` numbers the signal of each column."""

    recorded: SignalTable
    simulated: SignalTable
    owners: np.ndarray

    @classmethod
    def of(cls, recording: RunResult, run: RunResult) -> "_Overlay | None":
        pairs = []
        for name in recording.signals if min(len(run.time), len(recording.time)) >= _FEWEST else ():
            if name not in run.signals or run[name].shape[1:] != recording[name].shape[1:]:
                continue
            own, other = (one[name].reshape(len(one.time), -1) for one in (recording, run))
            if "quaternion" in run.units.get(name, ""):  # whose sign may differ
                own, other = own[:, :3], other[:, :3]
            if not np.isfinite(other).all():
                continue
            # An element that hardly moves has only noise to offer.
            spread = np.ptp(other, axis=0)
            moves = (spread > 1e-3 * spread.max()) & (np.ptp(own, axis=0) > 0)
            if moves.any():
                pairs.append((own[:, moves], other[:, moves]))
        if not pairs:
            return None
        recorded, simulated = map(np.hstack, zip(*pairs, strict=True))
        owners = np.repeat(np.arange(len(pairs)), [own.shape[1] for own, _ in pairs])
        return cls(SignalTable(recording.time, recorded), SignalTable(run.time, simulated), owners)

    def misses(self, start: float) -> np.ndarray:
        """Of each signal, from 0 to 1, over the time that both cover."""
        time = self.simulated.time
        shared = self.recorded.covers(time + start)
        if shared.sum() < 2:
            return np.ones(self.owners.max() + 1)
        own, other = self.recorded.at(time[shared] + start), self.simulated.values[shared]
        with np.errstate(all="ignore"):
            squares = np.bincount(self.owners, ((own - other) ** 2).mean(axis=0))
            variances = np.bincount(self.owners, own.var(axis=0) + other.var(axis=0))
            return np.fmin(squares / variances, 1.0)
