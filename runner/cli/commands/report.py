from pathlib import Path
from typing import Annotated

from ..options import ForceOption, PluginOption, argument, command, option
from ..output import say


def report(
    file: Annotated[Path, argument("FILE.h5", "A run's log, or a batch.")],
    out: Annotated[
        Path | None,
        option(
            "--out",
            "HTML, PDF, PNG or CSV, by its ending. By default, a page beside the file.",
            "PAGE.html",
        ),
    ] = None,
    force: ForceOption = False,
    plugin: PluginOption = None,
) -> None:
    """Show a run or a batch as a page, a figure or a table."""
    from ...verbs.report import report as write_report

    with command(plugins=plugin):
        written = write_report(file, out=out, force=force)
    say(f"Report: {written}")
