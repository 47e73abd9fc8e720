from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybridsim.blocks.files.tables.channel import Channel
from hybridsim.blocks.files.tables.recorded import RecordedSignals
from hybridsim.blocks.mechanics.poses import ORIGIN

from ..diagram.errors import InputError
from ..diagram.options import Seconds, Vector, seconds, vector_in_si
from ..diagram.records import placed_errors
from ..diagram.slots import Array
from ..identification.calibration import Calibration
from ..identification.pose_columns import read_pose, read_wrench
from ..identification.result import NoFit
from ..log.files import FileName
from ..log.recordings import open_recording, warnings_of

_ANY_GAP = 1e12  # s: a cell often records only while its robot stands


def calibrate(
    recording: FileName,
    *,
    pose: str | Sequence[str] = "pose",
    reading: str | Sequence[str] = "reading",
    mount: Vector | None = None,
    gravity: Vector | None = None,
    at_rest: bool = False,
    time: str | None = None,
    start: Seconds | None = None,
    end: Seconds | None = None,
    sample_period: Seconds | None = None,
) -> Calibration:
    """Find a tool's mass, centre and inertia, and a force sensor's bias, from free motion.

    `pose` names the columns of the tip's pose: a position and a quaternion, or KUKA's X, Y, Z, A,
    B, C. `reading` names the sensor's six. `mount` and `gravity` are those of a `force_sensor`.
    With `at_rest`, each row is a pose at rest. Only the times from `start` to `end` are used.
    """
    from ..identification.tool import calibrate_tool
    from ..identification.tool_motion import ToolMotion

    given = {"mount": _vector(mount, None, "mount", (3, 7))}
    given["gravity"] = _vector(gravity, "m/s²", "gravity", (3,))
    settings = {name: values for name, values in given.items() if values}
    sensor = _as_pose(given["mount"])
    span = seconds(start, "start"), seconds(end, "end")
    recorded, untimed = _open(recording, time, sample_period, span)
    with placed_errors():
        poses = _within(read_pose(recorded, _listed(pose)), span)
        readings = _within(read_wrench(recorded, _listed(reading)), span)
    down = np.array(given["gravity"] or [0, 0, -9.81])
    try:
        found = calibrate_tool(ToolMotion(poses, readings, down, at_rest or bool(untimed)), sensor)
    except NoFit as refusal:
        raise InputError(f"`{recording}`: {refusal}", None, refusal.hint) from None
    warnings = found.warnings + warnings_of([poses, readings])
    if untimed and not at_rest:
        warnings.append(f"each row is taken to be at rest, for lack of a time: {untimed}")
    return replace(found, warnings=warnings, settings=settings)


def _open(
    recording: FileName,
    time: str | None,
    sample_period: Seconds | None,
    span: tuple[float | None, float | None],
) -> tuple[RecordedSignals, str]:
    """The recording, and why it has no time, if it is a mere table of poses."""
    try:
        return open_recording(recording, time, _ANY_GAP, sample_period, span), ""
    except InputError as error:
        if time is not None or sample_period is not None or span != (None, None):
            raise
        return open_recording(recording, None, _ANY_GAP, 1.0), error.cause


def _listed(columns: str | Sequence[str]) -> str:
    return columns if isinstance(columns, str) else ",".join(map(str, columns))


def _vector(given: Vector | None, unit: str | None, name: str, sizes: Sequence[int]) -> list[float]:
    values = [] if given is None else vector_in_si(given, unit, name)
    if given is not None and (len(values) not in sizes or not np.isfinite(values).all()):
        cause = f"`{name}` must be {' or '.join(map(str, sizes))} finite numbers"
        raise InputError(cause, None, "write it as the same key of a `force_sensor`")
    return values


def _as_pose(mount: list[float]) -> Array:
    pose = np.array([*mount, *ORIGIN[len(mount) :]], float)
    if abs((length := np.linalg.norm(pose[3:])) - 1) > 0.01:
        cause = f"the quaternion (x, y, z, w) in `mount` must have a length of 1, not {length:g}"
        raise InputError(cause)
    return pose


def _within(channel: Channel, span: tuple[float | None, float | None]) -> Channel:
    first, last = span
    time = channel.time
    used = (time >= (-np.inf if first is None else first)) & (
        time <= (np.inf if last is None else last)
    )
    if not used.any():
        hint = f"`{channel.name}` covers {time[0]:g} s to {time[-1]:g} s"
        raise InputError("there are no samples from `start` to `end`", None, hint)
    return replace(channel, time=time[used], values=channel.values[used])
