"""Recorded poses: from KUKA's X, Y, Z, A, B, C, and into the parts that diagrams log."""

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


def rotation_vector(name: str, pose: Channel) -> Channel:
    """Of a pose, or of a quaternion (x, y, z, w) alone."""
    from scipy.spatial.transform import Rotation

    if pose.values.shape[1:] not in ((7,), (4,)):
        raise BlockError(f"`{name}` needs a pose of 7 elements, or a quaternion", field="column")
    quaternions = pose.values[:, -4:]
    if np.abs(np.linalg.norm(quaternions, axis=1) - 1).max() > 0.02:
        raise BlockError(f"the quaternion in `{name}` is not of length 1", field="column")
    return replace(pose, name=name, values=Rotation.from_quat(quaternions).as_rotvec(), unit="rad")


def sliced(name: str, whole: Channel, part: slice) -> Channel:
    """A pose, a twist or a wrench has one unit for three elements, and one for the rest."""
    values = whole.values.reshape(len(whole.time), -1)
    chosen, units = range(values.shape[1])[part], whole.unit.split(", ")
    if not chosen or (part.stop or 0) > values.shape[1]:
        raise BlockError(f"`{name}` is not within its {values.shape[1]} elements", field="column")
    if len(units) == 2 and values.shape[1] in (6, 7):
        units = list(dict.fromkeys(units[index >= 3] for index in chosen))
    values = values[:, chosen[0]] if len(chosen) == 1 else values[:, part]
    return replace(whole, name=name, values=values, unit=", ".join(units))
