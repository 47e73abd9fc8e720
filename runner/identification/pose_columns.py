"""Reads the pose and the reading of a calibration, and checks that they are what they should be."""

from dataclasses import replace

import numpy as np

from hybridsim.blocks.files.tables.channel import Channel
from hybridsim.blocks.files.tables.recorded import RecordedSignals
from hybridsim.blocks.files.tables.unit_names import differ

_FARTHEST = 50.0  # m: a robot's tip that seems to be further away was recorded in mm


def read_pose(recorded: RecordedSignals, wanted: str) -> Channel:
    """As a position and a unit quaternion (x, y, z, w). Six columns are KUKA's frame."""
    channel, source = recorded.channel(wanted), recorded.source
    if (size := channel.values[0].size) == 6:
        return recorded.channel(f"kuka({wanted})")
    if size != 7:
        hint = "list x, y, z and a quaternion's x, y, z, w; or KUKA's X, Y, Z, A, B, C"
        raise source.error(f"the pose `{wanted}` has {size} columns, not 7 or 6", hint=hint)
    _require_units(recorded, channel, ["m"])
    values = channel.values
    if (farthest := np.abs(values[:, :3]).max()) > _FARTHEST:
        hint = "state the unit with each column, as in `x [mm]`"
        raise source.error(f"the position in `{wanted}` reaches {farthest:.4g} m", hint=hint)
    lengths = np.linalg.norm(values[:, 3:], axis=1, keepdims=True)
    if abs(lengths[worst := np.argmax(abs(lengths - 1)), 0] - 1) > 0.01:
        cause = f"the quaternion in `{wanted}` has a length of {lengths[worst, 0]:.4g}, not 1"
        hint = "list the position first, and then the quaternion's x, y, z, w"
        raise source.error(f"{cause}, at {channel.time[worst]:g} s", hint=hint)
    names = wanted.split(",")
    scalar_first = len(names) == 7 and names[3].strip().casefold().endswith("w")
    quaternions = values[:, [4, 5, 6, 3]] if scalar_first else values[:, 3:]
    return replace(channel, values=np.hstack([values[:, :3], quaternions / lengths]))


def read_wrench(recorded: RecordedSignals, wanted: str) -> Channel:
    channel = recorded.channel(wanted)
    if (size := channel.values[0].size) != 6:
        cause = f"the reading `{wanted}` has {size} columns, not 6"
        raise recorded.source.error(cause, hint="list the three forces, and then the three moments")
    _require_units(recorded, channel, ["N", "N·m"])
    return channel


def _require_units(recorded: RecordedSignals, channel: Channel, wanted: list[str]) -> None:
    """The channel lists the units that its columns state, in their order."""
    stated = channel.unit.split(", ")
    fits = [[not differ(unit, right) for right in wanted] for unit in stated]
    if not all(map(any, fits)) or (len(stated) > 1 and not fits[0][0]):
        cause = f"`{channel.name}` is in {channel.unit}, not in {', '.join(wanted)}"
        raise recorded.source.error(cause, hint="check the columns and their order")
