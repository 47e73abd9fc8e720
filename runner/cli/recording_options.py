"""Options of the commands that read recordings."""

from typing import Annotated, TypeAlias

import typer

TimeOption: TypeAlias = Annotated[
    str | None,
    typer.Option("--time", metavar="COLUMN", help="The recording's time, if no name tells."),
]
MaxGapOption: TypeAlias = Annotated[
    str | None,
    typer.Option("--max-gap", metavar="TIME", help="Bridge gaps in a recording up to this long."),
]
