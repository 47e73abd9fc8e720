from pathlib import Path
from typing import Annotated, Any

import typer

from ...identification.result import CONFIDENCE, Fit
from ...verbs.identify import identify as identify_recording
from ..options import JsonOption, command
from ..output import number, print_json, print_table, say, warn
from ..recording_options import MaxGapOption, TimeOption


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
    warn([*result.skipped, *(text for fit in result.fits.values() for text in fit.warnings)])
    if as_json:
        print_json(result.summary())
        return
    for name, fit in result.fits.items():
        _print(name, fit)
    say("To paste into a diagram:\n")
    say(result.yaml.rstrip())


def _print(name: str, fit: Fit) -> None:
    columns = " and ".join(f"{role} `{column}`" for role, column in fit.columns.items())
    say(f"The {name}, from {columns}, {fit.samples} samples:")
    rows = [[label, *estimate.texts()] for label, estimate in fit.estimates.items()]
    print_table([fit.model, "value", f"± at {CONFIDENCE:.0%}", "unit"], [rows])
    say(
        f"The fit explains {100 * fit.explained:.4f}% of the signal. It leaves "
        f"{number(fit.residual, 3)} {fit.unit} rms, and noise alone would leave "
        f"{number(fit.noise, 3)} {fit.unit}.\n"
    )
