from pathlib import Path
from typing import Annotated

from ...verbs.identify import identify as identify_recording
from ..options import (
    JsonOption,
    MaxGapOption,
    SamplePeriodOption,
    TimeOption,
    argument,
    command,
    option,
)
from ..results import show_result


def identify(
    recording: Annotated[Path, argument("RECORDING", "A CSV or HDF5 file with a column of times.")],
    commanded: Annotated[str | None, option("--command", "Commanded position.", "COLUMN")] = None,
    position: Annotated[str | None, option("--position", "Measured position.", "COLUMN")] = None,
    force: Annotated[str | None, option("--force", "Measured force.", "COLUMN")] = None,
    time: TimeOption = None,
    servo: Annotated[
        str | None,
        option(
            "--servo", "delay, first_order or second_order. By default the data decide.", "FORM"
        ),
    ] = None,
    held: Annotated[
        bool | None,
        option(
            "--held/--no-held",
            "Whether each command stood until the next sample. By default only steps did.",
        ),
    ] = None,
    start: Annotated[str | None, option("--start", "Leave out earlier samples.", "TIME")] = None,
    end: Annotated[str | None, option("--end", "Leave out later samples.", "TIME")] = None,
    max_gap: MaxGapOption = None,
    sample_period: SamplePeriodOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a rig's dead time and servo, or a wall's stiffness and damping, to a recording.

    Columns are found by their names. A COLUMN is a name or a number, and may state its unit.
    """
    with command(as_json):
        result = identify_recording(
            recording,
            command=commanded,
            position=position,
            force=force,
            time=time,
            servo=servo,  # type: ignore[arg-type]
            held=held,
            start=start,
            end=end,
            max_gap=max_gap,
            sample_period=sample_period,
        )
    show_result(result, as_json)
