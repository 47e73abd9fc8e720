"""Whether reading a recording once a step keeps what is in it."""

import numpy as np

from ..files.tables.channel import Channel

_PEAK_SHARE = 0.2  # of the signal's range
_AREA_SHARE = 0.1  # of the area between the signal and its median
_NOISE_PEAK = 12  # times the median change from sample to sample, which is 11 standard deviations


def lost_between_ticks(channel: Channel, ticks: np.ndarray, played: np.ndarray) -> float | None:
    """The time of a peak that the ticks miss, or of an impulse that they change. Or None."""
    inside = (channel.time >= ticks[0]) & (channel.time <= ticks[-1])
    times = channel.time[inside]
    if len(times) < 3 or np.diff(times).min() > 0.99 * (ticks[1] - ticks[0]):
        return None
    before = np.minimum(np.searchsorted(ticks, times, "right") - 1, len(ticks) - 2)
    recorded = channel.values[inside].reshape(len(times), -1)
    for values, kept in zip(recorded.T, played.reshape(len(ticks), -1).T, strict=True):
        if np.ptp(values) <= 1e-9 * np.abs(values).max():
            continue
        ends = kept[before], kept[before + 1]
        beyond = np.abs(values - np.clip(values, np.minimum(*ends), np.maximum(*ends)))
        noise = _NOISE_PEAK * np.median(np.abs(np.diff(values)))
        if beyond.max() > max(_PEAK_SHARE * np.ptp(values), noise):
            return float(times[np.argmax(beyond)])
        missed = values - np.interp(times, ticks, kept)
        weights = np.gradient(times)
        area = np.abs(values - np.median(values)) @ weights
        # Missed noise adds up too, as the root of the number of steps.
        by_chance = 4 * area / np.sqrt(len(ticks)) if np.ptp(values) < noise else 0.0
        if abs(missed @ weights) > max(_AREA_SHARE * area, min(by_chance, area / 2)):
            return float(times[np.argmax(np.abs(missed))])
    return None
