"""The numbers in a ROS message, each under its path and with the unit that ROS gives it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

POSE_UNIT = "m, quaternion"
KEYED_TYPES = ("sensor_msgs/msg/JointState", "tf2_msgs/msg/TFMessage")
"""Their messages name their own joints or frames, so each may have other paths."""

_LONGEST = 1000  # elements; more are a picture or a cloud of points
_VECTORS = {"Vector3", "Point", "Point32", "Quaternion"}
_PAIRS = {
    "Pose": {"position": "m", "orientation": "quaternion"},
    "Transform": {"translation": "m", "rotation": "quaternion"},
    "Twist": {"linear": "m/s", "angular": "rad/s"},
    "Accel": {"linear": "m/s²", "angular": "rad/s²"},
    "Wrench": {"force": "N", "torque": "N·m"},
}
_UNITS = _PAIRS | {
    "Imu": {"angular_velocity": "rad/s", "linear_acceleration": "m/s²"},
    "PointStamped": {"point": "m"},
    "Pose2D": {"x": "m", "y": "m", "theta": "rad"},
    "Range": {"range": "m"},
}
_NO_SIGNALS = ("header", "layout", "__msgtype__")


class FieldValue(NamedTuple):
    """`stamp` is in ns, or 0 if the message has none."""

    path: tuple[str, ...]
    unit: str
    stamp: int
    value: Any


def readings(message: Any, joints: list[str]) -> Iterator[FieldValue]:
    """`joints` is the order of a JointState's vectors, which its first message fills in."""
    kind, stamp = message.__msgtype__, _stamp(message)
    if kind == "tf2_msgs/msg/TFMessage":
        for own in message.transforms:
            path = (own.header.frame_id, own.child_frame_id)
            yield from _within(own.transform, path, "", _stamp(own))
    elif kind == "sensor_msgs/msg/JointState" and message.name:
        joints[:] = joints or message.name
        for field in ("position", "velocity", "effort"):
            values = dict(zip(message.name, getattr(message, field), strict=False))
            if all(joint in values for joint in joints):
                yield FieldValue((field,), "", stamp, [values[joint] for joint in joints])
            yield from (FieldValue((field, k), "", stamp, value) for k, value in values.items())
    else:
        found = list(_within(message, (), "", stamp))
        # A message that only wraps one value, as a WrenchStamped does, stands for that value.
        if found and len(found[0].path) == 1 and len({own.path[0] for own in found}) == 1:
            yield found[0]._replace(path=())
        yield from found


def _within(value: Any, path: tuple[str, ...], unit: str, stamp: int) -> Iterator[FieldValue]:
    if isinstance(value, int | float):
        yield FieldValue(path, unit, stamp, value)
    elif isinstance(value, np.ndarray):
        if 0 < len(value) <= _LONGEST:
            yield FieldValue(path, unit, stamp, value)
    elif isinstance(value, list):
        for index, item in enumerate(value if len(value) <= _LONGEST else ()):
            yield from _within(item, (*path, str(index)), unit, stamp)
    elif not isinstance(value, str):
        package, _, kind = value.__msgtype__.partition("/msg/")
        kind = kind if package in ("geometry_msgs", "sensor_msgs") else ""
        units = _UNITS.get(kind, {})
        if kind in _PAIRS:
            numbers = [number for field in units for number in _numbers(getattr(value, field))]
            yield FieldValue(path, ", ".join(units.values()), stamp, numbers)
        elif kind in _VECTORS:
            yield FieldValue(path, unit, stamp, _numbers(value))
        for field, item in vars(value).items():
            if field not in _NO_SIGNALS and not field.isupper():
                yield from _within(item, (*path, field), units.get(field, unit), stamp)


def _numbers(vector: Any) -> list[float]:
    return [getattr(vector, axis) for axis in "xyzw" if hasattr(vector, axis)]


def _stamp(message: Any) -> int:
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return 0 if stamp is None else int(stamp.sec) * 10**9 + int(stamp.nanosec)
