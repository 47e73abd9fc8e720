from pathlib import Path
from typing import Annotated, Any

import typer

from ...verbs.identify import identify as identify_recording
from ..options import JsonOption, command
from ..recording_options import MaxGapOption, TimeOption
from ..results import show_result


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(f"--{name}", metavar=metavar, help=text)


def identify(
    recording: Annotated[
        Path, typer.Argument(metavar="RECORDING", help="A CSV or HDF5 file with a column of times.")
    ],
    commanded: Annotated[str | None, _option("command", "COLUMN", "Commanded position.")] = None,
    position: Annotated[str | None, _option("position", "COLUMN", "Measured position.")] = None,
    force: Annotated[str | None, _option("force", "COLUMN", "Measured force.")] = None,
    time: TimeOption = None,
    servo: Annotated[
        str | None,
        _option("servo", "FORM", "delay, first_order or second_order. By default the data decide."),
    ] = None,
    held: Annotated[
        bool | None,
        typer.Option(
            "--held/--no-held",
            help="Whether each command stood until the next sample. By default only steps did.",
        ),
    ] = None,
    start: Annotated[str | None, _option("start", "TIME", "Leave out earlier samples.")] = None,
    end: Annotated[str | None, _option("end", "TIME", "Leave out later samples.")] = None,
    max_gap: MaxGapOption = None,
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
        )
    show_result(result, as_json)
