"""Signs that a recorded signal cannot show what the test did, so that its verdict may be wrong."""

import numpy as np

from ..diagram.slots import Array
from ..log.result import RunResult

_TOO_SMALL = 20  # times less than in the simulation
_WRONG_PREFIX = 300, 3000  # times more, as for mm that are taken for m
_MAY_MISS = 0.2  # of a signal's range, between two samples
_FEWEST_CLIPPED = 4  # samples in a row


def doubt_about(name: str, recording: RunResult, run: RunResult, sampled: Array) -> str | None:
    """`sampled` are the times at which the signal itself was recorded, on the run's clock."""
    shared = (run.time >= sampled[0]) & (run.time <= sampled[-1])
    if shared.sum() < 2:
        return None
    time, simulated = run.time[shared], run[name][shared].reshape(shared.sum(), -1)
    rows = (recording.time >= time[0]) & (recording.time <= time[-1])
    is_flag = np.isin(simulated, (0, 1)).all()
    if is_flag or not np.isfinite(simulated).all() or rows.sum() < 2 or _range(simulated) < 1e-12:
        return None
    recorded = recording[name][rows].reshape(rows.sum(), -1)
    if (seen := _share_seen(time, simulated, sampled)) < 1 - _MAY_MISS:
        return (
            f"has too few samples: at those times the simulation would show only {seen:.0%} of "
            "its range. Record it faster, and without gaps"
        )
    # Each half of a six-axis signal has a unit of its own.
    for part in (slice(3), slice(3, 6)) if recorded.shape[1] == 6 else (slice(None),):
        found, expected = _range(recorded[:, part]), _range(simulated[:, part])
        if expected < 1e-3 * _range(simulated):
            continue
        low, high = (factor * expected for factor in _WRONG_PREFIX)
        if found < expected / _TOO_SMALL or (not recording.units[name] and low < found < high):
            return (
                f"has a range of {found:.3g} in SI, and in the simulation one of {expected:.3g}. "
                "Check its unit, and that its sensor was working"
            )
    for own, other in zip(recorded.T, simulated.T, strict=True):
        if np.ptp(own) > _range(recorded) / _TOO_SMALL and _is_clipped(own) and not _is_flat(other):
            return f"is cut off flat at {own[np.abs(own).argmax()]:.6g}. Check its sensor's range"
    return None


def _range(values: Array) -> float:
    """That of the element which moves most."""
    return float(np.ptp(values, axis=0).max())


def _share_seen(time: Array, simulated: Array, sampled: Array) -> float:
    """How much of the simulation's range shows at the recorded times, or halfway between them."""
    if np.diff(sampled).max() < 1.5 * np.diff(time).max():
        return 1.0
    widest = simulated[:, np.ptp(simulated, axis=0).argmax()]
    grids = sampled, (sampled[1:] + sampled[:-1]) / 2
    return float(min(np.ptp(np.interp(grid, time, widest)) for grid in grids) / np.ptp(widest))


def _is_flat(values: Array) -> bool:
    """Whether it dwells on its largest size, as at a saturation or a steady state."""
    sizes = np.abs(values)
    return bool((sizes >= (1 - 1e-6) * sizes.max()).sum() >= _FEWEST_CLIPPED)


def _is_clipped(values: Array) -> bool:
    """Whether it runs steeply into its largest size, and stays longer than at other values."""
    starts = np.flatnonzero(np.r_[True, np.diff(values) != 0])
    levels, lengths = values[starts], np.diff(np.r_[starts, len(values)])
    if len(levels) < 2 * _FEWEST_CLIPPED:
        return False
    inner, resolution = levels[2:-2], np.abs(np.diff(levels)).min()
    # A peak that is only rounded falls away by a few steps of the resolution, on one side at least.
    steep = np.minimum(abs(inner - levels[:-4]), abs(inner - levels[4:])) > 8 * resolution
    long = lengths[2:-2] >= _FEWEST_CLIPPED * np.median(lengths)
    return bool((steep & long & (np.abs(inner) == np.abs(levels).max())).any())
