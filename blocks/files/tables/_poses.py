"""A recorded pose that is given as KUKA's X, Y, Z, A, B, C."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...fields import BlockError
from ...kuka_frames import DEGREE, MILLIMETRE, pose_from_frame
from ...rotations import without_flips
from ._bag_messages import POSE_UNIT
from .channel import Channel, aligned

_OWN_UNITS = [("m", MILLIMETRE)] * 3 + [("rad", DEGREE)] * 3


def kuka_pose(name: str, parts: Sequence[Channel], stated: Sequence[bool]) -> Channel:
    """A part whose unit is `stated` is in SI already. The others are in mm and degrees."""
    elements = [
        (replace(part, values=values), is_si)
        for part, is_si in zip(parts, stated, strict=True)
        for values in part.values.reshape(len(part.time), -1).T
    ]
    if len(elements) != 6:
        cause = f"`{name}` has {len(elements)} elements, and a KUKA frame has X, Y, Z, A, B and C"
        raise BlockError(cause, field="column")
    frame = []
    for (element, is_si), (unit, factor) in zip(elements, _OWN_UNITS, strict=True):
        if element.unit and unit not in element.unit.split(", "):
            cause = f"`{element.name}` is in {element.unit}, where a KUKA frame has {unit}"
            raise BlockError(cause, field="column", hint="the order is X, Y, Z, A, B, C")
        values = element.values / factor if is_si else element.values
        # An angle must not be interpolated the long way round.
        values = np.unwrap(values, period=360) if unit == "rad" else values
        frame.append(replace(element, values=values))
    frame = aligned(frame)
    pose = without_flips(np.transpose(pose_from_frame(element.values for element in frame)))
    warnings = tuple(warning for part in parts for warning in part.warnings)
    return Channel(name, frame[0].time, pose, POSE_UNIT, warnings, any(p.cut for p in parts))
