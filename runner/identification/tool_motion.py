"""What each point of a tool feels of gravity and of its own acceleration, from recorded poses.

A unit mass at r, in the tip's frame, weighs Rᵀ (g − p'' − R'' r). That is `field @ [r; 1]`, with a
field of 3 by 4. The derivatives come from splines through p and R, which end wherever the pose
jumps. Their knots are as close as the poses' noise allows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import comb

import numpy as np
from scipy.interpolate import BSpline, make_lsq_spline
from scipy.spatial.transform import Rotation

from hybridsim.blocks.files.tables.channel import Channel

from ..diagram.slots import Array

LONGEST_DELAY = 0.1  # s, between the pose and the reading
_SLOWEST = 0.3  # s from row to row, beyond which the rows cannot show a motion
_JUMP, _SMALLEST_JUMP = 0.5, 0.005  # in m and rad, from one row to the next
_ROUGH = 0.02  # in m and rad: poses this far off their spline are no samples of a motion
_SHORTEST = 16  # rows that a spline needs
_DEGREE = 5
_MOST_ROWS = 8192  # of the fit; a longer recording is averaged in blocks


@dataclass(frozen=True)
class ToolSamples:
    """The rows of a calibration. Each row of `fields` has the field and its first two derivatives.

    `errors` is a specimen of the noise that the poses put into `fields`.
    """

    time: Array
    readings: Array
    fields: Array
    errors: Array


class ToolMotion:
    """A recording, cut into stretches of smooth motion, or else taken as rows at rest."""

    def __init__(self, pose: Channel, reading: Channel, gravity: Array, at_rest: bool) -> None:
        turns = Rotation.from_quat(pose.values[:, 3:]).as_matrix()
        frames = np.concatenate([turns, pose.values[:, :3, None]], axis=2)
        fresh = _fresh_rows(pose.time, frames)
        time, frames = pose.time[fresh], frames[fresh]
        self._gravity, self._reading = gravity, reading
        spans = [] if at_rest else _spans(time, frames)
        stretches = [_Stretch(time[span], frames[span], reading.time) for span in spans]
        self._stretches = [s for s in stretches if s.is_smooth and s.rows.stop > s.rows.start]
        self.at_rest = 2 * sum(s.poses for s in self._stretches) < len(time)
        covered = (reading.time[0] <= pose.time) & (pose.time <= reading.time[-1])
        self._rest_time, self._rest_turns = pose.time[covered], turns[covered]
        in_stretches = sum(s.rows.stop - s.rows.start for s in self._stretches)
        self.count = len(self._rest_time) if self.at_rest else in_stretches
        self._block = max(-(-self.count // _MOST_ROWS), 1)

    def samples(self, delay: float) -> ToolSamples:
        """For a reading that is late by `delay`."""
        if self.at_rest:
            fields = np.zeros((self.count, 3, 3, 4))
            fields[:, 0, :, 3] = self._gravity @ self._rest_turns
            rows = self._rest_time, self._reading.at(self._rest_time), fields, 0 * fields
            return ToolSamples(*map(self._averaged, rows))
        parts = []
        for stretch in self._stretches:
            time, readings = self._reading.time[stretch.rows], self._reading.values[stretch.rows]
            rows = time, readings, *stretch.fields(time - delay, self._gravity)
            parts.append(list(map(self._averaged, rows)))
        return ToolSamples(*map(np.concatenate, zip(*parts, strict=True)))

    def _averaged(self, rows: Array) -> Array:
        size = min(self._block, len(rows))
        blocks = rows[: len(rows) // size * size].reshape(-1, size, *rows.shape[1:])
        return np.asarray(blocks.mean(axis=1))


class _Stretch:
    """Poses without a jump, as splines, and the rows of the reading that they cover."""

    def __init__(self, time: Array, frames: Array, reading_time: Array) -> None:
        self.poses, self._start, self._length = len(time), time[0], time[-1] - time[0]
        turn, place = frames[:, :, :3].reshape(-1, 9), frames[:, :, 3]
        own = time - self._start
        self._splines = [_smoothed(own, values) for values in (turn, place)]
        misses = [v - spline(own) for v, spline in zip((turn, place), self._splines, strict=True)]
        self.is_smooth = max(np.sqrt(np.mean(miss**2)) for miss in misses) < _ROUGH
        # With every other sign turned, what a spline leaves out is noise like that which it kept.
        signs = (-1.0) ** np.arange(len(time))[:, None]
        self._noise = [
            make_lsq_spline(own, signs * miss, spline.t, spline.k)
            for miss, spline in zip(misses, self._splines, strict=True)
        ]
        # A spline is least sure in its first and its last piece.
        pieces = [self._length / (len(s.c) - s.k) for s in self._splines if s.k]
        end = min(max(LONGEST_DELAY, *pieces), self._length / 10) if pieces else 0
        self.rows = slice(
            reading_time.searchsorted(time[0] + end),
            reading_time.searchsorted(time[-1] - end, "right"),
        )

    def fields(self, time: Array, gravity: Array) -> tuple[Array, Array]:
        """The field and its derivatives, and a specimen of their noise."""
        time = np.clip(time - self._start, 0, self._length)
        found = _field(lambda part, order: self._splines[part](time, order), gravity)
        noisy = [
            BSpline(spline.t, spline.c + noise.c, spline.k)
            for spline, noise in zip(self._splines, self._noise, strict=True)
        ]
        return found, _field(lambda part, order: noisy[part](time, order), gravity) - found


def _field(derivative: Callable[[int, int], Array], gravity: Array) -> Array:
    """`derivative(0, n)` is the nth of R, and `derivative(1, n)` that of p."""

    def frame(order: int) -> Array:
        return np.dstack([derivative(0, order).reshape(-1, 3, 3), derivative(1, order)])

    back = [derivative(0, order).reshape(-1, 3, 3).swapaxes(1, 2) for order in range(3)]
    pull = [-frame(order + 2) for order in range(3)]
    pull[0][:, :, 3] += gravity
    leibniz = (sum(comb(n, k) * back[k] @ pull[n - k] for k in range(n + 1)) for n in range(3))
    return np.stack(list(leibniz), axis=1)


def _smoothed(time: Array, values: Array) -> BSpline:
    """A constant, or the spline one step finer than the best by generalised cross-validation.

    The best one still flattens the fastest motion, which would bias the inertia.
    """

    def score(spline: BSpline) -> float:
        left = 1 - len(spline.c) / len(time)
        return float(np.mean((values - spline(time)) ** 2) + 1e-28) / left**2

    best = BSpline(time[[0, -1]], values.mean(axis=0, keepdims=True), 0)
    least, last, pieces = score(best) / (1 + 2 / len(time)), np.inf, len(time) // 4
    finer = None
    while pieces:
        inner = time[np.linspace(0, len(time) - 1, pieces + 1).round().astype(int)]
        spline = make_lsq_spline(time, values, np.pad(inner, _DEGREE, "edge"), _DEGREE)
        if (own := score(spline)) < least:
            best, least = finer or spline, own
        if own > 4 * last:  # it has begun to miss the motion
            break
        finer, last, pieces = spline, min(own, last), int(pieces / 1.5)
    return best


def _fresh_rows(time: Array, frames: Array) -> np.ndarray:
    """Leaves out the repeats of a pose that is measured less often than it is recorded."""
    changed = np.flatnonzero(np.r_[True, np.diff(frames, axis=0).any(axis=(1, 2))])
    brief = np.diff(np.r_[time[changed], time[-1]]) < LONGEST_DELAY
    fresh = ~np.repeat(brief, np.diff(np.r_[changed, len(time)]))
    fresh[changed] = True
    return fresh if fresh.mean() < 0.8 else np.ones_like(fresh)


def _spans(time: Array, frames: Array) -> list[slice]:
    """The stretches between jumps and gaps that are long enough for a spline."""
    if len(time) < _SHORTEST:
        return []
    steps, intervals = np.linalg.norm(np.diff(frames, axis=0), axis=(1, 2)), np.diff(time)
    beside = np.maximum(np.r_[steps[1:], 0], np.r_[0, steps[:-1]])
    jumps = steps > np.clip(8 * beside, _SMALLEST_JUMP, _JUMP)
    gaps = intervals > min(_SLOWEST, 10 * np.quantile(intervals, 0.95))
    ends = [0, *(np.flatnonzero(jumps | gaps) + 1), len(time)]
    return [slice(first, last) for first, last in pairwise(ends) if last - first >= _SHORTEST]
