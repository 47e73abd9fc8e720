"""Reads a pose from a recording: a position and a quaternion, or KUKA's X, Y, Z, A, B, C."""

from dataclasses import replace

import numpy as np

from hybridsim.blocks.files.tables.channel import Channel, joined
from hybridsim.blocks.files.tables.recorded import RecordedSignals
from hybridsim.blocks.files.tables.unit_names import differ
from hybridsim.blocks.kuka_frames import DEGREE, MILLIMETRE, pose_from_frame

_FARTHEST = 50.0  # m: a robot's tip that seems to be further away was recorded in mm


def read_pose(recorded: RecordedSignals, wanted: str) -> Channel:
    """In m, and as a unit quaternion (x, y, z, w)."""
    channel, units = _with_units(recorded, wanted)
    values, source = channel.values.reshape(len(channel.time), -1), recorded.source
    if len(units) not in (6, 7):
        hint = "list x, y, z and a quaternion's x, y, z, w; or KUKA's X, Y, Z, A, B, C"
        raise source.error(f"the pose `{wanted}` has {len(units)} columns, not 7 or 6", hint=hint)
    if len(units) == 6:
        _require_units(recorded, wanted, units, ["m"] * 3 + ["rad"] * 3)
        # Columns that state no unit are in KUKA's.
        scales = np.where(list(map(bool, units)), np.repeat([MILLIMETRE, DEGREE], 3), 1)
        return replace(channel, values=np.transpose(pose_from_frame((values / scales).T)))
    _require_units(recorded, wanted, units[:3], ["m"] * 3)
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
    channel, units = _with_units(recorded, wanted)
    if len(units) != 6:
        cause = f"the reading `{wanted}` has {len(units)} columns, not 6"
        raise recorded.source.error(cause, hint="list the three forces, and then the three moments")
    _require_units(recorded, wanted, units, ["N"] * 3 + ["N·m"] * 3)
    return channel


def _with_units(recorded: RecordedSignals, wanted: str) -> tuple[Channel, list[str]]:
    """The channel, and the SI unit that each of its columns states."""
    is_one = any(wanted.strip() in (column.heading, column.name) for column in recorded.columns)
    parts = [recorded.channel(name) for name in ([wanted] if is_one else wanted.split(","))]
    units: list[str] = []
    for part in parts:
        size, stated = part.values[0].size, part.unit.split(", ")
        if size < 6:
            units += stated[:1] * size
        elif stated == ["rad"]:
            units += [""] * 3 + stated * (size - 3)
        else:
            units += stated[:1] * 3 + [*stated, ""][1:2] * (size - 3)
    return joined(wanted, parts), units


def _require_units(recorded: RecordedSignals, name: str, own: list[str], wanted: list[str]) -> None:
    for index, (unit, right) in enumerate(zip(own, wanted, strict=True)):
        if differ(unit, right):
            cause = f"column {index + 1} of `{name}` is in {unit}, not in {right}"
            raise recorded.source.error(cause, hint="check the order of the columns")
