"""Shows a command's result: in the terminal, as JSON, and in the file of `--report`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from hybridsim.blocks.text import printable

from ..pages.render.terminal import print_messages, print_report, print_warnings
from ..pages.reports import report_of
from ..running.recorder import Interrupted
from .options import command, option
from .output import print_json

ReportOption: TypeAlias = Annotated[
    Path | None, option("--report", "Also write a report: HTML, PDF or PNG.", "PAGE.html")
]


def check_report(path: Path | None, force: bool, has_rows: bool = True) -> None:
    """Refuses the name of a report before the work, so that one that is taken costs no time.

    Only a result that `has_rows` can be written as CSV.
    """
    if path is not None:
        from ..pages.outputs import REPORT_ENDINGS, claim_output

        claim_output(path, [e for e in REPORT_ENDINGS if has_rows or e != ".csv"], force)


def even_if_interrupted(work: Callable[[], Any]) -> Any:
    """Gives the result of the work, or as much of it as was done before Ctrl-C."""
    try:
        return work()
    except Interrupted as interrupted:
        return interrupted.result


def show_result(result: Any, as_json: bool, page: Path | None = None, force: bool = False) -> None:
    """Prints a result's report or its JSON, and writes its `page`.

    With `--json`, nothing but the object goes to standard output.
    """
    with command(as_json):
        report = report_of(result)
        if page is not None:
            from ..verbs.report import report as write

            print(printable(f"Report: {write(result, out=page, force=force)}"), file=sys.stderr)
    print_messages(report)
    if as_json:
        if report.verdict and report.verdict.doubtful:
            print_warnings([f"{report.verdict.headline}. {report.verdict.text}"])
        print_json(result.summary())
    else:
        print_report(report)
