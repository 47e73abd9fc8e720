"""What a command has to offer a fit: where it moves, how fast, and how late it is answered."""

import numpy as np
from scipy import fft, signal

from ..diagram.slots import Array
from .statistics import local_variance

_STRETCH = 20_000  # samples; enough to choose a model on
_AVERAGED = 20
_NARROWEST_BAND = 100


def most_active_stretch(command: Array) -> slice:
    if len(command) <= _STRETCH:
        return slice(None)
    coarse = command[: len(command) // _AVERAGED * _AVERAGED].reshape(-1, _AVERAGED).mean(axis=1)
    travel, width = np.cumsum(np.diff(coarse, prepend=coarse[0]) ** 2), _STRETCH // _AVERAGED - 1
    first = _AVERAGED * int(np.argmax(travel[width:] - travel[:-width]))
    return slice(first, first + _STRETCH)


def rough_lag(time: Array, command: Array, measured: Array) -> tuple[float | None, float]:
    """The shift, to a sample, that lays the two over each other best, and their correlation there.

    The shift is None if it makes no difference.
    """
    count, even = len(time), np.linspace(time[0], time[-1], len(time))
    c, m = (np.interp(even, time, values - values.mean()) for values in (command, measured))
    shifts, ones = np.arange(-(count // 4), count // 4 + 1), np.ones(count)

    def means(a: Array, b: Array) -> Array:
        return signal.correlate(a, b, method="fft")[count - 1 + shifts] / (count - abs(shifts))

    product = means(m, c)
    mismatch = means(m * m, ones) + means(ones, c * c) - 2 * product
    mismatch -= (means(m, ones) - means(ones, c)) ** 2
    correlation = float(product.max() / max(np.std(m) * np.std(c), 1e-300))
    if np.ptp(mismatch) <= 1e-3 * np.var(m):
        return None, correlation
    # A periodic command fits again a period later, so the nearest of the good shifts is taken.
    good = np.flatnonzero(mismatch <= 1.5 * abs(mismatch.min()) + 0.01 * np.var(m))
    runs = np.split(good, np.flatnonzero(np.diff(good) > 1) + 1)
    shift = min((int(shifts[run[np.argmin(mismatch[run])]]) for run in runs), key=abs)
    return max(shift, 0) * float(even[1] - even[0]), correlation


def band(command: Array) -> int:
    """How many cosine coefficients hold the command's motion."""
    power = local_variance(fft.dct(command, norm="ortho")[1:])
    above = np.flatnonzero(power > 10 * np.median(power[-len(power) // 4 :]))
    return max(int(above[-1]), _NARROWEST_BAND) if len(above) else len(command)


def moves_in_steps(command: Array, noise: float) -> bool:
    """Whether most of the travel is in jumps with a standstill on both sides."""
    change = np.abs(np.diff(command))
    moving = np.pad(change > 8 * noise + 1e-9 * change.max(), 1)
    alone = moving[1:-1] & ~moving[:-2] & ~moving[2:]
    # A count of an encoder is a jump too, but a small one.
    large = change > 0.02 * np.ptp(command)
    return bool(change[alone & large].sum() > max(change[moving[1:-1]].sum(), np.ptp(command)) / 2)
