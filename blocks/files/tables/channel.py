"""One recorded signal, and the way to bring several to the same times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...fields import BlockError
from ...rotations import without_flips


@dataclass(frozen=True)
class Channel:
    """One recorded signal, with a row for each of its times, in seconds.

    `unit` is SI, or empty if none is written. `warnings` are doubts about how it was read.
    It is `cut` if rows were left out for faults of their time, beyond the span that was asked for.
    """

    name: str
    time: np.ndarray
    values: np.ndarray
    unit: str
    warnings: tuple[BlockError, ...] = ()
    cut: bool = False

    def at(self, times: np.ndarray) -> np.ndarray:
        """On straight lines between the samples. Beyond the first and the last, they hold."""
        columns = without_flips(self.values).reshape(len(self.time), -1).T
        between = np.column_stack([np.interp(times, self.time, column) for column in columns])
        return between.reshape(len(times), *self.values.shape[1:])


def aligned(channels: Sequence[Channel], leader: Channel | None = None) -> list[Channel]:
    """The channels at the times of the `leader`, or else of each, in the span that all cover."""
    if all(np.array_equal(channel.time, channels[0].time) for channel in channels[1:]):
        return list(channels)
    times = leader.time if leader else np.unique(np.concatenate([c.time for c in channels]))
    latest, earliest = (
        max(channels, key=lambda c: c.time[0]),
        min(channels, key=lambda c: c.time[-1]),
    )
    times = times[(times >= latest.time[0]) & (times <= earliest.time[-1])]
    if len(times) < 2:
        raise BlockError(
            f"`{latest.name}` begins at {latest.time[0]:g} s and `{earliest.name}` ends at "
            f"{earliest.time[-1]:g} s, so they share too little time",
            hint="use one at a time",
        )
    return [replace(channel, time=times, values=channel.at(times)) for channel in channels]


def joined(name: str, parts: Sequence[Channel]) -> Channel:
    """Several channels as the elements of one."""
    parts = aligned(parts)
    values = np.column_stack([part.values for part in parts])
    unit = ", ".join(dict.fromkeys(part.unit for part in parts if part.unit))
    warnings = tuple(warning for part in parts for warning in part.warnings)
    values = values[:, 0] if values.shape[1] == 1 else values
    return Channel(name, parts[0].time, values, unit, warnings, any(part.cut for part in parts))
