from pathlib import Path
from typing import Annotated

from ...verbs.calibrate import calibrate as calibrate_sensor
from ..options import JsonOption, SamplePeriodOption, TimeOption, argument, command, option
from ..results import show_result

_POSE = "The tip's position and quaternion, or KUKA's X, Y, Z, A, B, C."
_MOUNT = "The sensor's position or pose in the tip's frame. The tip itself by default."


def calibrate(
    recording: Annotated[Path, argument("RECORDING", "Of a tool that touches nothing.")],
    pose: Annotated[str, option("--pose", _POSE, "COLUMNS")] = "pose",
    reading: Annotated[
        str, option("--reading", "The sensor's three forces and three moments.", "COLUMNS")
    ] = "reading",
    mount: Annotated[str | None, option("--mount", _MOUNT, "POSE")] = None,
    gravity: Annotated[
        str | None, option("--gravity", "In the poses' frame. [0, 0, -9.81] by default.", "VECTOR")
    ] = None,
    at_rest: Annotated[bool, option("--at-rest", "Take each row as a pose at rest.")] = False,
    time: TimeOption = None,
    start: Annotated[str | None, option("--start", "Leave out earlier samples.", "TIME")] = None,
    end: Annotated[str | None, option("--end", "Leave out later samples.", "TIME")] = None,
    sample_period: SamplePeriodOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find a tool's mass, centre and inertia, and a force sensor's bias, from a recording.

    COLUMNS is the name of a vector, or a list such as Fx,Fy,Fz,Mx,My,Mz. Each may state its unit.
    """
    with command(as_json):
        result = calibrate_sensor(
            recording,
            pose=pose,
            reading=reading,
            mount=mount,
            gravity=gravity,
            at_rest=at_rest,
            time=time,
            start=start,
            end=end,
            sample_period=sample_period,
        )
    show_result(result, as_json)
