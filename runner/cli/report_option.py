"""`--report`, for every command that has a result to show."""

import sys
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from hybridsim.blocks.text import printable

ReportOption: TypeAlias = Annotated[
    Path | None,
    typer.Option("--report", metavar="PAGE.html", help="Also write a report: HTML, PDF or PNG."),
]


def check_report(path: Path | None, force: bool) -> None:
    """Before the work, so that a name that is taken costs no time."""
    if path is not None:
        from ..pages.outputs import REPORT_ENDINGS, claim_output

        claim_output(path, REPORT_ENDINGS, force)


def write_report(result: object, path: Path | None, force: bool) -> None:
    """The name goes to standard error, so `--json` still prints nothing but its object."""
    if path is not None:
        from ..verbs.report import report

        print(printable(f"Report: {report(result, out=path, force=force)}"), file=sys.stderr)
